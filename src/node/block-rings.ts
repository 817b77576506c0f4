// How unpacked blocks get from a worker thread to a cursor: each CPU has a ring of slots in shared memory.
//
// The cursor never waits. It unpacks a block that is not ready by itself, and the worker then jumps ahead of it. So
// the worker may be slow, late or gone, and damage is met in order.

import type { UnpackedBlock, Window } from '../ring/blocks.js';
import { IDLE_MS } from './worker-state.js';

/** How far ahead of the cursor a worker that has fallen behind starts again. */
export const LEAD = 4;
/** Waking a worker would cost the cursor a system call, so the worker looks again by itself, as often as that pays. */
const SHORTEST_WAIT_MS = 0.25;
const LONGEST_WAIT_MS = 4;

/** The control words: these two, and then for each CPU the block wanted, and each slot's block, length and span. */
const [PROGRESS, STOP, FIRST_RING] = [0, 1, 2];
const SLOT_WORDS = 3;

/** A typed array's own `set` goes through shared memory a word at a time. */
function copyShared(source: Uint8Array, start: number, length: number, target: Uint8Array, at: number): void {
  Buffer.prototype.copy.call(source, target, at, start, start + length);
}

export interface RingMemory {
  readonly control: Int32Array;
  readonly slots: Uint8Array;
  readonly slotsPerRing: number;
  readonly slotBytes: number;
}

export function ringMemory(rings: number, slotsPerRing: number, slotBytes: number): RingMemory {
  const words = FIRST_RING + rings * (1 + SLOT_WORDS * slotsPerRing);
  const control = new Int32Array(new SharedArrayBuffer(4 * words));
  const slots = new Uint8Array(new SharedArrayBuffer(rings * slotsPerRing * slotBytes));
  return { control, slots, slotsPerRing, slotBytes };
}

export function stopRings({ control }: RingMemory): void {
  Atomics.store(control, STOP, 1);
  Atomics.notify(control, STOP);
}

/** The worker's loop. An abandoned cursor cannot say so, so this ends when the cursor has not moved for a while. */
export function keepFilling({ control }: RingMemory, fill: () => 'busy' | 'waiting' | 'done'): void {
  for (let [wait, idle] = [SHORTEST_WAIT_MS, 0]; Atomics.load(control, STOP) === 0 && idle < IDLE_MS;) {
    const progress = Atomics.load(control, PROGRESS);
    const state = fill();
    if (state === 'done') return;
    if (state === 'busy') continue;
    Atomics.wait(control, STOP, 0, wait);
    const blocks = Atomics.load(control, PROGRESS) - progress;
    idle = blocks === 0 ? idle + wait : 0;
    wait = Math.min(Math.max(blocks < LEAD ? 2 * wait : wait / 2, SHORTEST_WAIT_MS), LONGEST_WAIT_MS);
  }
}

export class BlockRing {
  private readonly base: number;

  constructor(
    private readonly memory: RingMemory,
    private readonly index: number,
  ) {
    this.base = FIRST_RING + index * (1 + SLOT_WORDS * memory.slotsPerRing);
  }

  get wanted(): number {
    return Atomics.load(this.memory.control, this.base);
  }

  /** Says that the cursor is at this block, and returns it if it is ready. It stays until a later one is wanted. */
  want(block: number): UnpackedBlock | undefined {
    const { control, slots } = this.memory;
    Atomics.store(control, this.base, block);
    Atomics.add(control, PROGRESS, 1);
    const word = this.wordOf(block);
    if (Atomics.load(control, word) !== block + 1) return undefined;
    const [start, length] = [this.startOf(block), control[word + 1]!];
    const copyTo = (target: Uint8Array) => copyShared(slots, start, length, target, 0);
    return { length, span: control[word + 2]!, copyTo };
  }

  /** A block that is too large for a slot is left to the cursor. */
  publish(block: number, { bytes, length, span }: Window): void {
    const { control, slots, slotBytes } = this.memory;
    if (length > slotBytes || span !== (span | 0)) return;
    copyShared(bytes, 0, length, slots, this.startOf(block));
    control[this.wordOf(block) + 1] = length;
    control[this.wordOf(block) + 2] = span;
    Atomics.store(control, this.wordOf(block), block + 1);
  }

  private wordOf(block: number): number {
    return this.base + 1 + SLOT_WORDS * (block % this.memory.slotsPerRing);
  }

  private startOf(block: number): number {
    const { slotsPerRing, slotBytes } = this.memory;
    return (this.index * slotsPerRing + (block % slotsPerRing)) * slotBytes;
  }
}
