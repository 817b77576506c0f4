// Captures of one boot hold the same formats, kallsyms and BTF, which are most of a small capture's memory.
// When many are open together, they keep one copy between them.

import { WeakValues } from '../bytes/weak-values.js';
import type { Capture, LazyPart } from '../parser/capture.js';
import { areEqual } from '../seq/text.js';

const SMALLEST_SHARED = 256 * 1024;

/** By length. They are held weakly, so a text goes when the last capture that uses it does. */
const known = new WeakValues<number, Uint8Array>();

function shared(bytes: Uint8Array): Uint8Array {
  if (bytes.length < SMALLEST_SHARED) return bytes;
  const existing = known.get(bytes.length);
  if (existing && areEqual(existing, bytes)) return existing;
  known.set(bytes.length, bytes);
  return bytes;
}

export function withSharedTexts(capture: Capture): Capture {
  // Thousands of formats lie one after another in the same bytes.
  let last: { own: Uint8Array; shared: Uint8Array } | undefined;
  const formats = capture.formats.map((format) => {
    if (format.bytes !== last?.own) last = { own: format.bytes, shared: shared(format.bytes) };
    return last.shared === last.own ? format : { ...format, bytes: last.shared };
  });
  const parts: Capture['parts'] = {};
  for (const [name, load] of Object.entries(capture.parts)) parts[name as LazyPart] = () => shared(load());
  return { ...capture, formats, parts };
}
