// Prints batches in the core. This gives it each event's steps, and answers its calls.

import { TraceEventError } from '../errors.js';
import type { TepEvent } from '../format/event.js';
import * as Structs from '../generated/core.js';
import { LIMITS } from '../limits.js';
import { TraceSeq } from '../seq/trace-seq.js';
import type { RecordPrinter, Step } from '../tep/handlers.js';
import type { TraceRecord } from '../tep/record.js';
import type { Core } from './core-instance.js';
import type { Cursor } from './cursor.js';
import { Memos } from './memos.js';
import { BATCHES_PER_TURN, CHUNK_BYTES } from './pass.js';
import { sizeNeededBy, StepLayout } from './step-layout.js';

/** What to print for each record. */
export interface Layout {
  /**
   * Asked once for each event of each buffer. It is asked again, with `isRare`, for the records that follow lost events
   * or are too short for what the usual steps read.
   */
  stepsOf(record: TraceRecord, isRare: boolean): readonly Step[];
  /**
   * What the steps and the remembered texts were made from may change: between two chunks, or in a function that was
   * called for `record`. This is the place to tell the printer.
   */
  refresh?(printer: Pick<StepPrinter, 'forgetSteps' | 'forgetText'>, record?: TraceRecord): void;
}

/** Short text is copied sooner than a view of it can be made. */
const LONGEST_COPIED_BY_WORD = 128;

export class StepPrinter {
  private readonly core: Core;
  private readonly state: Structs.Printer;
  /** The memory for the text. */
  private out = { address: 0, size: 0 };
  /** The most that the steps of one line write without a check. */
  private lineBytes = 16 * 1024;
  /** Functions print into this, and their text is copied from it. */
  private readonly seq = new TraceSeq();
  private readonly memos: Memos;
  private steps: StepLayout;
  /** Steps may still run after they are forgotten, so they are freed only when the next are made. */
  private readonly forgotten: StepLayout[] = [];
  /** The rules that have steps. */
  private planned: Structs.Rule[] = [];
  private row: number;

  constructor(
    private readonly cursor: Cursor,
    private readonly layout: Layout,
  ) {
    const core = (this.core = cursor.batches.core);
    this.memos = new Memos(core);
    this.steps = this.newSteps();
    core.exports.prepareDigits();
    this.state = core.create(Structs.Printer, {
      shownSeconds: NaN,
      secondsText: core.allocate(32),
      plan: core.register((row, isRare) => this.plan(row, isRare !== 0)),
    });
    this.makeRoom(0, CHUNK_BYTES);
    this.row = cursor.batches.end;
  }

  /** Whole lines, valid until the next are asked for. Undefined where it has worked for a while and has none. */
  *chunks(): Generator<Uint8Array | undefined> {
    const { core, state } = this;
    const lines = () =>
      state.lineStart > this.out.address ? core.bytes.subarray(this.out.address, state.lineStart) : undefined;
    for (let more = true; more;) {
      state.lineStart = this.out.address;
      this.layout.refresh?.(this);
      try {
        more = this.fill();
      } catch (error) {
        // The lines before the failure are still good.
        yield lines();
        throw error;
      }
      yield lines();
    }
  }

  /** From the next record on, every event's steps are asked for again. */
  forgetSteps(): void {
    for (const rule of this.planned) rule.steps = rule.rareSteps = 0;
    if (this.planned.length === 0) return;
    this.planned = [];
    this.forgotten.push(this.steps);
    this.steps = this.newSteps();
  }

  /** Forgets the text that a function has printed. */
  forgetText(print: RecordPrinter): void {
    this.steps.forgetText(print);
  }

  private newSteps(): StepLayout {
    return new StepLayout(this.core, this.memos, (print, row, at) => this.callOut(print, row, at));
  }

  /** Returns false after the last record. */
  private fill(): boolean {
    const { core, state } = this;
    const { batches } = this.cursor;
    for (let count = 0; count < BATCHES_PER_TURN && state.lineStart < state.enough; count++) {
      if (this.row >= batches.end) {
        if (!batches.next()) return false;
        this.row = batches.first;
      }
      this.row = core.exports.printRows(state.address, this.row, batches.end);
    }
    return true;
  }

  /** Moves the text, which ends at `at`, to where `length` more bytes fit. Returns where it then ends. */
  private makeRoom(at: number, length: number): number {
    const { core, state, out } = this;
    if (at + length - state.lineStart > LIMITS.recordTextBytes)
      throw new TraceEventError('LIMIT', `one record prints more than the limit of ${LIMITS.recordTextBytes} bytes`);
    const size = Math.ceil(1.25 * Math.max(at - out.address + length, CHUNK_BYTES)) + this.lineBytes;
    const address = core.allocate(size);
    core.bytes.copyWithin(address, out.address, at);
    if (out.size > 0) core.free(out.address, out.size);
    this.out = { address, size };
    state.lineStart += address - out.address;
    state.enough = address + CHUNK_BYTES;
    state.limit = address + size - this.lineBytes;
    return at + address - out.address;
  }

  /** Appends what a function prints for a row, and returns where the text then ends. */
  private callOut(print: RecordPrinter, row: number, at: number): number {
    const { core, cursor, seq } = this;
    cursor.showRow(row);
    seq.length = seq.recordStart = 0;
    print(seq, cursor);
    this.layout.refresh?.(this, cursor);
    const { length } = seq;
    const start = at + length > this.state.limit ? this.makeRoom(at, length) : at;
    if (length > LONGEST_COPIED_BY_WORD) core.bytes.set(seq.bytes.subarray(0, length), start);
    else for (let i = 0; i < length; i += 4) core.view.setInt32(start + i, seq.view.getInt32(i, true), true);
    return start + length;
  }

  /** Gives a row's rule its usual steps, or its rare ones. */
  private plan(row: number, isRare: boolean): number {
    const { core, cursor } = this;
    for (const steps of this.forgotten.splice(0)) steps.free();
    cursor.showRow(row);
    const steps = this.layout.stepsOf(cursor, isRare);
    const rule = new Structs.Rule(core, cursor.batches.ruleOf(row));
    const { event } = cursor;
    this.planned.push(rule);
    if (isRare) {
      const isSafe = (step: Step) => sizeNeededBy(step) <= event.shape.minimumSize;
      rule.rareSteps = this.layOut(
        steps.map((step) => (typeof step === 'string' || isSafe(step) ? step : { kind: 'call', print: step.print })),
        event,
      );
    } else {
      rule.stepsSize = steps.reduce((size, step) => Math.max(size, sizeNeededBy(step)), 0);
      rule.steps = this.layOut(
        steps.filter((step) => typeof step === 'string' || step.kind !== 'ifLost'),
        event,
      );
    }
    return 0;
  }

  /** Returns the address of the first step. */
  private layOut(steps: readonly Step[], { host }: TepEvent): number {
    const { first, mostBytes } = this.steps.add(steps, host.bigEndian);
    if (mostBytes > this.lineBytes) {
      this.lineBytes = mostBytes;
      this.makeRoom(this.state.lineStart, 0);
    }
    return first;
  }
}
