// Number writers. Each takes a position and returns the next, and may scribble up to 16 bytes past it.

/** The four digits of each number below 10,000, with the first in the lowest byte. */
const QUADS = memory.data(4 * 10000, 4);
const HEX_DIGITS = memory.data<u8>([48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 97, 98, 99, 100, 101, 102]);
const LOW_NIBBLES = memory.data<u64>([0x0f0f0f0f0f0f0f0f, 0x0f0f0f0f0f0f0f0f]);
/** The last `n` of these put `n` digits in the order in which they are written. */
const BACKWARDS = memory.data<u8>([15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]);

export class Digits {
  @inline static four(value: u32): u32 {
    return load<u32>(4 * value, QUADS);
  }

  @inline static putSix(at: usize, value: u32): usize {
    const upper = value / 10000;
    store<u32>(at, Digits.four(upper) >> 16);
    store<u32>(at, Digits.four(value - 10000 * upper), 2);
    return at + 6;
  }

  @inline static putEight(at: usize, value: u32): usize {
    const upper = value / 10000;
    store<u32>(at, Digits.four(upper));
    store<u32>(at, Digits.four(value - 10000 * upper), 4);
    return at + 8;
  }

  @inline static putNine(at: usize, value: u32): usize {
    const first = value / 100000000;
    store<u8>(at, 48 + first);
    return Digits.putEight(at + 1, value - 100000000 * first);
  }

  /** For a number below 10,000. */
  @inline static putShort(at: usize, value: u32): usize {
    const digits = Digits.four(value);
    const zeroBits = ctz((digits & 0x0f0f0f) | (1 << 24)) & 24;
    store<u32>(at, digits >> zeroBits);
    return at + 4 - (zeroBits >> 3);
  }

  /** For a number below 100,000,000. */
  @inline static putMedium(at: usize, value: u32): usize {
    if (value < 10000) return Digits.putShort(at, value);
    const upper = value / 10000;
    const next = Digits.putShort(at, upper);
    store<u32>(next, Digits.four(value - 10000 * upper));
    return next + 4;
  }

  static putDecimal(at: usize, value: u64): usize {
    if (value < 100000000) return Digits.putMedium(at, <u32>value);
    const upper = value / 100000000;
    return Digits.putEight(Digits.putDecimal(at, upper), <u32>(value - 100000000 * upper));
  }

  /** Moves the text from `start` to `end` right until it is `width` long, with `filler` before it. */
  static pad(start: usize, end: usize, width: u32, filler: u8): usize {
    if (end >= start + width) return end;
    const missing = start + width - end;
    for (let from = end; from > start; from--) store<u8>(from - 1 + missing, load<u8>(from - 1));
    for (let to = start; to < start + missing; to++) store<u8>(to, filler);
    return end + missing;
  }

  /** With zeros before it, if it has fewer than `least` digits. That is from 1 to 16. */
  @inline static putHex(at: usize, value: u64, least: u32): usize {
    const count = max(least, (67 - <u32>clz(value)) >> 2);
    if (ASC_FEATURE_SIMD) {
      const bytes = i64x2.splat(value);
      const nibbles = i8x16.shuffle(
        bytes,
        i16x8.shr_u(bytes, 4),
        0,
        16,
        1,
        17,
        2,
        18,
        3,
        19,
        4,
        20,
        5,
        21,
        6,
        22,
        7,
        23,
      );
      const digits = i8x16.swizzle(v128.load(HEX_DIGITS), v128.and(nibbles, v128.load(LOW_NIBBLES)));
      v128.store(at, i8x16.swizzle(digits, v128.load(16 - count, BACKWARDS)));
    } else {
      const top = value << (64 - 4 * count);
      for (let i: u32 = 0; i < count; i++) store<u8>(at + i, load<u8>(<usize>((top << (4 * i)) >> 60), HEX_DIGITS));
    }
    return at + count;
  }
}

/** Fills the table of digits, which would be most of the module if it were a constant. */
export function prepareDigits(): void {
  for (let i: u32 = 0; i < 10000; i++)
    store<u32>(
      4 * i,
      0x30303030 + i / 1000 + (((i / 100) % 10) << 8) + (((i / 10) % 10) << 16) + ((i % 10) << 24),
      QUADS,
    );
}
