// Reads lines such as `ffffffff81000000 T _stext` into entries, and sorts those by address.

/** Packed, so that the index touches little memory. */
@unmanaged
export class Entry {
  /** The symbol's address. */
  value: u64;
  /** Where the line's type letter is in the text. */
  place: u32;
}

export const ENTRY_BYTES: u32 = 12;
/** As in `1 T `, with its newline. */
export const SHORTEST_LINE: u32 = 5;

@unmanaged
export class Index {
  entries: usize;
  count: u32;
  /** Symbols at address 0, which are left out. */
  zeros: u32;
}

const DIGIT_BITS: u32 = 11;
const STARTS = memory.data(4 << DIGIT_BITS, 4);
const HEX_VALUES = memory.data(256);

class Line {
  @inline static isBlank(at: usize): bool {
    return load<u8>(at) === 32 || load<u8>(at) === 9;
  }

  @inline static skipBlanks(at: usize): usize {
    while (Line.isBlank(at)) at++;
    return at;
  }

  /** Where the next line starts. Most of the text is names to skip, so this tests eight bytes at a time. */
  @inline static next(at: usize): usize {
    for (; ; at += 8) {
      const word = load<u64>(at) ^ 0x0a0a0a0a0a0a0a0a;
      const found = (word - 0x0101010101010101) & ~word & 0x8080808080808080;
      if (found !== 0) return at + <usize>(ctz(found) >> 3) + 1;
    }
    return unreachable();
  }
}

/** Absolute and undefined symbols name no code, nor do the assembler's `$x` and `.L` labels. */
export function namesCode(type: u32, first: u32, second: u32): bool {
  return (type | 32) !== 97 && type !== 85 && first !== 36 && !(first === 46 && second === 76);
}

/** Adds the symbols of some whole lines, which are at `place` in the text. */
export function addLines(index: Index, start: usize, end: usize, place: u32): void {
  // Plus one, so that other bytes are 0.
  for (let digit: u32 = 0; digit < 10; digit++) store<u8>(48 + digit, digit + 1, HEX_VALUES);
  for (let digit: u32 = 10; digit < 16; digit++) {
    store<u8>(55 + digit, digit + 1, HEX_VALUES);
    store<u8>(87 + digit, digit + 1, HEX_VALUES);
  }
  for (let at = start; at < end; at = Line.next(at)) {
    const first = (at = Line.skipBlanks(at));
    let address: u64 = 0;
    for (let digit: u64; (digit = load<u8>(load<u8>(at), HEX_VALUES)) !== 0; at++) address = 16 * address + digit - 1;
    if (at === first || at - first > 16 || !Line.isBlank(at)) continue;
    at = Line.skipBlanks(at);
    if (load<u8>(at) <= 32 || !Line.isBlank(at + 1)) continue;
    if (address === 0) index.zeros++;
    else if (namesCode(load<u8>(at), load<u8>(at, 2), load<u8>(at, 3))) {
      const entry = changetype<Entry>(index.entries + ENTRY_BYTES * index.count++);
      entry.value = address;
      entry.place = place + <u32>(at - start);
    }
  }
}

function sortByDigit(from: usize, end: usize, to: usize, shift: u64): void {
  const mask: u64 = (1 << DIGIT_BITS) - 1;
  memory.fill(STARTS, 0, 4 << DIGIT_BITS);
  for (let at = from; at < end; at += ENTRY_BYTES) {
    const start = STARTS + 4 * <usize>((load<u64>(at) >> shift) & mask);
    store<u32>(start, load<u32>(start) + ENTRY_BYTES);
  }
  for (let start = STARTS; start < STARTS + (4 << DIGIT_BITS); start += 4) {
    const bytes = load<u32>(start);
    store<usize>(start, to);
    to += bytes;
  }
  for (let at = from; at < end; at += ENTRY_BYTES) {
    const start = STARTS + 4 * <usize>((load<u64>(at) >> shift) & mask);
    const target = load<Entry>(start);
    store<usize>(start, changetype<usize>(target) + ENTRY_BYTES);
    target.value = changetype<Entry>(at).value;
    target.place = changetype<Entry>(at).place;
  }
}

/** A stable radix sort by address. `spare` is room for as many entries again, and they may end up there. */
export function sortEntries(index: Index, spare: usize): void {
  const bytes = ENTRY_BYTES * index.count;
  let differingBits: u64 = 0;
  let isSorted = true;
  for (let at = index.entries + ENTRY_BYTES; at < index.entries + bytes; at += ENTRY_BYTES) {
    differingBits |= load<u64>(at) ^ load<u64>(at - ENTRY_BYTES);
    if (load<u64>(at) < load<u64>(at - ENTRY_BYTES)) isSorted = false;
  }
  while (differingBits !== 0 && !isSorted) {
    const shift = ctz(differingBits);
    const from = index.entries;
    sortByDigit(from, from + bytes, spare, shift);
    index.entries = spare;
    spare = from;
    differingBits &= ~((<u64>((1 << DIGIT_BITS) - 1)) << shift);
  }
}
