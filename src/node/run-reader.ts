// One CPU's chunks on a worker thread, a run at a time. It takes only what is plainly in order, and leaves the rest to
// the cursor, which knows how to report damage and to go on after it (ring/blocks.ts).

import { isZstdFrame, type Unpacker } from '../bytes/libzstd.js';
import type { ByteSource } from '../bytes/source.js';
import { areChunkSizes, CHUNK_HEADER, PROBE } from '../ring/chunk-header.js';
import { CHUNKS_PER_RUN } from './block-rings.js';

/** One CPU's chunks, and the number of its ring. */
export interface Lane {
  readonly offset: number;
  readonly size: number;
  readonly pageSize: number;
  readonly ring: number;
}

/** Several runs of a few kilobytes each come with one system call. */
const READ_BYTES = 64 * 1024;

export class RunReader {
  /** The number of the run that `find` has found. */
  run = -1;
  /** The packed and the unpacked size of each of its chunks, in turn. */
  readonly sizes = new Int32Array(2 * CHUNKS_PER_RUN);
  /** What has been read of the file, from `offset` on. The run is from `start` to `end` in it. */
  private bytes = new Uint8Array(READ_BYTES);
  private view = new DataView(this.bytes.buffer);
  private length = 0;
  private offset: number;
  private start = 0;
  private end = 0;

  /** `mostBytes` is the most that a run may unpack to. */
  constructor(
    private readonly source: ByteSource,
    private readonly lane: Lane,
    private readonly littleEndian: boolean,
    private readonly mostBytes: number,
  ) {
    this.offset = lane.offset + 4;
  }

  /** Moves to the next run. Returns false unless it and the chunk after it have sound headers. */
  find(): boolean {
    const { sizes, littleEndian } = this;
    this.run++;
    this.start = this.end;
    for (let at = 0; ; at += 2) {
      if (this.end + PROBE > this.length && !this.readOn()) return false;
      const packed = this.view.getUint32(this.end, littleEndian);
      const unpacked = this.view.getUint32(this.end + 4, littleEndian);
      if (!areChunkSizes(packed, unpacked) || !isZstdFrame(this.bytes, this.end + CHUNK_HEADER)) return false;
      if (at === sizes.length) return true;
      sizes[at] = packed;
      sizes[at + 1] = unpacked;
      this.end += CHUNK_HEADER + packed;
    }
  }

  /** The run's pages, if they are whole and not too many. They are valid until `unpacker` is used again. */
  unpack(unpacker: Unpacker): Uint8Array | undefined {
    const { sizes } = this;
    let length = 0;
    for (let at = 1; at < sizes.length; at += 2) {
      if (sizes[at] === 0 || sizes[at]! % this.lane.pageSize !== 0) return undefined;
      length += sizes[at]!;
    }
    if (length > this.mostBytes) return undefined;
    return unpacker.unpackAll(this.bytes.subarray(this.start, this.end), CHUNK_HEADER, sizes, length);
  }

  /** Reads from the start of the run to beyond the next header. Returns false if that is too far. */
  private readOn(): boolean {
    const { lane } = this;
    this.offset += this.start;
    this.end -= this.start;
    this.start = 0;
    const available = lane.offset + lane.size - this.offset;
    if (this.end + PROBE > Math.min(available, 2 * this.mostBytes)) return false;
    if (this.end + PROBE > this.bytes.length) {
      this.bytes = new Uint8Array(this.end + READ_BYTES);
      this.view = new DataView(this.bytes.buffer);
    }
    this.length = this.source.read(this.bytes.subarray(0, available), this.offset);
    return this.end + PROBE <= this.length;
  }
}
