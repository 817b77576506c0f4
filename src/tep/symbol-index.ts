// The text of kallsyms or System.map, sorted by address without making a string per symbol:
//
//   ffffffff81000000 T _stext
//   ffffffffc0400d40 t cleanup_module	[virtio_mmio]

import { highHalf, joinHalves, lowHalf } from '../seq/numbers.js';
import { bytesOf, decodeText, viewOf } from '../seq/text.js';

const HEX_DIGITS = new Int8Array(256).fill(-1);
for (let digit = 0; digit < 16; digit++) {
  HEX_DIGITS[digit.toString(16).charCodeAt(0)] = HEX_DIGITS[digit.toString(16).toUpperCase().charCodeAt(0)] = digit;
}

const NEWLINE = 10;
const USUAL_LINE = 32;
const isBlank = (byte: number | undefined): boolean => byte === 32 || byte === 9;

/** Absolute and undefined symbols name no code, nor do the assembler's `$x` and `.L` labels. */
export function namesCode(type: number, first: number | undefined, second: number | undefined): boolean {
  return (type | 32) !== 97 && type !== 85 && first !== 36 && !(first === 46 && second === 76);
}

/** Where the next line starts. Tests four bytes at a time, since most of the text is names to skip. */
function nextLine(text: Uint8Array, view: DataView, from: number): number {
  let at = from;
  for (const last = text.length - 4; at <= last; at += 4) {
    const word = view.getInt32(at, true) ^ 0x0a0a0a0a;
    if ((word - 0x01010101) & ~word & 0x80808080) break;
  }
  while (at < text.length && text[at] !== NEWLINE) at++;
  return at + 1;
}

/** A stable radix sort of `order` by one 16-bit digit of `keys`. */
function sortByDigit(order: Int32Array, keys: Int32Array, shift: number): Int32Array {
  const starts = new Int32Array(0x10001);
  for (let i = 0; i < order.length; i++) starts[((keys[order[i]!]! >>> shift) & 0xffff) + 1]!++;
  if (starts.includes(order.length)) return order;
  for (let digit = 1; digit < starts.length; digit++) starts[digit]! += starts[digit - 1]!;
  const sorted = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) sorted[starts[(keys[order[i]!]! >>> shift) & 0xffff]!++] = order[i]!;
  return sorted;
}

export interface SymbolLine {
  readonly type: string;
  readonly name: string;
  readonly module: string | undefined;
}

export type AddressedLine = SymbolLine & { readonly address: bigint };

/** The nearest symbols at or below an address, and above it. Of several names, the kernel prints the first. */
export interface Neighbours {
  readonly below: AddressedLine | undefined;
  readonly above: AddressedLine | undefined;
}

/** From the place of its type letter. */
export function symbolLineAt(text: Uint8Array, start: number): SymbolLine {
  const end = text.indexOf(NEWLINE, start);
  const [type = '', name = '', module] = decodeText(text, start, end < 0 ? undefined : end).split(/\s+/);
  return { type, name, module: module?.startsWith('[') ? module.slice(1, -1) : undefined };
}

export class SymbolIndex {
  count = 0;
  /** Symbols at address 0, which are left out. */
  zeros = 0;
  private highs: Int32Array;
  private lows: Int32Array;
  /** Where each symbol's type letter is. */
  private places: Int32Array;
  /** How many symbols come in order before the first that does not. The kernel's own do; its modules' do not. */
  private ordered = 0;
  private highsDiffer = false;
  private order: Int32Array | undefined;

  constructor(private readonly text: Uint8Array) {
    const likely = Math.ceil(text.length / USUAL_LINE) + 1;
    [this.highs, this.lows, this.places] = [new Int32Array(likely), new Int32Array(likely), new Int32Array(likely)];
    const view = viewOf(text);
    for (let at = 0; at < text.length;) at = nextLine(text, view, this.addLine(at));
    for (this.ordered = Math.min(1, this.count); this.ordered < this.count; this.ordered++) {
      if (this.isAbove(this.ordered - 1, this.highs[this.ordered]!, this.lows[this.ordered]!)) break;
    }
  }

