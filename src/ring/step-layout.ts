// Writes lists of steps into the core's memory, in the form that core/print.ts runs.

import type { Extent } from '../format/steps.js';
import * as Structs from '../generated/core.js';
import type { RecordPrinter, Step } from '../tep/handlers.js';
import { fieldLayout, lowBits, numberLayout, type Core } from './core-instance.js';
import type { Memos } from './memos.js';

const { StepKind, LITERAL_BYTES, LONGEST_REMEMBERED } = Structs;
const STEP_BYTES = Structs.Step.bytes + LITERAL_BYTES;
type Value = Exclude<Step, string> | { kind: 'unlessMinusOne'; offset: number; print: RecordPrinter };

/** Enough for a few thousand different keys before the first repeats. */
const FIRST_CREDIT = 32_768n;
const WIDEST_HEX = 16;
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
  for (const { offset, size } of reads.length > 1 ? reads.toSorted((a, b) => a.offset - b.offset) : reads) {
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

const endOf = ({ offset, size }: Extent): number => offset + size;

/** How much of a record the core reads for a step, with no check. */
export function sizeNeededBy(step: Step): number {
  if (typeof step === 'string') return 0;
  let end = step.unlessMinusOne ? endOf(step.unlessMinusOne) : 0;
  if ('number' in step) end = Math.max(end, endOf(step.number));
  if ('reads' in step) for (const read of step.reads) end = Math.max(end, endOf(read));
  return end;
}

/** Joins neighbouring literals, so that each goes with the value after it. The last has none. */
function paired(steps: readonly Step[]): { literal: string; value?: Value }[] {
  const pairs: ReturnType<typeof paired> = [];
  let [literal, followsNumber] = ['', false];
  for (const step of steps) {
    if (typeof step === 'string') literal += step;
    // After a literal or a number it is already known whether there is a newline to take back.
    else if (step.kind === 'chomp' && (literal || followsNumber)) literal = literal.replace(/\n$/, '');
    else {
      const { unlessMinusOne, print } = step;
      if (unlessMinusOne)
        pairs.push({ literal, value: { kind: 'unlessMinusOne', offset: unlessMinusOne.offset, print } });
      pairs.push({ literal: unlessMinusOne ? '' : literal, value: step });
      literal = '';
      followsNumber = 'number' in step;
    }
  }
  pairs.push({ literal });
  return pairs;
}

/** The lists of steps that were made under one revision of the formats and handlers. They are freed together. */
export class StepLayout {
  private readonly memoByPrinter = new Map<RecordPrinter, Structs.Memo>();
  /** The start of a line, and the rest for the events of one class, are laid out once and then copied. */
  private readonly stepByValue = new Map<Value, number>();
  private readonly callbacks: number[] = [];
  private readonly lists: { address: number; size: number }[] = [];

  /** `callOut` appends what a function prints for a row to the text that ends at `at`, and returns the new end. */
  constructor(
    private readonly core: Core,
    private readonly memos: Memos,
    private readonly callOut: (print: RecordPrinter, row: number, at: number) => number,
  ) {}

  /** Gives the address of the first step, and the most that the steps write without a check. */
  add(steps: readonly Step[], isBigEndian: boolean): { first: number; mostBytes: number } {
    const pairs = paired(steps);
    const count = pairs.reduce((sum, { literal }) => sum + (Math.ceil(literal.length / LITERAL_BYTES) || 1), 0);
    const first = this.core.allocate(count * STEP_BYTES);
    this.lists.push({ address: first, size: count * STEP_BYTES });
    let address = first;
    for (const { literal, value } of pairs) {
      let start = 0;
      for (; literal.length - start > LITERAL_BYTES; start += LITERAL_BYTES, address += STEP_BYTES) {
        new Structs.Step(this.core, address).kind = StepKind.Literal;
        this.putLiteral(address, literal, start, LITERAL_BYTES);
      }
      if (value) this.putValue(address, value, isBigEndian);
      else new Structs.Step(this.core, address).kind = StepKind.End;
      this.putLiteral(address, literal, start, literal.length - start);
      address += STEP_BYTES;
    }
    return { first, mostBytes: count * LITERAL_BYTES + (pairs.length + 1) * LONGEST_REMEMBERED };
  }

  /** Forgets the text that a function has printed. */
  forgetText(print: RecordPrinter): void {
    const memo = this.memoByPrinter.get(print);
    if (memo) this.memos.forget(memo);
  }

  free(): void {
    for (const memo of this.memoByPrinter.values()) this.memos.free(memo);
    for (const callback of this.callbacks) this.core.unregister(callback);
    for (const { address, size } of this.lists) this.core.free(address, size);
  }

  private putLiteral(step: number, literal: string, start: number, length: number): void {
    const { bytes, view } = this.core;
    view.setUint32(step + Structs.StepOffsets.literalLength, length, true);
    for (let i = 0, at = step + Structs.Step.bytes; i < length; i++) bytes[at + i] = literal.charCodeAt(start + i);
  }

  private putValue(step: number, value: Value, isBigEndian: boolean): void {
    const { core, callOut } = this;
    const earlier = this.stepByValue.get(value);
    if (earlier !== undefined) return void core.bytes.copyWithin(step, earlier, earlier + Structs.Step.bytes);
    const callback = core.register((row, at) => callOut(value.print, row, at));
    Object.assign(new Structs.Step(core, step), this.membersOf(value, isBigEndian)).callback = callback;
    this.callbacks.push(callback);
    this.stepByValue.set(value, step);
  }

  private membersOf(value: Value, isBigEndian: boolean): Partial<Structs.Step> {
    if (value.kind === 'text') return { kind: StepKind.Text, ...fieldLayout(value.field) };
    if (value.kind === 'seconds') return { kind: StepKind.Seconds, width: value.decimals };
    if (value.kind === 'unlessMinusOne') return { kind: StepKind.UnlessMinusOne, offset: value.offset };
    if (value.kind === 'memo') return this.memoMembers(value);
    if (!('number' in value)) return { kind: KINDS[value.kind] };
    const { kind, number, width } = value;
    if (kind === 'hex' && width > WIDEST_HEX) return { kind: StepKind.Call };
    return Object.assign(numberLayout(number, isBigEndian), { kind: KINDS[kind], width: Math.max(width, 1) });
  }

  private memoMembers({ reads, readsCpu, print }: Value & { kind: 'memo' }): Partial<Structs.Step> {
    const [first, second, third] = keyWords(reads);
    if (readsCpu ? second : third) return { kind: StepKind.Call };
    let memo = this.memoByPrinter.get(print);
    if (!memo) this.memoByPrinter.set(print, (memo = this.memos.create(FIRST_CREDIT)));
    return {
      kind: readsCpu ? StepKind.MemoByCpu : second ? StepKind.WideMemo : StepKind.Memo,
      memo: memo.address,
      ...first,
      ...(second && { secondOffset: second.offset, secondMask: second.mask }),
    };
  }
}
