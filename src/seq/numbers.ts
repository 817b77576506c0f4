// Writes numbers as digits, without making strings. Each function takes a position and returns the one after the
// digits, and may overwrite up to 8 bytes beyond that. Numbers are passed as int32 bit patterns, since V8 would
// allocate for a larger one on every call that it does not inline.

const TWO_32 = 2 ** 32;

/** The four ASCII digits of each number below 10,000, first digit in the low byte. */
const QUADS = new Int32Array(10_000);
const PAIRS = Array.from({ length: 100 }, (_, pair) => ((pair / 10) | 0) + ((pair % 10) << 8) + 0x3030);
for (let high = 0; high < 100; high++) {
  for (let low = 0; low < 100; low++) QUADS[high * 100 + low] = PAIRS[high]! | (PAIRS[low]! << 16);
}

function putShort(out: DataView, at: number, value: number): number {
  const zeros = value < 100 ? (value < 10 ? 3 : 2) : value < 1000 ? 1 : 0;
  out.setInt32(at, QUADS[value]! >> (zeros * 8), true);
  return at + 4 - zeros;
}

function putEightDigits(out: DataView, at: number, value: number): number {
  const high = (value / 10_000) | 0;
  out.setInt32(at, QUADS[high]!, true);
  out.setInt32(at + 4, QUADS[value - high * 10_000]!, true);
  return at + 8;
}

export function putSixDigits(out: DataView, at: number, value: number): number {
  const high = (value / 10_000) | 0;
  out.setInt32(at, QUADS[high]! >> 16, true);
  out.setInt32(at + 2, QUADS[value - high * 10_000]!, true);
  return at + 6;
}

export function putNineDigits(out: DataView, at: number, value: number): number {
  const first = (value / 1e8) | 0;
  out.setUint8(at, 48 + first);
  return putEightDigits(out, at + 1, value - first * 1e8);
}

function putLong(out: DataView, at: number, bits: number): number {
  const value = bits >>> 0;
  if (value < 1e8) {
    const high = (value / 10_000) | 0;
    const next = putShort(out, at, high);
    out.setInt32(next, QUADS[value - high * 10_000]!, true);
    return next + 4;
  }
  const high = (value / 1e8) | 0;
  return putEightDigits(out, putShort(out, at, high), (value - high * 1e8) | 0);
}

export function putUnsigned32(out: DataView, at: number, bits: number): number {
  return bits >>> 0 < 10_000 ? putShort(out, at, bits) : putLong(out, at, bits);
}

export function putSigned32(out: DataView, at: number, value: number): number {
  if (value >= 0) return putUnsigned32(out, at, value);
  out.setUint8(at, 45);
  return putUnsigned32(out, at + 1, -value | 0);
}

function putHuge(out: DataView, at: number, high: number, low: number): number {
  // Long division by a million keeps every step below 2^53.
  const upper = Math.floor((high >>> 0) / 1e6);
  const rest = ((high >>> 0) - upper * 1e6) * TWO_32 + (low >>> 0);
  const lower = Math.floor(rest / 1e6);
  const millions = upper * TWO_32 + lower;
  const top = Math.floor(millions / 1e8);
  const middle = (millions - top * 1e8) | 0;
  const next = top ? putEightDigits(out, putUnsigned32(out, at, top | 0), middle) : putUnsigned32(out, at, middle);
  return putSixDigits(out, next, (rest - lower * 1e6) | 0);
}

export function putUnsigned64(out: DataView, at: number, high: number, low: number): number {
  return high === 0 ? putUnsigned32(out, at, low) : putHuge(out, at, high, low);
}

export function putSigned64(out: DataView, at: number, high: number, low: number): number {
  if (high >= 0) return putUnsigned64(out, at, high, low);
  out.setUint8(at, 45);
  return putUnsigned64(out, at + 1, (~high + (low === 0 ? 1 : 0)) | 0, -low | 0);
}

/** The four hex digits of the low 16 bits, first digit in the high byte. Each is worked out in a byte of its own. */
function hexQuad(bits: number): number {
  const bytes = ((bits & 0xff00) << 8) | (bits & 0xff);
  const nibbles = ((bytes << 4) | bytes) & 0x0f0f0f0f;
  const isLetter = ((nibbles + 0x06060606) >> 4) & 0x01010101;
  return (nibbles + 0x30303030 + Math.imul(isLetter, 39)) | 0;
}

export function putEightHex(out: DataView, at: number, bits: number): number {
  out.setInt32(at, hexQuad(bits >>> 16));
  out.setInt32(at + 4, hexQuad(bits));
  return at + 8;
}

export function putHex32(out: DataView, at: number, bits: number): number {
  const zeros = Math.clz32(bits | 1) >> 2;
  return putEightHex(out, at, bits << (zeros * 4)) - zeros;
}

export function putHex64(out: DataView, at: number, high: number, low: number): number {
  return high === 0 ? putHex32(out, at, low) : putEightHex(out, putHex32(out, at, high), low);
}

/** `%p` as glibc spells it. */
export function putPointer(out: DataView, at: number, high: number, low: number): number {
  if ((high | low) === 0) {
    out.setInt32(at, 0x286e696c); // "(nil"
    out.setUint8(at + 4, 0x29);
    return at + 5;
  }
  out.setUint16(at, 0x3078); // "0x"
  return putHex64(out, at + 2, high, low);
}

/** Moves the digits from `start` to `end` right until they are `width` long, with zeros before them. */
export function padWithZeros(out: DataView, start: number, end: number, width: number): number {
  const missing = start + width - end;
  if (missing <= 0) return end;
  const first = out.getUint8(start) === 45 ? start + 1 : start;
  for (let from = end - 1; from >= first; from--) out.setUint8(from + missing, out.getUint8(from));
  for (let i = 0; i < missing; i++) out.setUint8(first + i, 48);
  return end + missing;
}

export const highHalf = (value: bigint): number => Number(BigInt.asIntN(32, value >> 32n));
export const lowHalf = (value: bigint): number => Number(BigInt.asIntN(32, value));
const WIDE = new BigUint64Array(1);
const SIGNED_WIDE = new BigInt64Array(WIDE.buffer);
const HALVES = new Int32Array(WIDE.buffer);
export const HOST_IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;
const LOW_HALF = HOST_IS_BIG_ENDIAN ? 1 : 0;

/** Reading a typed array is by far the cheapest way to make a bigint. */
export function joinHalves(high: number, low: number): bigint {
  HALVES[LOW_HALF] = low;
  HALVES[1 - LOW_HALF] = high;
  return WIDE[0]!;
}

export function joinSignedHalves(high: number, low: number): bigint {
  HALVES[LOW_HALF] = low;
  HALVES[1 - LOW_HALF] = high;
  return SIGNED_WIDE[0]!;
}
