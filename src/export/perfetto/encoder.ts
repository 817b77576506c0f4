// Encodes batches in the core. This lays each event's plan out for it, and answers its calls.
// Perfetto takes ftrace events in bundles, each from one CPU, so each stream's events gather in memory of their own.

import { invalidArgument } from '../../errors.js';
import type { TepEvent } from '../../format/event.js';
import * as Structs from '../../generated/core.js';
import { ROW_BYTES } from '../../ring/batches.js';
import { fieldLayout, numberLayout, type Core } from '../../ring/core-instance.js';
import type { Cursor } from '../../ring/cursor.js';
import { Memos } from '../../ring/memos.js';
import { BATCHES_PER_TURN, CHUNK_BYTES } from '../../ring/pass.js';
import { ByteWriter } from '../../seq/byte-writer.js';
import type { TraceRecord } from '../../tep/record.js';
import type { Packets } from './packets.js';
import type { Plan, Step } from './plan.js';
import { packedTag, putFields, WIRE } from './protobuf.js';

const { WireKind, LONGEST_REMEMBERED, TOO_MANY_SECONDS } = Structs;

const BUNDLE_BYTES = 32 * 1024;

/** Enough for some thousands of different symbols before the first repeats. */
const FIRST_CREDIT = 131_072n;
/** No plan has more steps that the core takes without a call. */
const MOST_STEPS = 32;
const UNCHECKED_BYTES = MOST_STEPS * LONGEST_REMEMBERED;

export interface EncoderClient {
  /**
   * Gives a record's plan. After `isFinal`, it need not be asked about the same event of the same buffer again.
   */
  planOf(record: TraceRecord): { readonly plan: Plan; readonly isFinal: boolean };
  /** Hears of a record whose task is not that of its CPU's record before. */
  meetTask(record: TraceRecord): void;
}

export function checkTime({ seconds }: Pick<TraceRecord, 'seconds'>): void {
  if (seconds < 0 || seconds >= TOO_MANY_SECONDS)
    throw invalidArgument(`Perfetto cannot show a time of ${seconds} s; move it with --ts-offset (time.offset)`);
}

export class Encoder {
  /** Of the last record so far. */
  lastTime: bigint | undefined;
  private readonly core: Core;
  private readonly state: Structs.Encoder;
  /** By the index of their streams. One gets its memory with its first event. */
  private readonly bundles: Structs.Bundle[];
  private readonly encodings = new Map<Plan, number>();
  /** A step's callback writes into this, and the bytes are copied from it. */
  private readonly field = new ByteWriter();
  private payloadBytes = 2 * UNCHECKED_BYTES;
  private readonly memos: Memos;

  constructor(
    private readonly cursor: Cursor,
    private readonly packets: Packets,
    private readonly client: EncoderClient,
  ) {
    const { core, streams } = cursor.batches;
    const bundles = core.allocate(streams.length * Structs.Bundle.bytes);
    this.memos = new Memos(core);
    this.core = core;
    this.bundles = streams.map((_, index) => new Structs.Bundle(core, bundles + index * Structs.Bundle.bytes));
    this.state = core.create(Structs.Encoder, {
      bundles,
      payload: core.allocate(this.payloadBytes),
      encodingOf: core.register((row) => this.encodingOf(row)),
      flush: core.register((row, needed) => this.makeRoom(cursor.batches.streamOf(row).state.index, needed)),
      meetTask: core.register((row) => (client.meetTask(this.recordAt(row)), 0)),
    });
  }

  /** Whole packets, valid until the next are asked for. Undefined where it has worked for a while and has none. */
  *chunks(): Generator<Uint8Array | undefined> {
    const { out } = this.packets;
    for (let more = true; more; out.reset()) {
      more = this.fill();
      if (!more) this.bundles.forEach((_, index) => this.flush(index));
      yield out.length > 0 ? out.bytes.subarray(0, out.length) : undefined;
    }
  }

