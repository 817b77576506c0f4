// Gives the core's memos (core/memo.ts) their memory, up to a limit for all of one pass.

import { Memo } from '../generated/core.js';
import type { Core } from './core-instance.js';

const MOST_BYTES = 16 * 1024 * 1024;

export class Memos {
  private readonly empty;
  private readonly callbacks: Pick<Memo, 'allocate' | 'release'>;
  private usedBytes = 0;

  constructor(private readonly core: Core) {
    this.empty = { entries: core.allocate(64), slots: 0, entryBytes: 0, hashShift: 0, offsetMask: 0, count: 0 };
    this.callbacks = {
      allocate: core.register((size) => this.allocate(size)),
      release: core.register((address, size) => (this.release(address, size), 0)),
    };
  }

  /** `credit` is 8 for each different key that may come before any repeats. */
  create(credit: bigint): Memo {
    return this.core.create(Memo, { credit, entries: this.empty.entries, ...this.callbacks });
  }

  forget(memo: Memo): void {
    this.release(memo.entries, memo.slots * memo.entryBytes);
    Object.assign(memo, this.empty).revision++;
  }

  free(memo: Memo): void {
    this.forget(memo);
    this.core.free(memo.address, Memo.bytes);
  }

  private allocate(size: number): number {
    if (this.usedBytes + size > MOST_BYTES) return 0;
    this.usedBytes += size;
    return this.core.allocate(size);
  }

  private release(address: number, size: number): void {
    if (size === 0) return;
    this.usedBytes -= size;
    this.core.free(address, size);
  }
}
