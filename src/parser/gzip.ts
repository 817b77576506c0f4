import { Gunzip, unzlibSync } from 'fflate';
import { viewOf } from '../seq/text.js';

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

function addToCrc(crc: number, bytes: Uint8Array): number {
  let value = ~crc;
  for (let i = 0; i < bytes.length; i++) value = CRC_TABLE[(value ^ bytes[i]!) & 0xff]! ^ (value >>> 8);
  return ~value;
}

const TRAILER = 8;

/** Unpacks gzip as it comes. fflate checks nothing, so the last member's checksum is checked here. */
export function* gunzipParts(steps: Iterable<Uint8Array>): Generator<Uint8Array> {
  const parts: Uint8Array[] = [];
  let crc = 0;
  const gunzip = new Gunzip((part) => {
    crc = addToCrc(crc, part);
    parts.push(part);
  });
  gunzip.onmember = () => (crc = 0);
  let tail = new Uint8Array(TRAILER);
  for (const step of steps) {
    gunzip.push(step);
    tail = Uint8Array.of(...tail, ...step.subarray(-TRAILER)).slice(-TRAILER);
    yield* parts.splice(0);
  }
  gunzip.push(new Uint8Array(0), true);
  yield* parts;
  if (viewOf(tail).getInt32(0, true) !== crc) throw new Error('the checksum is wrong');
}

/** zlib for browsers, which have none that answers at once. */
export function inflate(packed: Uint8Array, limit: number): Uint8Array {
  return unzlibSync(packed, { out: new Uint8Array(limit) });
}
