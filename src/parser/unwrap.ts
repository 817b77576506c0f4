// A whole trace.dat inside gzip or zstd.

import { FileError, messageOf, type WarningListener } from '../errors.js';
import { LIMITS } from '../limits.js';
import { checkMagic, IDENTIFYING_BYTES, type Wrapper } from './identify.js';
import { readAt, type ByteSource } from './source.js';

/** Small, because gzip can turn each byte into a thousand before we see the result. */
const STEP = 16 * 1024;
const ALWAYS_ALLOWED = 64 * 1024 * 1024;

function* stepsOf(source: ByteSource, progress: { read: number }): Generator<Uint8Array> {
  for (let bytes; (bytes = readAt(source, progress.read, STEP)).length > 0; yield bytes) progress.read += bytes.length;
}

async function* gunzip(steps: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { gunzipParts } = await import('./gzip.js');
  yield* gunzipParts(steps);
}

async function* unzstd(steps: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  // The build of libzstd that unpacks chunks leaves out its streaming calls.
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  await decoder.init();
  let idle = 0;
  const watched = function* () {
    for (const step of steps) {
      idle = 0;
      yield step;
    }
  };
  for (const part of decoder.decodeStreaming(watched())) {
    // The decoder does not report damage, but stops making progress.
    idle = part.length > 0 ? 0 : idle + 1;
    if (idle > STEP) throw new Error('the data is damaged');
    yield part;
  }
}

/** Gives `write` what is inside. If that breaks off, what came before is kept, with a warning. */
export async function unwrap(
  source: ByteSource,
  wrapper: Wrapper,
  write: (bytes: Uint8Array) => void,
  warn: WarningListener,
) {
  const progress = { read: 0 };
  const parts = (wrapper === 'gzip' ? gunzip : unzstd)(stepsOf(source, progress));
  const head: number[] = [];
  let total = 0;
  for (;;) {
    let next;
    try {
      next = await parts.next();
    } catch (error) {
      if (error instanceof FileError) throw error;
      const message = `the ${wrapper} wrapping fails near offset ${progress.read}, after ${total} bytes: ${messageOf(error)}`;
      if (total === 0) throw new FileError('DAMAGED', message, progress.read, { cause: error });
      return warn({ code: 'DAMAGED', message, offset: progress.read });
    }
    if (next.done) return;
    if (head.length < IDENTIFYING_BYTES) {
      head.push(...next.value.subarray(0, IDENTIFYING_BYTES - head.length));
      if (head.length === IDENTIFYING_BYTES) checkMagic(Uint8Array.from(head));
    }
    total += next.value.length;
    if (total > Math.max(ALWAYS_ALLOWED, progress.read * LIMITS.unwrappedRatio)) {
      throw new FileError(
        'LIMIT',
        `the file unpacks to more than the limit of ${LIMITS.unwrappedRatio} times its size`,
        progress.read,
      );
    }
    write(next.value);
  }
}
