// The script of every worker thread.

import { parentPort, workerData } from 'node:worker_threads';
import type { TaskSpec } from '../trace/task-spec.js';
import type { TableShare } from './export-tables.js';
import { reopen } from './open.js';
import { serveSlices } from './slice-worker.js';
import type { Reopening } from './threads.js';

async function work(job: Reopening & ({ slices: TaskSpec } | { tables: TableShare })): Promise<void> {
  const file = await reopen(job);
  if ('slices' in job) return serveSlices(file, job.slices, parentPort!);
  const { writeTables } = await import('./export-tables.js');
  parentPort!.postMessage(await writeTables(file, job.tables, {}));
}

void work(workerData);
