// Bytes, many at a time. These read and write up to 32 bytes past the end, so every allocation leaves that much spare.

const ONES: u64 = 0x0101010101010101;
const HIGH_BITS: u64 = 0x8080808080808080;

export class Bytes {
  @inline static copy16(target: usize, source: usize): void {
    if (ASC_FEATURE_SIMD) v128.store(target, v128.load(source));
    else {
      store<u64>(target, load<u64>(source));
      store<u64>(target, load<u64>(source, 8), 8);
    }
  }

  @inline static copy32(target: usize, source: usize): void {
    if (ASC_FEATURE_SIMD) {
      v128.store(target, v128.load(source));
      v128.store(target, v128.load(source, 16), 16);
    } else {
      Bytes.copy16(target, source);
      Bytes.copy16(target + 16, source + 16);
    }
  }

  /** Returns the end of the copy. For short runs this is quicker than `memory.copy`, which leaves WebAssembly. */
  @inline static copy(target: usize, source: usize, length: usize): usize {
    Bytes.copy16(target, source);
    for (let done: usize = 16; done < length; done += 16) Bytes.copy16(target + done, source + done);
    return target + length;
  }

  /** The length of the C string at `start`, which ends at a NUL or at `limit`. */
  @inline static stringLength(start: usize, limit: usize): usize {
    let at = start;
    while (at < limit) {
      const word = load<u64>(at);
      const zeros = (word - ONES) & ~word & HIGH_BITS;
      if (zeros !== 0) {
        at += <usize>(ctz(zeros) >> 3);
        break;
      }
      at += 8;
    }
    return min(at, limit) - start;
  }

  /** The next eight bytes, with zeros in place of those past `length`. */
  @inline static word(at: usize, length: usize): u64 {
    return length >= 8 ? load<u64>(at) : load<u64>(at) & (((<u64>1) << (8 * length)) - 1);
  }

  /** `bswap` is made of masks, which V8 would keep in registers all through a loop that seldom swaps. */
  @inline static reversed(value: u64): u64 {
    if (!ASC_FEATURE_SIMD) return bswap(value);
    const bytes = i64x2.splat(value);
    return i64x2.extract_lane(i8x16.shuffle(bytes, bytes, 7, 6, 5, 4, 3, 2, 1, 0, 7, 6, 5, 4, 3, 2, 1, 0), 0);
  }

  /** The high bits of the result depend on every bit of the value. */
  @inline static hash(value: u64): u64 {
    return value * 0x9e3779b97f4a7c15;
  }
}
