// The main entry point for bundlers that target a browser.

import { memorySource, type ByteSource } from './bytes/source.js';
import { invalidArgument } from './errors.js';
import { download, isStreamInput, spoolStream, type StreamInput } from './trace/streams.js';
import { memorySpool, type Platform } from './bytes/spool.js';
import type { Sink } from './bytes/sink.js';
import type * as exporting from './trace/export.js';
import { openSource } from './trace/open.js';
import { checkOpenOptions, type OpenOptions } from './trace/trace-file.js';
import { Trace, type AnyEvents, type AnyTrace, type TraceInputs } from './trace/trace.js';

export * from './portable.js';

const BROWSER: Platform = {
  async loadInflate() {
    const { inflate } = await import('./bytes/gzip.js');
    return inflate;
  },
  loadDeflate: async () => (await import('./bytes/deflate.js')).deflate,
  createSpool: memorySpool,
};

/** A URL, bytes, a Blob or a File, or a stream of bytes. */
export type TraceInput = string | URL | Uint8Array | ArrayBuffer | StreamInput;

function sourceOf(input: TraceInput, options: OpenOptions): ByteSource | Promise<ByteSource> {
  if (typeof input === 'string' || input instanceof URL) return download(input, BROWSER, options);
  if (input instanceof ArrayBuffer || input instanceof Uint8Array) return memorySource(input);
  if (isStreamInput(input)) return spoolStream(input, BROWSER, options);
  throw invalidArgument('openTrace takes a URL, bytes, a Blob or a stream');
}

/**
 * Opens a trace.dat, a perf.data or ftrace text, plain or inside gzip or zstd.
 *
 * @throws `IO` if the input cannot be read; `NOT_A_TRACE` or `UNSUPPORTED` for another kind of file; `TRUNCATED`,
 * `DAMAGED` or `LIMIT` if its headers cannot be used; and `INVALID_ARGUMENT` for a mistake in the arguments.
 */
export async function openTrace<Events = AnyEvents>(
  input: TraceInput,
  options: OpenOptions = {},
): Promise<Trace<Events>> {
  checkOpenOptions(options);
  return new Trace(await openSource(await sourceOf(input, options), options, BROWSER));
}

/** As in Node, but a browser has no paths. */
export interface ExportOptions extends Omit<exporting.ExportOptions, 'out' | 'force'> {
  /** A `WritableStream`, or a function that takes the bytes. */
  readonly out: Sink;
}

/**
 * Writes captures into a sink, in any format that is one file. It returns an empty list, where Node's gives paths.
 *
 * @throws `INVALID_ARGUMENT` for a path, for Parquet and Arrow, and for a mistake in the options; `IO` if the stream
 * fails.
 * @example
 * const chunks = [];
 * await exportTrace(trace, { format: 'perfetto', out: (bytes) => chunks.push(bytes) });
 * const file = new Blob(chunks);
 */
export async function exportTrace(inputs: AnyTrace | TraceInputs, options: ExportOptions): Promise<string[]> {
  const { exportJobs, exportToSink } = await import('./trace/export.js');
  const jobs = exportJobs(inputs, options, BROWSER);
  if (typeof options.out === 'string')
    throw invalidArgument('a browser has no paths: out is a WritableStream, or a function that takes the bytes');
  await exportToSink(jobs, options.out, options);
  return [];
}
