// `openTrace` for Node: turns a path, a URL, bytes or a stream into a ByteSource, and hands that to src/trace/open.ts.

import { createReadStream, openSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { memorySource, readAt, type ByteSource } from '../bytes/source.js';
import type { Platform } from '../bytes/spool.js';
import { invalidArgument, messageOf } from '../errors.js';
import { bytesOfArray, startsWithBytes } from '../seq/text.js';
import { contextFor, fileOf, openSource, warningsFor } from '../trace/open.js';
import { download, isStreamInput, shownUrl, spoolStream, type StreamInput } from '../trace/streams.js';
import { checkOpenOptions, type OpenOptions, type TraceFile } from '../trace/trace-file.js';
import { Trace, type AnyEvents } from '../trace/trace.js';
import { FileSource, fileSpool, io } from './files.js';
import { noteInputs } from './input-files.js';
import { sqlEngine } from './sql/engine.js';

/** A path to a file or a tracefs folder, a URL, bytes, a Blob or a File, or a stream of bytes. */
export type TraceInput = string | URL | Uint8Array | ArrayBuffer | StreamInput;

/** @internal */
export const NODE: Platform = {
  async loadInflate() {
    const { inflateSync } = await import('node:zlib');
    return (packed, limit) => bytesOfArray(inflateSync(packed, { maxOutputLength: limit }));
  },
  async loadDeflate() {
    const { deflateSync } = await import('node:zlib');
    return (bytes) => deflateSync(bytes);
  },
  createSpool: fileSpool,
};

/** A version 7 header names its compression here. A file that cannot be read is left for the reader to tell of. */
function isZstdCapture(source: ByteSource): boolean {
  try {
    return startsWithBytes(readAt(source, 18, 5), 'zstd\0');
  } catch {
    return false;
  }
}

async function openFile(given: ByteSource, options: OpenOptions): Promise<TraceFile> {
  if (given instanceof FileSource && isZstdCapture(given))
    (await import('./read-ahead.js')).expectCapture(given, options.threads);
  return openSource(given, options, NODE, async (capture, source) => {
    if (capture.packedFrom || capture.compression !== 'zstd' || !(source instanceof FileSource)) return undefined;
    const { ThreadedReadAhead } = await import('./read-ahead.js');
    return new ThreadedReadAhead(source, options.threads);
  });
}

async function openPath(path: string, options: OpenOptions): Promise<TraceFile> {
  const file = await readPath(path, options);
  noteInputs(file, [path]);
  return file;
}

/** A stream from `createReadStream`, or a redirected standard input, names its file. No output may replace that. */
async function openStream(stream: StreamInput, options: OpenOptions): Promise<TraceFile> {
  const { path, fd } = stream as { path?: unknown; fd?: unknown };
  const file = await openFile(await spoolStream(stream, NODE, options), options);
  noteInputs(file, typeof path === 'string' ? [path] : typeof fd === 'number' ? [fd] : []);
  return file;
}

async function readPath(path: string, options: OpenOptions): Promise<TraceFile> {
  const stats = io(`open ${path}`, () => statSync(path));
  if (stats.isDirectory()) {
    const [{ readFolder }, { readPerfFolder }] = await Promise.all([import('./folder.js'), import('./perf-folder.js')]);
    const warnings = warningsFor(options);
    const packed = await readPerfFolder(path, contextFor(options, NODE, warnings));
    return fileOf(packed ?? readFolder(path), options, warnings);
  }
  if (!stats.isFile()) return openFile(await spoolStream(createReadStream(path), NODE, options), options);
  return openFile(new FileSource(io(`open ${path}`, () => openSync(path, 'r'))), options);
}

function pathOfUrl(url: string | URL): string {
  try {
    return fileURLToPath(url);
  } catch (cause) {
    throw invalidArgument(`${shownUrl(url)} is not a file URL like file:///tmp/trace.dat: ${messageOf(cause)}`);
  }
}

async function open(input: TraceInput, options: OpenOptions): Promise<TraceFile> {
  checkOpenOptions(options);
  if (typeof input === 'string' || input instanceof URL) {
    if (/^file:\/\//i.test(String(input))) return openPath(pathOfUrl(input), options);
    if (input instanceof URL || /^https?:\/\//i.test(input))
      return openFile(await download(input, NODE, options), options);
    return openPath(input, options);
  }
  if (input instanceof ArrayBuffer || input instanceof Uint8Array) return openFile(memorySource(input), options);
  if (isStreamInput(input)) return openStream(input, options);
  throw invalidArgument('openTrace takes a path, a URL, bytes, a Blob or a stream');
}

/**
 * Opens a capture: a trace.dat, a perf.data or ftrace text (plain, or inside gzip or zstd), or a copy of a tracefs
 * folder. Close it when done.
 *
 * @throws `IO` if the input cannot be read; `NOT_A_TRACE` or `UNSUPPORTED` for another kind of file; `TRUNCATED`,
 * `DAMAGED` or `LIMIT` if its headers cannot be used; and `INVALID_ARGUMENT` for a mistake in the arguments.
 * @example
 * const capture = await openTrace('trace.dat');
 * for (const { ts, name, fields } of capture.records('sched')) console.log(ts, name, fields);
 * capture.close();
 */
export async function openTrace<Events = AnyEvents>(
  input: TraceInput,
  options: OpenOptions = {},
): Promise<Trace<Events>> {
  return new Trace(await open(input, options), sqlEngine);
}
