// The main entry point for bundlers that target a browser.

import { memorySource } from './parser/source.js';
import { download, memorySpool, openSource, type Platform } from './trace/open.js';
import type { OpenOptions } from './trace/trace-file.js';
import { Trace, type AnyEvents } from './trace/trace.js';

export * from './portable.js';

const BROWSER: Platform = {
  async loadInflate() {
    const { inflate } = await import('./parser/gzip.js');
    return inflate;
  },
  createSpool: memorySpool,
};

/** Opens a trace.dat (plain, or inside gzip or zstd) from its bytes or its URL. */
export async function openTrace<Events = AnyEvents>(
  input: string | URL | Uint8Array | ArrayBuffer,
  options: OpenOptions = {},
): Promise<Trace<Events>> {
  const source =
    typeof input === 'string' || input instanceof URL ? await download(input, BROWSER) : memorySource(input);
  const [file] = await openSource(source, options, BROWSER);
  return new Trace(file);
}
