import { byteStringOf, bytesOf, decodeText, encodeText, savedBytes } from '../seq/text.js';

export interface TaskName {
  /** As the kernel had it, which need not be UTF-8. */
  readonly bytes: Uint8Array;
  readonly text: string;
}

export const taskName = (bytes: Uint8Array): TaskName => ({ bytes, text: decodeText(bytes) });

export const IDLE_TASK = taskName(encodeText('<idle>'));
export const UNKNOWN_TASK = taskName(encodeText('<...>'));

/** The lines of `saved_cmdlines`: a PID, one space and a name that may hold more. */
export function* savedCmdlines(input: string | Uint8Array): Generator<[number, TaskName]> {
  for (const [, pid, name] of byteStringOf(savedBytes(input)).matchAll(/^[ \t]{0,16}(\d{1,9})[ \t]([^\r\n]*)/gm)) {
    yield [Number(pid), taskName(bytesOf(name!))];
  }
}
