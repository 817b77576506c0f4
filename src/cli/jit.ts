// Tunes V8 for the command. Node 20 can spend more time optimising start-up code than that code takes to run, and with
// few cores that slows the main thread. Later versions have a cheaper compiler for such code, and lack the flag.

import { statSync } from 'node:fs';
import { builtIn } from '../node/built-in.js';

const LARGEST_SMALL_FILE = 12 * 1024 * 1024;

/** For a run that does little in JavaScript: its captures are small, or its loops are in the core. */
export function expectLittleJavaScript(): void {
  if (!process.versions.v8.startsWith('11.3.')) return;
  // New memory costs more than the collections that it would save, so the young generation stays as it starts.
  builtIn('node:v8').setFlagsFromString('--interrupt-budget=500000 --semi-space-growth-factor=1');
}

export function isSmallFile(path: string): boolean {
  try {
    return statSync(path).size < LARGEST_SMALL_FILE;
  } catch {
    return false;
  }
}
