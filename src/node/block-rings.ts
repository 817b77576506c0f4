// How unpacked chunks get from a worker thread to a cursor: each CPU has a ring of slots in shared memory. A slot holds
// a run of chunks, since handing over costs as much for one chunk as for several.
//
// The cursor never waits. It unpacks a run that is not ready by itself, and the worker then jumps ahead of it. So the
// worker may be slow, late or gone, and damage is met in order.

import type { UnpackedRun } from '../ring/blocks.js';
import { IDLE_MS } from './worker-state.js';

/** Run 0 is the first chunks of a CPU, run 1 the next, and so on. */
export const CHUNKS_PER_RUN = 4;
/** How many runs ahead of the cursor a worker that has fallen behind starts again. */
export const LEAD = 1;
/** Waking a worker would cost the cursor a system call, so the worker looks again by itself, as often as that pays. */
const SHORTEST_WAIT_MS = 0.25;
const LONGEST_WAIT_MS = 4;
/** If the cursor took fewer than this during a wait, the next wait is longer. */
const FEW_RUNS = 4;

/** The control words: these two, and then for each CPU the run wanted, and each slot's run and its chunks' sizes. */
const [PROGRESS, STOP, FIRST_RING] = [0, 1, 2];
const SLOT_WORDS = 1 + 2 * CHUNKS_PER_RUN;

/** A typed array's `set` goes through shared memory a word at a time, and a Buffer's `fill` does not. */
function copyShared(source: Uint8Array, target: Uint8Array): void {
  Buffer.prototype.fill.call(target, source);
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
    const runs = Atomics.load(control, PROGRESS) - progress;
    idle = runs === 0 ? idle + wait : 0;
    wait = Math.min(Math.max(runs < FEW_RUNS ? 2 * wait : wait / 2, SHORTEST_WAIT_MS), LONGEST_WAIT_MS);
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

  /** Says that the cursor is at this run, and returns it if it is ready. It stays until a later one is wanted. */
  want(run: number): UnpackedRun | undefined {
    const { control } = this.memory;
    Atomics.store(control, this.base, run);
    Atomics.add(control, PROGRESS, 1);
    const word = this.wordOf(run);
    if (Atomics.load(control, word) !== run + 1) return undefined;
    const sizes = control.subarray(word + 1, word + SLOT_WORDS);
    return { sizes, copyTo: (target) => copyShared(this.slotOf(run, target.length), target) };
  }

  /** `bytes` must fit in a slot. */
  publish(run: number, sizes: Int32Array, bytes: Uint8Array): void {
    const { control } = this.memory;
    copyShared(bytes, this.slotOf(run, bytes.length));
    control.set(sizes, this.wordOf(run) + 1);
    Atomics.store(control, this.wordOf(run), run + 1);
  }

  private wordOf(run: number): number {
    return this.base + 1 + SLOT_WORDS * (run % this.memory.slotsPerRing);
  }

  private slotOf(run: number, length: number): Uint8Array {
    const { slots, slotsPerRing, slotBytes } = this.memory;
    const start = (this.index * slotsPerRing + (run % slotsPerRing)) * slotBytes;
    return slots.subarray(start, start + length);
  }
}
