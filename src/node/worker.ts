// The script of a worker thread, which the build bundles and embeds. It only unpacks, so it is a few kilobytes.

import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { isZstdFrame, Unpacker } from '../bytes/libzstd.js';
import { blocksOf, Window, type CpuData } from '../ring/blocks.js';
import { BlockRing, keepFilling, LEAD, type RingMemory } from './block-rings.js';
import { FileSource } from './files.js';
import { BUSY, GONE, IDLE, IDLE_MS, leaveIdle, type WorkerSetup } from './worker-state.js';

/** One CPU's chunks, and the number of its ring. */
export type Lane = Pick<CpuData, 'cpu' | 'offset' | 'size'> & { readonly ring: number };

export interface WorkerJob {
  readonly descriptor: number;
  readonly bigEndian: boolean;
  readonly rings: RingMemory;
  readonly lanes: readonly Lane[];
}

const { zstd, state } = workerData as WorkerSetup;
const unpacker = new Unpacker(zstd);
const borrow = unpacker.unpack.bind(unpacker);
const codec = { startsAt: isZstdFrame, borrow, unpack: borrow };

function unpackChunks({ descriptor, bigEndian, lanes, rings }: WorkerJob): void {
  const source = new FileSource(descriptor, false);
  const window = new Window();
  let readers = lanes.map((lane) => ({
    blocks: blocksOf({ ...lane, source, codec }, 0, bigEndian),
    ring: new BlockRing(rings, lane.ring),
    next: 0,
    isDone: false,
  }));
  keepFilling(rings, () => {
    let isBusy = false;
    for (const reader of readers) {
      const { wanted } = reader.ring;
      if (reader.next <= wanted) reader.next = wanted + LEAD;
      if (reader.next >= wanted + rings.slotsPerRing) continue;
      isBusy = true;
      reader.isDone = !reader.blocks.read(reader.next, window, () => undefined);
      if (!reader.isDone && window.length > 0) reader.ring.publish(reader.next, window);
      reader.next++;
    }
    readers = readers.filter((reader) => !reader.isDone);
    return readers.length === 0 ? 'done' : isBusy ? 'busy' : 'waiting';
  });
}

try {
  while (Atomics.wait(state, 0, IDLE, IDLE_MS) !== 'timed-out' || !leaveIdle(state, GONE)) {
    // The job is posted a moment after the worker has been claimed.
    const posted = receiveMessageOnPort(parentPort!);
    if (!posted) Atomics.wait(state, 0, BUSY, 1);
    else {
      unpackChunks(posted.message);
      Atomics.store(state, 0, IDLE);
    }
  }
} finally {
  Atomics.store(state, 0, GONE);
}
