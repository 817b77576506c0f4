// The columns that are not plain numbers, while they are being filled.

import { arrayClassOf, HOST_IS_BIG_ENDIAN, type IntegerArray, type TepField } from '../format/field.js';
import { ByteWriter } from '../seq/byte-writer.js';
import type { RecordData } from '../seq/record-data.js';
import { decodeText } from '../seq/text.js';

/** Row `i` is `dictionary[codes[i]]`. Each batch has its own dictionary. */
export interface StringColumn {
  readonly codes: Int32Array;
  readonly dictionary: readonly string[];
}

/** Row `i` is `values.subarray(offsets[i], offsets[i + 1])`. */
export interface ListColumn {
  readonly offsets: Int32Array;
  readonly values: IntegerArray;
}

/** Numbers strings by their bytes, so that only the first of each is decoded. */
export class Dictionary {
  strings: string[] = [];
  private readonly stored = new ByteWriter();
  /** Where each string starts in `stored`, and last where the next will. */
  private starts = [0];
  private hashes: number[] = [];
  /** Codes plus one, by hash. */
  private slots = new Int32Array(16);

  /** The code of the C string at `start`. */
  codeOf(bytes: Uint8Array, start: number, limit: number): number {
    let hash = 0;
    let end = start;
    for (; end < limit && bytes[end] !== 0; end++) hash = Math.imul(hash ^ bytes[end]!, 0x01000193);
    const { slots } = this;
    for (let slot = hash >>> 8; ; slot++) {
      const code = slots[slot & (slots.length - 1)]! - 1;
      if (code < 0) return this.add(bytes, start, end, hash);
      if (this.hashes[code] === hash && this.holds(code, bytes, start, end)) return code;
    }
  }

  clear(): void {
    this.strings = [];
    this.starts = [0];
    this.hashes = [];
    this.slots = new Int32Array(16);
    this.stored.reset();
  }

  private holds(code: number, bytes: Uint8Array, start: number, end: number): boolean {
    const stored = this.stored.bytes;
    const shift = this.starts[code]! - start;
    if (this.starts[code + 1] !== end + shift) return false;
    for (let at = start; at < end; at++) if (stored[at + shift] !== bytes[at]) return false;
    return true;
  }

  private add(bytes: Uint8Array, start: number, end: number, hash: number): number {
    const code = this.strings.push(decodeText(bytes, start, end)) - 1;
    this.stored.putBytes(bytes, start, end);
    this.starts.push(this.stored.length);
    this.hashes.push(hash);
    const grows = 2 * code >= this.slots.length;
    if (grows) this.slots = new Int32Array(4 * this.slots.length);
    for (let each = grows ? 0 : code; each <= code; each++) {
      let slot = this.hashes[each]! >>> 8;
      while (this.slots[slot & (this.slots.length - 1)] !== 0) slot++;
      this.slots[slot & (this.slots.length - 1)] = each + 1;
    }
    return code;
  }
}

export class ListValues {
  private readonly out = new ByteWriter();
  private readonly swap: number;

  constructor(private readonly field: TepField) {
    this.swap = field.event.host.bigEndian === HOST_IS_BIG_ENDIAN ? 0 : field.elementSize - 1;
  }

  /** Returns how many elements there are now. */
  append(record: RecordData): number {
    const { field, out, swap } = this;
    const start = field.startIn(record);
    const length = (field.endIn(record) - start) & -field.elementSize;
    const at = out.length;
    const view = out.room(at + length);
    if (swap === 0 && (length & 3) === 0) {
      for (let i = 0; i < length; i += 4) view.setInt32(at + i, record.view.getInt32(start + i, true), true);
    } else for (let i = 0; i < length; i++) out.bytes[at + (i ^ swap)] = record.bytes[start + i]!;
    out.length += length;
    return out.length / field.elementSize;
  }

  take(): IntegerArray {
    const { buffer } = this.out.toBytes();
    this.out.reset();
    return new (arrayClassOf(this.field.declaration.element))(buffer as ArrayBuffer);
  }
}
