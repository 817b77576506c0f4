// Prints batches in the core. This lays each event's steps out for it, and answers its calls.

import { TraceEventError } from '../errors.js';
import type { TepEvent } from '../format/event.js';
import type { Extent } from '../format/steps.js';
import * as Structs from '../generated/core.js';
import { LIMITS } from '../limits.js';

import { TraceSeq } from '../seq/trace-seq.js';
import type { RecordPrinter, Step } from '../tep/handlers.js';
import type { TraceRecord } from '../tep/record.js';
import { fieldLayout, lowBits, numberLayout, type Core } from './core-instance.js';
import type { Cursor } from './cursor.js';
import { Memos } from './memos.js';
import { BATCHES_PER_TURN, CHUNK_BYTES } from './pass.js';

const { StepKind, LITERAL_BYTES, LONGEST_REMEMBERED } = Structs;
const STEP_BYTES = Structs.Step.bytes + LITERAL_BYTES;
type Value = Exclude<Step, string> | { kind: 'unlessMinusOne'; offset: number; print: RecordPrinter };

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

/** Enough for a few thousand different keys before the first repeats. */
const FIRST_CREDIT = 32_768n;
const WIDEST_HEX = 16;
/** Short text is copied sooner than a view of it can be made. */
const LONGEST_COPIED_BY_WORD = 128;
const KINDS = {
  signed: StepKind.Signed,
  unsigned: StepKind.Unsigned,
  hex: StepKind.Hex,
  pointer: StepKind.Pointer,
  time: StepKind.Time,
  chomp: StepKind.Chomp,
  call: StepKind.Call,
  ifLost: StepKind.Call,
};

/** The runs of eight bytes that cover the extents, each with a mask of the bytes that count. */
function keyWords(reads: readonly Extent[]): { offset: number; mask: bigint }[] {
  const words: { offset: number; mask: bigint }[] = [];
  for (const { offset, size } of reads.toSorted((a, b) => a.offset - b.offset)) {
    for (let at = offset; at < offset + size && words.length <= 2;) {
      let word = words.find((each) => at >= each.offset && at < each.offset + 8);
      if (!word) words.push((word = { offset: at, mask: 0n }));
      const length = Math.min(offset + size, word.offset + 8) - at;
      word.mask |= lowBits(length) << BigInt(8 * (at - word.offset));
      at += length;
    }
  }
  return words;
}

/** How much of a record the core reads for a value, with no check. */
function sizeNeededBy(step: Step): number {
  if (typeof step === 'string') return 0;
  const reads = 'number' in step ? [step.number] : 'reads' in step ? step.reads : [];
  return (step.unlessMinusOne ? [...reads, step.unlessMinusOne] : reads).reduce(
    (end, { offset, size }) => Math.max(end, offset + size),
    0,
  );
}

