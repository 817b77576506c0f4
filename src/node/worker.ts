// The script of a worker thread, which the build bundles and embeds. It only unpacks, so it is a few kilobytes.

import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { Unpacker } from '../bytes/libzstd.js';
import { BlockRing, keepFilling, LEAD, type RingMemory } from './block-rings.js';
import { FileSource } from './files.js';
import { RunReader, type Lane } from './run-reader.js';
import { BUSY, GONE, IDLE, IDLE_MS, leaveIdle, type WorkerSetup } from './worker-state.js';

export interface WorkerJob {
  readonly descriptor: number;
  readonly bigEndian: boolean;
  readonly rings: RingMemory;
  readonly lanes: readonly Lane[];
}

const { zstd, state } = workerData as WorkerSetup;
const unpacker = new Unpacker(zstd);

function unpackChunks({ descriptor, bigEndian, lanes, rings }: WorkerJob): void {
  const source = new FileSource(descriptor, false);
  const unfinished = new Map(
    lanes.map((lane) => [new RunReader(source, lane, !bigEndian, rings.slotBytes), new BlockRing(rings, lane.ring)]),
  );
  keepFilling(rings, () => {
    let isBusy = false;
    unfinished.forEach((ring, reader) => {
      const { wanted } = ring;
      const run = reader.run < wanted ? wanted + LEAD : reader.run + 1;
      if (run >= wanted + rings.slotsPerRing) return;
      isBusy = true;
      while (reader.run < run) if (!reader.find()) return void unfinished.delete(reader);
      const pages = reader.unpack(unpacker);
      if (pages) ring.publish(run, reader.sizes, pages);
    });
    return unfinished.size === 0 ? 'done' : isBusy ? 'busy' : 'waiting';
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
