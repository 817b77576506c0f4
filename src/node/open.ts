import { createReadStream, openSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidArgument, TraceEventError } from '../errors.js';
import { checkMagic, IDENTIFYING_BYTES, wrapperOf } from '../parser/identify.js';
import { memorySource, type ByteSource } from '../parser/source.js';
import { bytesOfArray } from '../seq/text.js';
import { download, fileOf, openSource, spooled, warningsFor, type Platform } from '../trace/open.js';
import type { OpenOptions, TraceFile } from '../trace/trace-file.js';
import { Trace, type AnyEvents } from '../trace/trace.js';
import { FileSource, fileSpool, io, systemMessage } from './files.js';
import { runTask } from './run-task.js';
import { locations, withReadAhead, type Reopening } from './threads.js';

/** A path to a file or a tracefs folder, a URL, bytes, or a stream of bytes. */
export type TraceInput = string | URL | Uint8Array | ArrayBuffer | AsyncIterable<Uint8Array>;

const NODE: Platform = {
  async loadInflate() {
    const { inflateSync } = await import('node:zlib');
    return (packed, limit) => bytesOfArray(inflateSync(packed, { maxOutputLength: limit }));
  },
  createSpool: fileSpool,
};

function spoolStream(stream: AsyncIterable<Uint8Array>): Promise<ByteSource> {
  return spooled(NODE, async (write) => {
    const head: number[] = [];
    try {
      for await (const bytes of stream) {
        if (!(bytes instanceof Uint8Array)) throw invalidArgument('the stream must give bytes, not text');
        write(bytes);
        if (head.length === IDENTIFYING_BYTES) continue;
        // An endless stream of something else must not fill the disk.
        head.push(...bytes.subarray(0, IDENTIFYING_BYTES - head.length));
        if (head.length === IDENTIFYING_BYTES && !wrapperOf(Uint8Array.from(head))) checkMagic(Uint8Array.from(head));
      }
    } catch (cause) {
      throw cause instanceof TraceEventError
        ? cause
        : new TraceEventError('IO', `cannot read the stream: ${systemMessage(cause)}`, { cause });
    }
  });
}

function shareable(file: TraceFile, location: number | string | undefined): TraceFile {
  if (location !== undefined) locations.set(file, location);
  file.runOnThreads = runTask;
  file.prepare = (plans) => withReadAhead(file, plans);
  return file;
}

async function openFile(source: ByteSource, options: OpenOptions): Promise<TraceFile> {
  const [file, unwrapped] = await openSource(source, options, NODE);
  return shareable(file, unwrapped instanceof FileSource ? unwrapped.descriptor : undefined);
}

/** @internal Opens on a worker thread what the main thread has open. */
export function reopen({ location, options }: Reopening): Promise<TraceFile> {
  return typeof location === 'string'
    ? openPath(location, options)
    : openFile(new FileSource(location, false), options);
}

async function openPath(path: string, options: OpenOptions): Promise<TraceFile> {
  const stats = io(`open ${path}`, () => statSync(path));
  if (stats.isDirectory()) {
    const { readFolder } = await import('./folder.js');
    return shareable(fileOf(readFolder(path), options, warningsFor(options)), resolve(path));
  }
  if (!stats.isFile()) return openFile(await spoolStream(createReadStream(path)), options);
  return openFile(new FileSource(io(`open ${path}`, () => openSync(path, 'r'))), options);
}

async function open(input: TraceInput, options: OpenOptions): Promise<TraceFile> {
  if (typeof input === 'string') return openPath(input.startsWith('file://') ? fileURLToPath(input) : input, options);
  if (input instanceof URL) {
    return input.protocol === 'file:'
      ? openPath(fileURLToPath(input), options)
      : openFile(await download(input, NODE), options);
  }
  if (input instanceof ArrayBuffer || input instanceof Uint8Array) return openFile(memorySource(input), options);
  if (Symbol.asyncIterator in Object(input)) return openFile(await spoolStream(input), options);
  throw invalidArgument('openTrace takes a path, a URL, bytes or a stream');
}

/** Opens a trace.dat (plain, or inside gzip or zstd) or a copy of a tracefs folder. */
export async function openTrace<Events = AnyEvents>(
  input: TraceInput,
  options: OpenOptions = {},
): Promise<Trace<Events>> {
  return new Trace(await open(input, options));
}
