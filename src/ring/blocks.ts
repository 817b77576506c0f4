// One CPU's data, a block at a time: a run of pages from a plain file, or a chunk from a compressed one.

import type { Codec, PackedBytes } from '../bytes/codec.js';
import { readAt, type ByteSource } from '../bytes/source.js';
import { checkLimit, LIMITS } from '../limits.js';
import { viewOf } from '../seq/text.js';
import { areChunkSizes, CHUNK_HEADER, PROBE } from './chunk-header.js';

/** One CPU's pages: as they are, or in compressed chunks. */
export interface CpuData {
  readonly cpu: number;
  readonly source: ByteSource;
  readonly offset: number;
  readonly size: number;
  readonly codec: Codec | undefined;
}

export interface Loss {
  readonly code: 'DAMAGED' | 'TRUNCATED';
  readonly cause: string;
  readonly offset: number;
  readonly lostBytes: number;
}

/** The memory that blocks are read into, one after another. */
export class Window {
  bytes: Uint8Array = new Uint8Array(0);
  length = 0;
  private capacity = 0;
  /** Where the block is in the file. */
  offset = 0;
  /** If the window holds a run of blocks, where each after the first is: in the file, and in `bytes`. */
  laterBlocks: readonly { readonly offset: number; readonly start: number }[] = [];

  /** `budget` is shared by the windows of one cursor. */
  constructor(private readonly budget = { used: 0 }) {}

  reserve(size: number): void {
    if (size <= this.bytes.length) return;
    const capacity = Math.max(size, this.capacity);
    this.budget.used += capacity - this.capacity;
    checkLimit('the memory for one block of every CPU', this.budget.used, LIMITS.windowBytes, this.offset);
    this.bytes = this.memoryOf((this.capacity = capacity));
  }

  protected memoryOf(size: number): Uint8Array {
    return new Uint8Array(size);
  }
}

/** Chunks in a row that another thread has unpacked. Each is whole pages, so they can be walked as one. */
export interface UnpackedRun {
  /** The packed and the unpacked size of each chunk, in turn. */
  readonly sizes: Int32Array;
  copyTo(target: Uint8Array): void;
}

export interface Blocks {
  readonly count: number;
  /**
   * Returns false after the last block. A block that is lost is reported, and leaves the window empty.
   * `unpacked` starts with this block, and the window then gets all of it.
   */
  read(index: number, window: Window, report: (loss: Loss) => void, unpacked?: UnpackedRun): boolean;
}

const PLAIN_BLOCK = 64 * 1024;
/** A CPU with much of a large file is read with fewer system calls. Few CPUs can have that, so memory stays small. */
const BUSY_CPU = { block: 256 * 1024, leastBytes: 8 * 1024 * 1024, leastShare: 1 / 32 };

class PlainBlocks implements Blocks {
  private readonly blockSize: number;
  readonly count: number;

  constructor(
    private readonly data: CpuData,
    pageSize: number,
  ) {
    const isBusy = data.size >= Math.max(BUSY_CPU.leastBytes, BUSY_CPU.leastShare * data.source.size);
    this.blockSize = Math.max(pageSize, isBusy ? BUSY_CPU.block : PLAIN_BLOCK);
    this.count = Math.ceil(Math.max(0, Math.min(data.size, data.source.size - data.offset)) / this.blockSize);
  }

  read(index: number, window: Window, report: (loss: Loss) => void): boolean {
    const { source, offset, size } = this.data;
    const skipped = index * this.blockSize;
    // A short block has already reported everything after it.
    if (
      skipped >= size ||
      (index > 0 && window.offset === offset + skipped - this.blockSize && window.length < this.blockSize)
    ) {
      return false;
    }
    const wanted = Math.min(this.blockSize, size - skipped);
    window.offset = offset + skipped;
    window.reserve(wanted);
    const target = wanted === window.bytes.length ? window.bytes : window.bytes.subarray(0, wanted);
    window.length = window.offset < source.size ? source.read(target, window.offset) : 0;
    if (window.length < wanted) {
      const lostBytes = size - skipped - window.length;
      report({ code: 'TRUNCATED', cause: 'the file ends', offset: window.offset + window.length, lostBytes });
    }
    return window.length > 0;
  }
}

const SCAN_BYTES = 64 * 1024;
/** Several chunks of a few kilobytes each come with one system call. */
const READ_BYTES = 32 * 1024;

class PackedBlocks implements Blocks {
  /** Where each chunk found so far starts, and last where the next would. */
  private readonly starts: number[];
  private readonly end: number;
  private buffer = new Uint8Array(0);
  private buffered = { start: 0, length: 0 };
  private statedCount = 0;

  constructor(
    private readonly data: CpuData,
    private readonly codec: Codec,
    private readonly littleEndian: boolean,
  ) {
    this.starts = [data.offset + 4];
    this.end = data.offset + data.size;
    const count = readAt(data.source, data.offset, 4);
    if (count.length === 4 && data.size > 0) this.statedCount = viewOf(count).getUint32(0, littleEndian);
  }

  get count(): number {
    while (this.has(this.starts.length - 1)) this.step(this.starts.length - 1);
    return this.starts.length - 1;
  }

