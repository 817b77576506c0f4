// Unpacking on worker threads, ahead of the thread that reads the records. It is all that other threads do: a thread
// that only unpacks has nothing to set up, and the core needs no help with the rest.

import { availableParallelism } from 'node:os';
import { blocksOf, type Blocks } from '../ring/blocks.js';
import type { StreamPlan } from '../ring/stream.js';
import type { ReadAhead } from '../trace/trace-file.js';
import { BlockRing, CHUNKS_PER_RUN, ringMemory, stopRings, type RingMemory } from './block-rings.js';
import type { FileSource } from './files.js';
import { offerJob, prepareWorker } from './worker-pool.js';

/** More would only wait for the thread that reads. */
const MOST_WORKERS = 2;
/** Below this, a thread costs more to start than it saves. */
const SMALLEST_PACKED_DATA = 2 * 1024 * 1024;
/** A file of this size is likely to have that much, after its symbols, formats and BTF. */
const SMALLEST_LIKELY_FILE = 8 * 1024 * 1024;
/** trace-cmd's chunks are ten pages. */
const PAGES_PER_SLOT = 10 * CHUNKS_PER_RUN;
const MOST_SHARED_BYTES = 48 * 1024 * 1024;
/** A deep ring lasts through a pause of the worker. With many CPUs each ring is read more slowly, and may be shallow. */
const [FEWEST_SLOTS, MOST_SLOTS] = [3, 8];
/** A cursor that is left after a record or two starts nothing. */
const BLOCKS_BEFORE_START = 2;

/** Starts a worker for a zstd capture that is about to be opened, so that it is ready when the first pass is. */
export function expectCapture(source: FileSource, threads = availableParallelism()): void {
  if (threads > 1 && source.size >= SMALLEST_LIKELY_FILE) prepareWorker();
}

export class ThreadedReadAhead implements ReadAhead {
  private readonly workers: number;
  /** The rings of the passes that may still be running. Those of a pass that was dropped go with it. */
  private running: WeakRef<RingMemory>[] = [];

  /** `source` is a zstd trace.dat. `threads` counts this one. */
  constructor(
    private readonly source: FileSource,
    threads = availableParallelism(),
  ) {
    this.workers = Math.min(threads - 1, MOST_WORKERS);
  }

  prepare(plans: readonly StreamPlan[]): readonly StreamPlan[] {
    const rings = this.workers > 0 && ringsFor(plans);
    if (!rings) return plans;
    let reads = 0;
    return plans.map((plan, index) => {
      const [own, ring] = [blocksOf(plan.data, plan.pageSize, plan.tep.bigEndian), new BlockRing(rings, index)];
      const read: Blocks['read'] = (block, window, report) => {
        const unpacked = block % CHUNKS_PER_RUN === 0 ? ring.want(block / CHUNKS_PER_RUN) : undefined;
        if (++reads === plans.length + BLOCKS_BEFORE_START) this.start(plans, rings);
        return own.read(block, window, report, unpacked);
      };
      return { ...plan, blocks: { read } };
    });
  }

  stop(): void {
    for (const rings of this.running.flatMap((each) => each.deref() ?? [])) stopRings(rings);
  }

  private start(plans: readonly StreamPlan[], rings: RingMemory): void {
    const lanes = plans.map(({ data: { offset, size }, pageSize }, ring) => ({ offset, size, pageSize, ring }));
    const count = Math.min(this.workers, lanes.length);
    const file = { descriptor: this.source.descriptor, bigEndian: plans[0]!.tep.bigEndian };
    this.running = [...this.running.filter((each) => each.deref()), new WeakRef(rings)];
    for (let index = 0; index < count; index++)
      offerJob({ ...file, rings, lanes: lanes.filter(({ ring }) => ring % count === index) });
  }
}

/** Only for a pass over all of a large capture. A window of time is found by seeking, and is short as a rule. */
function ringsFor(plans: readonly StreamPlan[]): RingMemory | undefined {
  const isWhole = plans.every(({ from, to, data }) => data.codec && (from ?? to) === undefined);
  const packedBytes = plans.reduce((sum, { data }) => sum + Math.min(data.size, data.source.size), 0);
  if (!isWhole || packedBytes < SMALLEST_PACKED_DATA) return undefined;
  const slotBytes = PAGES_PER_SLOT * plans.reduce((most, { pageSize }) => Math.max(most, pageSize), 0);
  const slots = Math.min(Math.floor(MOST_SHARED_BYTES / (plans.length * slotBytes)), MOST_SLOTS);
  return slots < FEWEST_SLOTS ? undefined : ringMemory(plans.length, slots, slotBytes);
}