  around(address: bigint): Neighbours {
    const last = this.positionOf(address);
    const below = last < 0 ? undefined : this.at(this.positionOf(this.addressOf(this.symbolAt(last)) - 1n) + 1);
    return { below, above: last + 1 < this.count ? this.at(last + 1) : undefined };
  }

  /** The position, in address order, of the last symbol at or below an address; -1 if there is none. */
  positionOf(address: bigint): number {
    const [high, low] = [highHalf(address), lowHalf(address)];
    let [first, end] = [0, this.count];
    while (first < end) {
      const middle = (first + end) >> 1;
      if (this.isAbove(this.symbolAt(middle), high, low)) end = middle;
      else first = middle + 1;
    }
    return first - 1;
  }

  at(position: number): AddressedLine {
    const symbol = this.symbolAt(position);
    return { address: this.addressOf(symbol), ...symbolLineAt(this.text, this.places[symbol]!) };
  }

  /** The first symbol of this name. */
  findName(name: string): { address: bigint; type: string } | undefined {
    const { text } = this;
    const wanted = bytesOf(name);
    for (let symbol = 0; symbol < this.count; symbol++) {
      let at = this.places[symbol]! + 2;
      while (isBlank(text[at])) at++;
      let same = 0;
      while (same < wanted.length && text[at + same] === wanted[same]) same++;
      if (same < wanted.length || (text[at + same] ?? 0) > 32) continue;
      return { address: this.addressOf(symbol), type: String.fromCharCode(text[this.places[symbol]!]!) };
    }
    return undefined;
  }

  private addressOf(symbol: number): bigint {
    return joinHalves(this.highs[symbol]!, this.lows[symbol]!);
  }

  private isAbove(symbol: number, high: number, low: number): boolean {
    const own = this.highs[symbol]!;
    return own === high ? this.lows[symbol]! >>> 0 > low >>> 0 : own >>> 0 > high >>> 0;
  }

  private symbolAt(position: number): number {
    if (this.ordered === this.count) return position;
    return (this.order ??= this.sort())[position]!;
  }

  /** Sorts only the symbols that are out of order, and merges them in. */
  private sort(): Int32Array {
    let rest: Int32Array = new Int32Array(this.count - this.ordered);
    for (let i = 0; i < rest.length; i++) rest[i] = this.ordered + i;
    rest = sortByDigit(sortByDigit(rest, this.lows, 0), this.lows, 16);
    if (this.highsDiffer) rest = sortByDigit(sortByDigit(rest, this.highs, 0), this.highs, 16);
    const order = new Int32Array(this.count);
    let [next, filled] = [0, 0];
    for (let i = 0; i < rest.length; i++) {
      const symbol = rest[i]!;
      while (next < this.ordered && !this.isAbove(next, this.highs[symbol]!, this.lows[symbol]!))
        order[filled++] = next++;
      order[filled++] = symbol;
    }
    while (next < this.ordered) order[filled++] = next++;
    return order;
  }

  private grow(): void {
    const doubled = (array: Int32Array) => {
      const larger = new Int32Array(2 * array.length);
      larger.set(array);
      return larger;
    };
    [this.highs, this.lows, this.places] = [doubled(this.highs), doubled(this.lows), doubled(this.places)];
  }

  /** Returns how far into the line it read. */
  private addLine(start: number): number {
    const { text } = this;
    const end = text.length - 3;
    let at = start;
    let high = 0;
    let low = 0;
    while (at < end && isBlank(text[at])) at++;
    const first = at;
    for (let digit; at < end && (digit = HEX_DIGITS[text[at]!]!) >= 0; at++) {
      high = (high << 4) | (low >>> 28);
      low = (low << 4) | digit;
    }
    if (at === first || at - first > 16 || !isBlank(text[at])) return at;
    while (isBlank(text[at])) at++;
    if (!isBlank(text[at + 1]) || text[at]! <= 32) return at;
    if ((high | low) === 0) this.zeros++;
    else if (namesCode(text[at]!, text[at + 2], text[at + 3])) {
      if (this.count === this.highs.length) this.grow();
      this.highs[this.count] = high;
      if (high !== this.highs[0]) this.highsDiffer = true;
      this.lows[this.count] = low;
      this.places[this.count++] = at;
    }
    return at;
  }
}
