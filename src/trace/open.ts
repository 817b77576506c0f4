import { messageOf, TraceEventError } from '../errors.js';
import type { Capture } from '../parser/capture.js';
import type { Inflate } from '../parser/codec.js';
import { IDENTIFYING_BYTES, wrapperOf } from '../parser/identify.js';
import { memorySource, readAt, type ByteSource } from '../parser/source.js';
import { readTraceDat } from '../parser/trace-dat.js';
import { ByteWriter } from '../seq/byte-writer.js';
import { checkLimit, LIMITS } from '../limits.js';
import { TraceFile, type OpenOptions } from './trace-file.js';
import { Warnings } from './warnings.js';

/** Somewhere to put bytes that cannot be read at random where they are. */
export interface Spool {
  write(bytes: Uint8Array): void;
  /** Closing the source frees the spool. */
  finish(): ByteSource;
}

export interface Platform {
  loadInflate(): Promise<Inflate>;
  createSpool(): Spool;
}

export function memorySpool(): Spool {
  const held = new ByteWriter();
  return {
    write(bytes) {
      checkLimit('the size of a capture in memory', held.length + bytes.length, LIMITS.spooledBytes, held.length);
      held.putBlock(bytes);
    },
    finish: () => memorySource(held.bytes.subarray(0, held.length)),
  };
}

export async function spooled(platform: Platform, fill: (write: Spool['write']) => Promise<void>): Promise<ByteSource> {
  const spool = platform.createSpool();
  try {
    await fill((bytes) => spool.write(bytes));
  } catch (error) {
    spool.finish().close();
    throw error;
  }
  return spool.finish();
}

export function download(url: URL | string, platform: Platform): Promise<ByteSource> {
  return spooled(platform, async (write) => {
    try {
      const response = await fetch(url);
      if (!response.ok) throw new Error(`the server answered ${response.status}`);
      const reader = response.body?.getReader();
      for (let part; (part = (await reader?.read())?.value);) write(part);
    } catch (cause) {
      throw cause instanceof TraceEventError
        ? cause
        : new TraceEventError('IO', `cannot fetch ${url}: ${messageOf(cause)}`, { cause });
    }
  });
}

export const warningsFor = ({ onWarning, strict = false }: OpenOptions): Warnings => new Warnings(onWarning, strict);

/** Closes the capture if it cannot be used. */
export function fileOf(capture: Capture, options: OpenOptions, warnings: Warnings): TraceFile {
  try {
    return new TraceFile(capture, options, warnings);
  } catch (error) {
    capture.close();
    throw error;
  }
}

/** Takes over the source, and returns the one that the capture is read from: another, if it was wrapped. */
export async function openSource(
  given: ByteSource,
  options: OpenOptions,
  platform: Platform,
): Promise<[TraceFile, ByteSource]> {
  const warnings = warningsFor(options);
  let source = given;
  let capture;
  try {
    const wrapper = wrapperOf(readAt(given, 0, IDENTIFYING_BYTES));
    if (wrapper) {
      const { unwrap } = await import('../parser/unwrap.js');
      source = await spooled(platform, (write) => unwrap(given, wrapper, write, warnings.warn));
      given.close();
    }
    capture = await readTraceDat(source, platform.loadInflate, warnings.warn);
  } catch (error) {
    source.close();
    throw error;
  }
  return [fileOf(capture, options, warnings), source];
}
