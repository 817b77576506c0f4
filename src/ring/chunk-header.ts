// A CPU's compressed data is a count, then for each chunk its packed size, its unpacked size and its bytes.

import { LIMITS } from '../limits.js';

export const CHUNK_HEADER = 8;
/** A header and the codec's magic. */
export const PROBE = CHUNK_HEADER + 4;

export const areChunkSizes = (packed: number, unpacked: number): boolean =>
  packed >= 4 && packed <= LIMITS.chunkBytes && unpacked <= LIMITS.chunkBytes;
