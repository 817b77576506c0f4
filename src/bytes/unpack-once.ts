// Captures of one boot hold the same packed formats, kallsyms and BTF. While one capture still uses such a section,
// the next is given the same bytes, and does not unpack them again.

import { areEqual } from '../seq/text.js';
import type { Codec } from './codec.js';
import { WeakValues } from './weak-values.js';

const SMALLEST_SHARED = 256 * 1024;

/** By unpacked size. Readers keep views of a section, so it is its buffer that lives as long as it is used. */
const latest = new WeakValues<number, ArrayBufferLike>();
const sections = new WeakMap<ArrayBufferLike, { packed: Uint8Array; unpacked: Uint8Array }>();

/** As `codec.unpack`. Nothing may change the result. */
export function unpackOnce(codec: Codec, packed: Uint8Array, size: number): Uint8Array | undefined {
  const buffer = latest.get(size);
  const known = buffer && sections.get(buffer);
  if (known && areEqual(known.packed, packed)) return known.unpacked;
  const unpacked = codec.unpack(packed, size);
  if (!unpacked || size < SMALLEST_SHARED) return unpacked;
  latest.set(size, unpacked.buffer);
  sections.set(unpacked.buffer, { packed, unpacked });

  return unpacked;
}
