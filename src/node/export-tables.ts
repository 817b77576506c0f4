// A Hive-partitioned dataset: OUT/event=sched_switch/capture=boot/data.parquet.
// Threads share the events between them. Each reads every record, so all agree on the rows' positions.

import { createHash } from 'node:crypto';
import { closeSync, existsSync, mkdirSync, openSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { columnBatches, type ColumnStyle } from '../analysis/columns.js';
import { namedColumns } from '../analysis/table-builder.js';
import type { Metadata, TableEncoder } from '../analysis/table-file.js';
import { TraceEventError } from '../errors.js';
import type { TepEvent } from '../format/event.js';
import { HOST_IS_BIG_ENDIAN } from '../format/field.js';
import { Cursor } from '../parser/cursor.js';
import { encodeText } from '../seq/text.js';
import type { Selection } from '../trace/selection.js';
import { sequence } from '../trace/sequence.js';
import { withProgress, type TaskOptions } from '../trace/task.js';
import type { TraceFile } from '../trace/trace-file.js';
import { io, writeAll } from './files.js';
import { subfolders } from './folder.js';
import { existsError, publish, withStaging } from './staging.js';
import { plainData, reopeningOf, threadCount, withWorkers } from './threads.js';

export type TableFormat = 'parquet' | 'arrow';

/** One thread's part of an export. */
export interface TableShare {
  readonly format: TableFormat;
  readonly options: Selection & ColumnStyle;
  readonly staging: string;
  readonly thread: number;
  readonly threads: number;
  /** The threads of the frequent events, by ID. The rest go by their IDs. */
  readonly owners: ReadonlyMap<number, number>;
}

const LONGEST_NAME = 120;
const SAMPLED_RECORDS = 50_000;

/** Percent-encoded as Hive does it, so that no name holds a slash. */
export function partitionValue(name: string): string {
  const encode = (text: string) =>
    Array.from(encodeText(text), (byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`).join('');
  const encoded = name.replace(/[^\w.-]+/g, encode);
  if (encoded.length <= LONGEST_NAME) return encoded;
  return `${encoded.slice(0, LONGEST_NAME - 20).replace(/%.?$/, '')}-${createHash('sha256').update(name).digest('hex').slice(0, 16)}`;
}

function metadataOf({ info }: TraceFile, { system, name, format }: TepEvent): Metadata {
  const clocks = new Set(info.buffers.flatMap(({ clock }) => clock ?? []));
  return {
    'traceevent.system': system,
    'traceevent.event': name,
    'traceevent.format': format,
    'traceevent.clock': [...clocks].join(),
  };
}

/** No file stays open, since a capture can have more events than a process may have descriptors. */
function append(path: string, parts: readonly Uint8Array[]): void {
  io('write the table', () => {
    const descriptor = openSync(path, 'a');
    try {
      for (const part of parts) writeAll(descriptor, part);
    } finally {
      closeSync(descriptor);
    }
  });
}

const stagedPath = (staging: string, id: number): string => join(staging, `${id}.partial`);

/** Returns the IDs of the events that it staged a file for. */
export async function writeTables(file: TraceFile, share: TableShare, options: TaskOptions): Promise<number[]> {
  const Encoder =
    share.format === 'arrow'
      ? (await import('../analysis/arrow.js')).ArrowEncoder
      : (await import('../analysis/parquet.js')).ParquetEncoder;
  const encoders = new Map<TepEvent, TableEncoder>();
  const cursor = file.cursor(share.options, { pauses: true });
  const isOwn = ({ id }: TepEvent) => (share.owners.get(id) ?? id % share.threads) === share.thread;
  const batches = withProgress(columnBatches(cursor, share.options, isOwn), cursor, options.onProgress);
  for await (const batch of sequence(() => batches, options)) {
    const { event } = batch;
    if (!encoders.has(event)) {
      encoders.set(event, new Encoder(metadataOf(file, event)));
      rmSync(stagedPath(share.staging, event.id), { force: true });
    }
    append(stagedPath(share.staging, event.id), encoders.get(event)!.add(namedColumns(batch), batch.length));
  }
  for (const [{ id }, encoder] of encoders) append(stagedPath(share.staging, id), encoder.finish());
  return [...encoders.keys()].map(({ id }) => id);
}

/** Gives each event of the first records, the heaviest first, to the thread that has least. */
function balance(file: TraceFile, selection: Selection, threads: number): Map<number, number> {
  const weights = new Map<number, number>();
  file.warnings.withoutDamage(() => {
    const cursor = new Cursor(file.plans(selection, { pauses: true }), { closed: false });
    for (let count = 0; count < SAMPLED_RECORDS && cursor.next(); count += cursor.isPaused ? 1000 : 1) {
      if (!cursor.isPaused) weights.set(cursor.event.id, (weights.get(cursor.event.id) ?? 0) + cursor.size + 32);
    }
  });
  const loads = new Array<number>(threads).fill(0);
  const owners = new Map<number, number>();
  for (const [id, weight] of [...weights].sort(([, a], [, b]) => b - a)) {
    const lightest = loads.indexOf(Math.min(...loads));
    loads[lightest]! += weight;
    owners.set(id, lightest);
  }
  return owners;
}

/** Undefined if the worker failed. Its share is then done here, where a real fault shows as itself. */
function resultOf(worker: Worker): Promise<number[] | undefined> {
  return new Promise((resolve) => worker.on('message', resolve).on('exit', () => resolve(undefined)));
}

async function stage(
  file: TraceFile,
  format: TableFormat,
  staging: string,
  options: Selection & ColumnStyle & TaskOptions,
): Promise<number[]> {
  const reopening = reopeningOf(file, options);
  const threads = reopening ? threadCount(file, file.plans(options), options) : 1;
  const owners = threads > 1 ? balance(file, options, threads) : new Map<number, number>();
  const [own, ...others] = Array.from({ length: threads }, (_, thread) => ({
    format,
    options: plainData(options),
    staging,
    thread,
    threads,
    owners,
  }));
  return withWorkers(
    file,
    others.map((tables) => ({ ...reopening, tables })),
    async (workers) => {
      const results = workers.map(resultOf);
      const ids = await writeTables(file, own!, options);
      for (const [index, result] of results.entries())
        ids.push(...((await result) ?? (await writeTables(file, others[index]!, options))));
      options.signal?.throwIfAborted();
      return ids;
    },
  );
}

/** The files that an earlier export of this capture left. */
export function existingTables(out: string, capture: string, format: TableFormat): string[] {
  const partitions = subfolders(out).filter((name) => name.startsWith('event='));
  return partitions
    .map((name) => join(out, name, `capture=${partitionValue(capture)}`, `data.${format}`))
    .filter(existsSync);
}

/** An event goes by its name, unless other events share that. */
function tableNames(events: readonly TepEvent[], all: readonly TepEvent[]): string[] {
  const used = new Set<string>();
  return events.map(({ system, name, id }) => {
    const isShared = all.some((other) => other.name === name && other.id !== id);
    let table = isShared ? `${system}.${name}` : name;
    while (used.has(table.toLowerCase())) table += `.${id}`;
    used.add(table.toLowerCase());
    return table;
  });
}

export async function exportTables(
  file: TraceFile,
  capture: string,
  options: { format: TableFormat; out: string; force: boolean } & Selection & ColumnStyle & TaskOptions,
): Promise<string[]> {
  const { format, out, force } = options;
  if (HOST_IS_BIG_ENDIAN)
    throw new TraceEventError('UNSUPPORTED', `${format} can be written only on a little-endian machine`);
  io(`create ${out}`, () => mkdirSync(out, { recursive: true }));
  return withStaging(out, async (staging) => {
    const ids = (await stage(file, format, staging, options)).sort((a, b) => a - b);
    const names = tableNames(
      ids.map((id) => file.tep.eventOrStandIn(id)),
      file.tep.listEvents(),
    );
    const paths = names.map((name) =>
      join(out, `event=${partitionValue(name)}`, `capture=${partitionValue(capture)}`, `data.${format}`),
    );
    const earlier = existingTables(out, capture, format);
    if (earlier.length > 0 && !force) throw existsError(earlier[0]!);
    ids.forEach((id, index) => publish(stagedPath(staging, id), paths[index]!, force));
    for (const stale of earlier.filter((path) => !paths.includes(path))) removeTable(stale);
    return paths;
  });
}

function removeTable(path: string): void {
  io(`remove ${path}`, () => rmSync(path));
  try {
    rmdirSync(dirname(path));
    rmdirSync(dirname(dirname(path)));
  } catch {
    // Another format or another capture is still there.
  }
}
