import { closeSync, existsSync, openSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { csvHeader } from '../analysis/rows.js';
import { TimelineWriter } from '../analysis/timeline-writer.js';
import { Timeline } from '../analysis/timeline.js';
import { invalidArgument } from '../errors.js';
import { RECORDS_PER_PAUSE } from '../parser/cursor.js';
import { ByteWriter } from '../seq/byte-writer.js';
import { encodeText } from '../seq/text.js';
import { RowsTask } from '../trace/analysis-tasks.js';
import { withOwnFilters, type Selection } from '../trace/selection.js';
import { CHUNK_BYTES, drain, withProgress, type ByteSink, type TaskOptions } from '../trace/task.js';
import type { TraceFile } from '../trace/trace-file.js';
import { reportSources, Trace, type AnyTrace, type TraceInputs } from '../trace/trace.js';
import { existingTables, exportTables } from './export-tables.js';
import { io, writeAll } from './files.js';
import { existsError, publish, withStaging } from './staging.js';

export const EXPORT_FORMATS = ['parquet', 'arrow', 'jsonl', 'csv', 'chrome'] as const;

export interface ExportOptions extends Selection, TaskOptions {
  readonly format: (typeof EXPORT_FORMATS)[number];
  /** A folder for Parquet and Arrow; for the others a file, or a function that takes the bytes. */
  readonly out: string | ByteSink;
  /** Replaces what an earlier export left. */
  readonly force?: boolean | undefined;
  /** Gives function pointers as symbol names. */
  readonly symbols?: boolean | undefined;
}

interface Job {
  readonly file: TraceFile;
  readonly name: string;
  readonly options: ExportOptions;
}

async function fieldNamesOf(jobs: readonly Job[]): Promise<string[]> {
  const names = new Set<string>();
  for (const { file, options } of jobs) {
    const { events } = await new Trace(file).stats({ ...options, onProgress: undefined });
    for (const { id } of events) for (const field of file.tep.eventOrStandIn(id).fields) names.add(field.name);
  }
  return [...names];
}

async function writeRows(jobs: readonly Job[], format: 'jsonl' | 'csv', write: ByteSink): Promise<void> {
  const fieldNames = format === 'csv' ? await fieldNamesOf(jobs) : undefined;
  if (fieldNames) await write(encodeText(csvHeader(fieldNames, jobs.length > 1)));
  for (const { file, name, options } of jobs) {
    const style = { format, fieldNames, symbols: options.symbols, capture: jobs.length > 1 ? name : undefined };
    await file.run(new RowsTask(file, style, options), { kind: 'rows', options, style }, write, options);
  }
}

async function writeTimeline(jobs: readonly Job[], write: ByteSink): Promise<void> {
  const out = new ByteWriter();
  const writer = new TimelineWriter(out);
  for (const [index, { file, name, options }] of jobs.entries()) {
    const timeline = new Timeline(file.tep, writer, index, jobs.length > 1 ? name : '');
    const cursor = file.cursor(options, { pauses: true });
    const steps = function* () {
      for (let count = 1; cursor.next(); count++) {
        if (!cursor.isPaused) timeline.add(cursor);
        if (out.length >= CHUNK_BYTES) {
          yield out.bytes.subarray(0, out.length);
          out.reset();
        } else if (cursor.isPaused || count % RECORDS_PER_PAUSE === 0) yield;
      }
    };
    await drain(withProgress(steps(), cursor, options.onProgress), write, options);
    timeline.finish();
  }
  writer.finish();
  await write(out.toBytes());
}

async function writeFile(
  path: string,
  mode: string,
  shownAs: string,
  produce: (write: ByteSink) => Promise<void>,
): Promise<void> {
  const descriptor = io(`write ${shownAs}`, () => openSync(path, mode));
  try {
    await produce((bytes) => io(`write ${shownAs}`, () => writeAll(descriptor, bytes)));
  } finally {
    io(`write ${shownAs}`, () => closeSync(descriptor));
  }
}

async function toFile(path: string, force: boolean, produce: (write: ByteSink) => Promise<void>): Promise<void> {
  const stats = existsSync(path) ? statSync(path) : undefined;
  if (stats?.isDirectory()) throw invalidArgument(`${path} is a folder, and this format is one file`);
  // A pipe or a device such as /dev/null is written to, never replaced.
  if (stats && !stats.isFile()) return writeFile(path, 'w', path, produce);
  if (stats && !force) throw existsError(path);
  await withStaging(dirname(path), async (staging) => {
    await writeFile(join(staging, 'partial'), 'wx', path, produce);
    publish(join(staging, 'partial'), path, force);
  });
}

function jobsOf(inputs: TraceInputs, options: ExportOptions): Job[] {
  const sources = reportSources(inputs);
  const jobs = sources.map((source, index) => {
    const onProgress =
      options.onProgress && ((fraction: number) => options.onProgress!((index + fraction) / sources.length));
    return {
      file: source.file,
      name: source.name ?? `${index + 1}`,
      options: { ...withOwnFilters(options, source), onProgress },
    };
  });
  const twin = jobs.find(({ name }, index) => jobs.findIndex((other) => other.name === name) < index);
  if (twin) throw invalidArgument(`two captures are named '${twin.name}'`);
  // A mistake in any selection is found before anything is written.
  for (const job of jobs) job.file.plans(job.options);
  return jobs;
}

export async function exportTrace(inputs: AnyTrace | TraceInputs, options: ExportOptions): Promise<string[]> {
  const { format, out, force = false } = options;
  if (!EXPORT_FORMATS.includes(format)) throw invalidArgument(`the format is one of ${EXPORT_FORMATS.join(', ')}`);
  const jobs = jobsOf([inputs].flat(), options);
  if (format !== 'parquet' && format !== 'arrow') {
    const produce = (write: ByteSink) =>
      format === 'chrome' ? writeTimeline(jobs, write) : writeRows(jobs, format, write);
    await (typeof out === 'string' ? toFile(out, force, produce) : produce(out));
    return typeof out === 'string' ? [out] : [];
  }
  if (typeof out !== 'string')
    throw invalidArgument(`${format} is a file for each event, so it needs a folder to write to`);
  const [earlier] = force ? [] : jobs.flatMap(({ name }) => existingTables(out, name, format));
  if (earlier) throw existsError(earlier);
  const paths = [];
  for (const job of jobs)
    paths.push(...(await exportTables(job.file, job.name, { ...job.options, format, out, force })));
  return paths;
}
