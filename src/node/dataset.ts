// A Hive-partitioned dataset: OUT/event=sched_switch/capture=boot/data.parquet.

import { createHash } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { columnBatches, type ColumnStyle } from '../analysis/columns.js';
import { namedColumns } from '../analysis/table-builder.js';
import { invalidArgument, TraceEventError } from '../errors.js';
import { EXPORT_FORMATS, type ExportFormat, type FormatName } from '../export/formats.js';
import type { Metadata, TableEncoder } from '../export/table-file.js';
import type { Selection } from '../filter/selection.js';
import type { TepEvent } from '../format/event.js';
import { withProgress, type TaskOptions } from '../ring/pass.js';
import { sequence } from '../ring/sequence.js';
import { HOST_IS_BIG_ENDIAN } from '../seq/numbers.js';
import { encodeText } from '../seq/text.js';
import type { TraceFile } from '../trace/trace-file.js';
import { subfolders } from './folder.js';
import {
  appendToStaged,
  checkDestination,
  publish,
  removeTable,
  withFolder,
  withStaging,
  type OutputRules,
} from './output.js';
type TableOptions = { readonly format: FormatName; readonly out: string } & Selection & ColumnStyle & TaskOptions;

const LONGEST_NAME = 120;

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

const stagedPath = (staging: string, id: number): string => join(staging, `${id}.partial`);

/**
 * Returns the IDs of the events that it staged a file for. Tables have a column for lost events only if there are
 * any, and the first of those is usually on a CPU's first page. So meeting it simply starts the work again.
 */
async function stage(
  file: TraceFile,
  staging: string,
  options: TableOptions,
  hasLostEvents = false,
): Promise<number[]> {
  const format: ExportFormat = EXPORT_FORMATS[options.format];
  if (format.kind !== 'dataset') throw invalidArgument(`${options.format} is one file, not a dataset`);
  const Encoder = await format.load();
  const encoders = new Map<TepEvent, TableEncoder>();
  let mustRestart = false;
  const onLostEvents = hasLostEvents ? options.onLostEvents : () => (mustRestart = true);
  const cursor = file.cursor({ ...options, onLostEvents });
  const batches = withProgress(columnBatches(cursor, options, 'lend'), cursor, options.onProgress);
  for await (const batch of sequence(() => batches, options)) {
    if (mustRestart) break;
    const { event } = batch;
    if (!encoders.has(event)) {
      encoders.set(event, new Encoder(metadataOf(file, event)));
      rmSync(stagedPath(staging, event.id), { force: true });
    }
    appendToStaged(
      stagedPath(staging, event.id),
      encoders.get(event)!.add(namedColumns(batch, hasLostEvents), batch.length),
    );
  }
  if (mustRestart) return stage(file, staging, options, true);
  for (const [{ id }, encoder] of encoders) appendToStaged(stagedPath(staging, id), encoder.finish());
  return [...encoders.keys()].map(({ id }) => id);
}

/** The files that an earlier export of this capture left. */
export function existingTables(out: string, capture: string, format: FormatName): string[] {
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
  options: TableOptions,
  rules: OutputRules,
): Promise<string[]> {
  const { format, out } = options;
  if (HOST_IS_BIG_ENDIAN)
    throw new TraceEventError('UNSUPPORTED', `${format} can be written only on a little-endian machine`);
  return withFolder(out, () =>
    withStaging(out, async (staging) => {
      const ids = (await stage(file, staging, options)).sort((a, b) => a - b);
      const names = tableNames(
        ids.map((id) => file.tep.eventOrStandIn(id)),
        file.tep.listEvents(),
      );
      const paths = names.map((name) =>
        join(out, `event=${partitionValue(name)}`, `capture=${partitionValue(capture)}`, `data.${format}`),
      );
      const earlier = existingTables(out, capture, format);
      if (paths.length === 0 && earlier.length > 0)
        throw invalidArgument(
          `no record was selected, so the ${earlier.length} tables of '${capture}' in ${out} were left as they are`,
        );
      for (const path of [...earlier, ...paths]) checkDestination(path, rules);
      ids.forEach((id, index) => publish(stagedPath(staging, id), paths[index]!, rules));
      for (const stale of earlier.filter((path) => !paths.includes(path))) removeTable(stale, rules);
      return paths;
    }),
  );
}
