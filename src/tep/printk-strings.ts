import { byteStringOf, bytesOf, savedBytes } from '../seq/text.js';

const ESCAPES: Record<string, string> = { n: '\n', t: '\t', '"': '"' };

/** The lines of `printk_formats`: `0xffffffff862c3c39 : "CPU_ON"`. The kernel does not escape a backslash. */
export function* printkFormats(input: string | Uint8Array): Generator<[bigint, Uint8Array]> {
  for (const line of byteStringOf(savedBytes(input)).split('\n')) {
    const match = /^\s*(0x[\da-f]{1,16})\s*:\s*"([^]*)"$/i.exec(line.trimEnd());
    if (match) yield [BigInt(match[1]!), bytesOf(match[2]!.replace(/\\([nt"])/g, (_, c: string) => ESCAPES[c]!))];
  }
}