  read(index: number, window: Window, report: (loss: Loss) => void, unpacked?: UnpackedRun): boolean {
    window.laterBlocks = [];
    while (index >= this.starts.length && this.has(this.starts.length - 1)) this.step(this.starts.length - 1);
    if (unpacked && index < this.starts.length) return this.take(index, unpacked, window);
    if (!this.has(index)) return false;
    const chunk = this.step(index);
    window.offset = this.starts[index]!;
    window.length = 0;
    const lose = (code: Loss['code'], cause: string, lostBytes: number) =>
      report({ code, cause, offset: window.offset, lostBytes });
    const next = this.starts[index + 1]!;
    if (!chunk) {
      const cut = this.stored(window.offset, PROBE).length < PROBE;
      lose(cut ? 'TRUNCATED' : 'DAMAGED', cut ? 'the file ends' : 'a chunk has no valid header', next - window.offset);
      return true;
    }
    const packed = this.stored(chunk.offset, chunk.packed);
    if (packed.length < chunk.packed) {
      lose('TRUNCATED', 'the file ends inside a compressed chunk', Math.max(this.end, next) - window.offset);
      return false;
    }
    const bytes = this.codec.borrow(packed, chunk.unpacked);
    if (!bytes) {
      lose('DAMAGED', 'a chunk cannot be unpacked', next - window.offset);
      return true;
    }
    window.reserve(bytes.length);
    window.bytes.set(bytes);
    window.length = bytes.length;
    return true;
  }

  /** The other thread has found the same chunks as this one would, so the file need not be read at all. */
  private take(index: number, { sizes, copyTo }: UnpackedRun, window: Window): true {
    const { starts } = this;
    const laterBlocks = [];
    window.offset = starts[index]!;
    window.length = 0;
    for (let block = index, at = 0; at < sizes.length; block++, at += 2) {
      if (block > index) laterBlocks.push({ offset: starts[block]!, start: window.length });
      starts[block + 1] ??= starts[block]! + CHUNK_HEADER + sizes[at]!;
      window.length += sizes[at + 1]!;
    }
    window.laterBlocks = laterBlocks;
    window.reserve(window.length);
    copyTo(window.bytes.subarray(0, window.length));
    return true;
  }

  /** A chunk that the count promises is taken even past the end: some writers state the size 4 bytes short. */
  private has(index: number): boolean {
    const start = this.starts[index];
    return start !== undefined && (start + CHUNK_HEADER < this.end || this.isPromised(index, start));
  }

  private isPromised(index: number, start: number): boolean {
    return index < this.statedCount && this.chunkAt(start) !== undefined;
  }

  /** Reads a chunk's header, and notes where the next one is. */
  private step(index: number): PackedBytes | undefined {
    const start = this.starts[index]!;
    const chunk = this.chunkAt(start);
    if (index + 1 < this.starts.length) return chunk;
    const next = chunk && chunk.offset + chunk.packed;
    const trusted =
      next !== undefined &&
      (next + CHUNK_HEADER >= Math.min(this.end, this.data.source.size)
        ? next <= this.end + 4 || this.isPromised(index + 1, next)
        : this.chunkAt(next) !== undefined);
    this.starts.push(trusted ? next : this.resume(start, chunk));
    return chunk;
  }

  /** After a size that leads nowhere, the next chunk is found by its codec's magic. */
  private resume(start: number, chunk: PackedBytes | undefined): number {
    const limit = Math.min(this.end, this.data.source.size);
    const stated = chunk ? chunk.offset + chunk.packed : Infinity;
    for (let from = start + PROBE; from < limit; from += SCAN_BYTES) {
      const bytes = readAt(this.data.source, from, Math.min(SCAN_BYTES + 3, limit - from));
      for (let at = 0; at < Math.min(SCAN_BYTES, bytes.length); at++) {
        const header = from + at - CHUNK_HEADER;
        if (!this.codec.startsAt(bytes, at) || !this.chunkAt(header)) continue;
        return Math.min(header, stated);
      }
    }
    return Math.min(this.end, stated);
  }

  /** Up to `length` bytes of the file, valid until the next call. */
  private stored(start: number, length: number): Uint8Array {
    const from = start - this.buffered.start;
    if (from >= 0 && from + length <= this.buffered.length) return this.buffer.subarray(from, from + length);
    const size = Math.max(0, Math.min(Math.max(length, READ_BYTES), this.data.source.size - start));
    // A buffer that grew for one large chunk is not kept.
    if (size > this.buffer.length || this.buffer.length > 2 * Math.max(size, READ_BYTES))
      this.buffer = new Uint8Array(size);
    this.buffered = { start, length: size && this.data.source.read(this.buffer.subarray(0, size), start) };
    return this.buffer.subarray(0, Math.min(length, this.buffered.length));
  }

  private chunkAt(start: number): PackedBytes | undefined {
    const probe = this.stored(start, PROBE);
    if (probe.length < PROBE) return undefined;
    const view = viewOf(probe);
    const packed = view.getUint32(0, this.littleEndian);
    const unpacked = view.getUint32(4, this.littleEndian);
    const plausible = areChunkSizes(packed, unpacked) && this.codec.startsAt(probe, CHUNK_HEADER);
    return plausible ? { offset: start + CHUNK_HEADER, packed, unpacked } : undefined;
  }
}

/** Where the chunks are is worth keeping between cursors. */
const opened = new WeakMap<CpuData, Blocks>();

export function blocksOf(data: CpuData, pageSize: number, bigEndian: boolean): Blocks {
  let blocks = opened.get(data);
  blocks ??= data.codec ? new PackedBlocks(data, data.codec, !bigEndian) : new PlainBlocks(data, pageSize);
  opened.set(data, blocks);
  return blocks;
}
