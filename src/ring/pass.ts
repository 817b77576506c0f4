// A long pass over a capture, done in steps so that the event loop can run between them.

import type { Abortable } from '../abort.js';
import type { Write } from '../bytes/sink.js';
import type { OptionKinds } from '../check-options.js';
import { ByteWriter } from '../seq/byte-writer.js';
import { ROW_BYTES } from './batches.js';
import type { Cursor } from './cursor.js';
import { sequence } from './sequence.js';

/** How to follow and stop a long pass over a capture. */
export interface TaskOptions extends Abortable {
  /** Hears how much is done, from 0 to 1. */
  readonly onProgress?: ((fraction: number) => void) | undefined;
  /** Hears of every gap in the selected CPUs and time range, also of one that no selected record follows. */
  readonly onLostEvents?: ((count: number | 'unknown', cpu: number) => void) | undefined;
}

export const TASK_OPTIONS: OptionKinds<TaskOptions> = { signal: 'value', onProgress: 'value', onLostEvents: 'value' };

/** Few writes, yet small enough to stay in the CPU's cache. */
export const CHUNK_BYTES = 256 * 1024;

/** A few milliseconds of work, after which a pass lets its caller do something else. */
export const BATCHES_PER_TURN = 8;

/** Runs a generator to its end without starving the event loop. */
export async function drain(steps: Iterable<Uint8Array | undefined>, write: Write, options: Abortable): Promise<void> {
  for await (const bytes of sequence(() => steps, options)) await write(bytes);
}

export function* withProgress<Step>(
  steps: Iterable<Step>,
  cursor: Pick<Cursor, 'progress'>,
  onProgress: TaskOptions['onProgress'],
): Generator<Step> {
  for (const step of steps) {
    onProgress?.(cursor.progress);
    yield step;
  }
}

/** Shows `visit` each record of a cursor. It may return false to stop. */
export function forEachRecord(cursor: Cursor, options: TaskOptions, visit: (record: Cursor) => unknown): Promise<void> {
  return writeRecords(cursor, options, new ByteWriter(), () => undefined, visit);
}

/** The same, where `visit` appends to `out`. That is passed on in chunks, and is empty at the end. */
export function writeRecords(
  cursor: Cursor,
  options: TaskOptions,
  out: ByteWriter,
  write: Write,
  visit: (record: Cursor) => unknown,
): Promise<void> {
  const { batches } = cursor;
  let row = batches.end;
  const visitSome = (): boolean => {
    for (let count = 0; out.length < CHUNK_BYTES;) {
      if (row >= batches.end) {
        if (++count > BATCHES_PER_TURN) break;
        if (!batches.next()) return false;
        row = batches.first;
        continue;
      }
      cursor.showRow(row);
      row += ROW_BYTES;
      if (visit(cursor) === false) return false;
    }
    return true;
  };
  const steps = function* () {
    for (let more = true; more; out.reset()) {
      more = visitSome();
      yield out.length > 0 ? out.bytes.subarray(0, out.length) : undefined;
    }
  };
  return drain(withProgress(steps(), cursor, options.onProgress), write, options);
}