  /** Returns false after the last record. */
  private fill(): boolean {
    const { batches } = this.cursor;
    for (let count = 0; count < BATCHES_PER_TURN && this.packets.out.length < CHUNK_BYTES; count++) {
      if (!batches.next()) return false;
      this.core.exports.encodeRows(this.state.address, batches.first, batches.end);
      if (batches.end > batches.first) this.lastTime = this.recordAt(batches.end - ROW_BYTES).ts;
    }
    return true;
  }

  private recordAt(row: number): TraceRecord {
    this.cursor.showRow(row);
    return this.cursor;
  }

  private flush(index: number): void {
    const bundle = this.bundles[index]!;
    const { start, end } = bundle;
    if (end > start)
      this.packets.putBundle(this.cursor.batches.streams[index]!.cpu, this.core.bytes.subarray(start, end));
    bundle.end = start;
  }

  private makeRoom(index: number, needed: number): number {
    const bundle = this.bundles[index]!;
    const { start, limit } = bundle;
    this.flush(index);
    if (needed <= limit - start) return 0;
    const size = Math.max(BUNDLE_BYTES, 2 * needed);
    if (start !== 0) this.core.free(start, limit - start);
    bundle.start = bundle.end = this.core.allocate(size);
    bundle.limit = bundle.start + size;
    return 0;
  }

  private encodingOf(row: number): number {
    const record = this.recordAt(row);
    checkTime(record);
    const { plan, isFinal } = this.client.planOf(record);
    const address = this.encodings.get(plan) ?? this.layOut(plan, record.event);
    if (isFinal) new Structs.Rule(this.core, this.cursor.batches.ruleOf(row)).steps = address;
    return address;
  }

  /** The step after the last is zeros, which is the end. */
  private layOut(plan: Plan, { host, shape }: TepEvent): number {
    const { core } = this;
    const steps = core.allocate((plan.steps.length + 1) * Structs.WireStep.bytes);
    for (const [index, step] of plan.steps.entries()) {
      const callback = core.register((row, at) => this.callOut(step, row, at));
      const members = this.membersOf(step, host.bigEndian);
      Object.assign(new Structs.WireStep(core, steps + index * Structs.WireStep.bytes), members, { callback });
    }
    const pid = shape.pid && fieldLayout(shape.pid);
    const { address } = core.create(Structs.Encoding, { ...pid, ...packedTag(plan.number, WIRE.length), steps });
    this.encodings.set(plan, address);
    return address;
  }

  private membersOf({ number, shortcut }: Step, isBigEndian: boolean): Partial<Structs.WireStep> {
    switch (shortcut?.kind) {
      case 'number':
        return {
          kind: WireKind.Varint,
          ...packedTag(number, WIRE.varint),
          ...numberLayout(shortcut.stored, isBigEndian),
        };
      case 'text':
        return { kind: WireKind.Text, ...packedTag(number, WIRE.length), ...fieldLayout(shortcut.field) };
      case 'memo': {
        const memo = this.memos.create(FIRST_CREDIT);
        return { kind: WireKind.Memo, memo: memo.address, ...(shortcut.field && fieldLayout(shortcut.field)) };
      }
      default:
        return { kind: WireKind.Call };
    }
  }

  /** Appends a step's field to the payload, which ends at `at`, and returns where that then ends. */
  private callOut({ number, value }: Step, row: number, at: number): number {
    const { core, state, field } = this;
    field.reset();
    putFields(field, [[number, value(this.recordAt(row))]]);
    const before = at - state.payload;
    const needed = before + field.length + UNCHECKED_BYTES;
    if (needed > this.payloadBytes) {
      const larger = core.allocate(2 * needed);
      core.bytes.copyWithin(larger, state.payload, at);
      core.free(state.payload, this.payloadBytes);
      [state.payload, this.payloadBytes] = [larger, 2 * needed];
    }
    core.bytes.set(field.bytes.subarray(0, field.length), state.payload + before);
    return state.payload + before + field.length;
  }
}