/** Joins neighbouring literals, so that each goes with the value after it. The last has none. */
function paired(steps: readonly Step[]): { literal: string; value: Value | undefined }[] {
  const pairs: ReturnType<typeof paired> = [{ literal: '', value: undefined }];
  for (const step of steps) {
    const [before, last] = [pairs.at(-2)?.value, pairs.at(-1)!];
    if (typeof step === 'string') last.literal += step;
    // After a literal or a number it is already known whether there is a newline to take back.
    else if (step.kind === 'chomp' && (last.literal || (before && 'number' in before && !before.unlessMinusOne)))
      last.literal = last.literal.replace(/\n$/, '');
    else {
      if (step.unlessMinusOne) {
        last.value = { kind: 'unlessMinusOne', offset: step.unlessMinusOne.offset, print: step.print };
        pairs.push({ literal: '', value: step });
      } else last.value = step;
      pairs.push({ literal: '', value: undefined });
    }
  }
  return pairs;
}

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
  private readonly memoByPrinter = new Map<RecordPrinter, Structs.Memo>();
  /** The rules that have steps, and how to free what the steps take. Steps may still run after they are forgotten. */
  private planned: Structs.Rule[] = [];
  private inUse: (() => void)[] = [];
  private forgotten: (() => void)[] = [];
  private row: number;

  constructor(
    private readonly cursor: Cursor,
    private readonly layout: Layout,
  ) {
    const core = (this.core = cursor.batches.core);
    this.memos = new Memos(core);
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
    this.forgotten.push(...this.inUse);
    [this.planned, this.inUse] = [[], []];
    this.memoByPrinter.clear();
  }

  /** Forgets the text that a function has printed. */
  forgetText(print: RecordPrinter): void {
    const memo = this.memoByPrinter.get(print);
    if (memo) this.memos.forget(memo);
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
    for (const free of this.forgotten.splice(0)) free();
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
    const { core } = this;
    const pairs = paired(steps);
    const count = pairs.reduce((sum, { literal }) => sum + (Math.ceil(literal.length / LITERAL_BYTES) || 1), 0);
    const first = this.allocate(count * STEP_BYTES);
    let address = first;
    for (const { literal, value } of pairs) {
      let step;
      for (let start = 0; !step || start < literal.length; start += LITERAL_BYTES, address += STEP_BYTES) {
        const length = Math.min(literal.length - start, LITERAL_BYTES);
        for (let i = 0; i < length; i++) core.bytes[address + Structs.Step.bytes + i] = literal.charCodeAt(start + i);
        step = new Structs.Step(core, address);
        step.kind = StepKind.Literal;
        step.literalLength = length;
      }
      if (!value) step.kind = StepKind.End;
      else Object.assign(step, this.membersOf(value, host.bigEndian)).callback = this.callbackOf(value);
    }
    const mostBytes = count * LITERAL_BYTES + (pairs.length + 1) * LONGEST_REMEMBERED;
    if (mostBytes > this.lineBytes) {
      this.lineBytes = mostBytes;
      this.makeRoom(this.state.lineStart, 0);
    }
    return first;
  }

  private membersOf(value: Value, isBigEndian: boolean): Partial<Structs.Step> {
    if (value.kind === 'text') return { kind: StepKind.Text, ...fieldLayout(value.field) };
    if (value.kind === 'seconds') return { kind: StepKind.Seconds, width: value.decimals };
    if (value.kind === 'unlessMinusOne') return { kind: StepKind.UnlessMinusOne, offset: value.offset };
    if (value.kind === 'memo') return this.memoMembers(value);
    if (!('number' in value)) return { kind: KINDS[value.kind] };
    const { kind, number, width } = value;
    if (kind === 'hex' && width > WIDEST_HEX) return { kind: StepKind.Call };
    return { kind: KINDS[kind], ...numberLayout(number, isBigEndian), width: Math.max(width, 1) };
  }

  private memoMembers({ reads, readsCpu, print }: Value & { kind: 'memo' }): Partial<Structs.Step> {
    const [first, second, third] = keyWords(reads);
    if (readsCpu ? second : third) return { kind: StepKind.Call };
    if (!this.memoByPrinter.has(print)) {
      const memo = this.memos.create(FIRST_CREDIT);
      this.memoByPrinter.set(print, memo);
      this.inUse.push(() => this.memos.free(memo));
    }
    return {
      kind: readsCpu ? StepKind.MemoByCpu : second ? StepKind.WideMemo : StepKind.Memo,
      memo: this.memoByPrinter.get(print)!.address,
      ...first,
      ...(second && { secondOffset: second.offset, secondMask: second.mask }),
    };
  }

  private callbackOf({ print }: Value): number {
    const { core } = this;
    const callback = core.register((row, at) => this.callOut(print, row, at));
    this.inUse.push(() => core.unregister(callback));
    return callback;
  }

  private allocate(size: number): number {
    const address = this.core.allocate(size);
    this.inUse.push(() => this.core.free(address, size));
    return address;
  }
}
