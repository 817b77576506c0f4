// What every kind of work on other threads needs: how many to use, and how they open the same capture.

import { availableParallelism } from 'node:os';
import type { Worker } from 'node:worker_threads';
import { invalidArgument } from '../errors.js';
import type { StreamPlan } from '../parser/stream.js';
import { listOf, type Selection } from '../trace/selection.js';
import type { TaskOptions } from '../trace/task.js';
import type { OpenOptions, TraceFile } from '../trace/trace-file.js';

const MOST_THREADS_BY_DEFAULT = 8;
/** Below this much data, a thread costs more to start than it saves. */
const SMALLEST_SHARED_BYTES = 32 * 1024 * 1024;
const USUAL_COMPRESSION = 8;

/** How another thread can read an open capture: by its descriptor, or by its folder. */
export const locations = new WeakMap<TraceFile, number | string>();

export interface Reopening {
  readonly location: number | string;
  readonly options: OpenOptions;
}

/** Undefined if another thread would not see the same capture, as when a program has changed its Tep. */
export function reopeningOf(
  file: TraceFile,
  ...selections: Pick<Selection, 'filter' | 'exclude'>[]
): Reopening | undefined {
  const location = locations.get(file);
  const filters = selections.flatMap(({ filter, exclude }) => [...listOf(filter), ...listOf(exclude)]);
  if (
    location === undefined ||
    file.tep.revision !== file.openedRevision ||
    filters.some((filter) => typeof filter !== 'string')
  )
    return undefined;
  const { kallsyms, btf, define, hz, time } = file.options;
  return { location, options: { kallsyms, btf, define, hz, time } };
}

/** Leaves out what cannot be sent to another thread. */
export function plainData<Options extends object>(options: Options): Options {
  const isData = (value: unknown) => typeof value !== 'function' && !(value instanceof AbortSignal);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => isData(value))) as Options;
}

export function threadCount(plans: readonly StreamPlan[], { threads, sliceBlocks }: TaskOptions): number {
  if (threads !== undefined && !(Number.isInteger(threads) && threads > 0))
    throw invalidArgument('threads must be a whole number above 0');
  const bytes = plans.reduce(
    (sum, { data }) => sum + Math.min(data.size, data.source.size) * (data.codec ? USUAL_COMPRESSION : 1),
    0,
  );
  if (bytes < SMALLEST_SHARED_BYTES && sliceBlocks === undefined) return 1;
  return Math.min(threads ?? Math.min(availableParallelism(), MOST_THREADS_BY_DEFAULT), 64);
}

export async function startWorkers(jobs: readonly unknown[]): Promise<Worker[]> {
  const { Worker } = await import('node:worker_threads');
  // The program's own flags, such as --input-type or a loader, are not for this script.
  return jobs.map((workerData) => new Worker(new URL('./worker.js', import.meta.url), { workerData, execArgv: [] }));
}

export async function stopWorkers(workers: readonly Worker[]): Promise<void> {
  await Promise.all(workers.map((worker) => worker.terminate()));
}
