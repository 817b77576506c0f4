// The kernel lists its own symbols in address order, and its modules' after them. So most addresses can be found by
// bisecting the text of /proc/kallsyms as it is, and a report reads a few dozen lines of it for each symbol.

import { byteStringOf } from '../seq/text.js';
import { namesCode, symbolLineAt, type Neighbours } from './symbol-index.js';

const NEWLINE = 10;
const CLOSING_BRACKET = 93;
/** Below this, an index is cheap, and makes no assumption. */
const SMALLEST_TEXT = 1024 * 1024;
const ORDER_SAMPLES = 64;
const MOST_LINES_SKIPPED = 4096;

export class SortedSymbols {
  /** Where the modules' lines start. */
  readonly end: number;
  /** Every address has this many digits, so addresses compare as text. */
  private readonly digits: number;

  private constructor(private readonly text: Uint8Array) {
    this.digits = text.indexOf(32);
    this.end = this.firstLine(0, text.length, (line) => text[this.nextLine(line) - 2] === CLOSING_BRACKET);
  }

  /** Undefined unless the text is laid out as the kernel does it, as far as a sample of its lines shows. */
  static of(text: Uint8Array): SortedSymbols | undefined {
    if (text.length < SMALLEST_TEXT || text.at(-1) !== NEWLINE) return undefined;
    const symbols = new SortedSymbols(text);
    const samples = Array.from({ length: ORDER_SAMPLES }, (_, i) =>
      symbols.lineAround(Math.floor(((symbols.end - 1) * i) / (ORDER_SAMPLES - 1))),
    );
    const addresses = samples.map((line) => symbols.digitsAt(line));
    const isRegular = (address: string, i: number) =>
      /^([\da-f]{8}){1,2}$/.test(address) && text[samples[i]! + symbols.digits] === 32;
    const isSorted = addresses.every((address, i) => isRegular(address, i) && address >= (addresses[i - 1] ?? ''));
    return symbols.end > 0 && isSorted && addresses.at(-1)! > addresses[0]! ? symbols : undefined;
  }

  around(address: bigint): Neighbours {
    const wanted = address.toString(16).padStart(this.digits, '0');
    const above =
      wanted.length > this.digits ? this.end : this.firstLine(0, this.end, (line) => this.isAbove(line, wanted));
    const next = this.usableLine(above, 1);
    let first = above > 0 ? this.usableLine(this.lineAround(above - 1), -1) : undefined;
    const start = first === undefined ? '' : this.digitsAt(first);
    for (let line = first; line !== undefined && this.digitsAt(line) === start;) {
      first = line;
      line = line > 0 ? this.usableLine(this.lineAround(line - 1), -1) : undefined;
    }
    const symbolAt = (line: number | undefined) =>
      line === undefined
        ? undefined
        : { address: BigInt(`0x${this.digitsAt(line)}`), ...symbolLineAt(this.text, line + this.digits + 1) };
    return { below: symbolAt(first), above: symbolAt(next) };
  }

  private digitsAt(line: number): string {
    return byteStringOf(this.text.subarray(line, line + Math.min(this.digits, 16)));
  }

  private isAbove(line: number, digits: string): boolean {
    for (let i = 0; i < digits.length; i++) {
      const difference = this.text[line + i]! - digits.charCodeAt(i);
      if (difference !== 0) return difference > 0;
    }
    return false;
  }

  private lineAround(at: number): number {
    return at <= 0 ? 0 : this.text.lastIndexOf(NEWLINE, at - 1) + 1;
  }

  private nextLine(line: number): number {
    return this.text.indexOf(NEWLINE, line) + 1;
  }

  /** The first line that passes a test which all later lines pass too. */
  private firstLine(start: number, end: number, test: (line: number) => boolean): number {
    while (start < end) {
      const line = this.lineAround((start + end) >> 1);
      if (test(line)) end = line;
      else start = this.nextLine(line);
    }
    return start;
  }

  /** The nearest line from this one, in a direction, that names code. */
  private usableLine(from: number, direction: 1 | -1): number | undefined {
    const { text, digits } = this;
    for (let line = from, count = 0; line < this.end && count < MOST_LINES_SKIPPED; count++) {
      if (namesCode(text, line + digits + 1) && /^(?!0+$)[\da-f]+$/.test(this.digitsAt(line))) return line;
      if (line === 0 && direction < 0) break;
      line = direction > 0 ? this.nextLine(line) : this.lineAround(line - 1);
    }
    return undefined;
  }
}
