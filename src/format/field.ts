// One field of an event, and the readers that take its value from a record. declaration.ts parses the field's line.
// Numbers, strings and arrays share one class, so that V8 can inline the readers in a loop over mixed fields.

import { invalidArgument, TraceEventError } from '../errors.js';
import type { ByteWriter } from '../seq/byte-writer.js';
import { bitAt } from '../seq/memory-forms.js';
import { HOST_IS_BIG_ENDIAN, joinHalves } from '../seq/numbers.js';
import type { RecordData } from '../seq/record-data.js';
import { decodeCString } from '../seq/text.js';
import { BYTE, type IntType } from './c-types.js';
import type { Declaration, FieldLocation } from './declaration.js';
import type { TepEvent } from './event.js';
import { rawPrinter, type RawPrinter } from './raw-text.js';
import { recentString } from './recent-strings.js';

/** A typed array of integers of any width. */
export type IntegerArray =
  Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | BigInt64Array | BigUint64Array;

/**
 * Up to 32 bits is a number, and 64 bits is a bigint. `char[]` is a string, unless the event's format prints it as
 * memory (an address, a UUID, a hex dump): then it is a Uint8Array. Other arrays are typed arrays.
 */
export type FieldValue = number | bigint | string | IntegerArray;

const UNSIGNED_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };
const SIGNED_ARRAYS = { 1: Int8Array, 2: Int16Array, 4: Int32Array, 8: BigInt64Array };

export function arrayClassOf(type: IntType): {
  new (buffer: ArrayBuffer, start?: number, length?: number): IntegerArray;
  readonly name: string;
} {
  return (type.signed ? SIGNED_ARRAYS : UNSIGNED_ARRAYS)[type.size];
}

/**
 * One field of an event. Its readers take a record or a cursor, and are the fastest way to one value.
 *
 * Given a record of another event, a reader uses that event's field of the same name, and throws `INVALID_ARGUMENT` if
 * there is none.
 *
 * @example
 * const nextPid = trace.tep.findEventByName('sched_switch').findField('next_pid');
 * for (const cursor = trace.cursor('sched_switch'); cursor.next(); ) console.log(nextPid.number(cursor));
 */
export class TepField {
  /** The field's name, such as `next_pid`. */
  readonly name: string;
  /** The C type as the format gives it. */
  readonly type: string;
  /** Where the field starts in a record, in bytes. */
  readonly offset: number;
  /** The field's size in bytes. For a dynamic field it is that of the locator, not of the data. */
  readonly size: number;
  /** Which kind of value `value` and `record.fields` give for it. */
  readonly kind: 'number' | 'string' | 'array';
  /** Where in a record its data is. */
  readonly location: FieldLocation;
  /** Whether the number, or each element, is signed. */
  readonly signed: boolean;
  /** The size in bytes of the number, or of each element. */
  readonly elementSize: 1 | 2 | 4 | 8;
  /** @internal */
  readonly declaration: Declaration;
  /** @internal The type of the number, or of each element. */
  readonly element: IntType;
  /** @internal */
  readonly event: TepEvent;
  /** @internal The field that says how many elements this one has, whatever the format declares. */
  countField: TepField | undefined = undefined;
  private readonly littleEndian: boolean;
  /** The event, for a number, and nothing for other kinds. So one comparison lets `low` go ahead. */
  private readonly numberEvent: TepEvent | null;
  /** `low` reads 32 bits from inside the record, shifts the number's to the top and back down, and masks its sign. */
  private readonly wordOffset: number;
  private readonly bitsAbove: number;
  private readonly unusedBits: number;
  private readonly mask: number;
  private printer: RawPrinter | undefined = undefined;
  /** By event, the field of this name. Filled when a reader is given a record of another event. */
  private sameFields: WeakMap<object, TepField> | undefined = undefined;

  /** @internal */
  constructor(event: TepEvent, declaration: Declaration, isMemory = false) {
    this.name = declaration.name;
    this.type = declaration.type;
    this.offset = declaration.offset | 0;
    this.size = declaration.size | 0;
    this.kind = isMemory ? 'array' : declaration.kind;
    this.location = declaration.location;
    this.element = isMemory ? BYTE : declaration.element;
    this.signed = this.element.signed;
    this.elementSize = this.element.size;
    this.declaration = declaration;
    this.event = event;
    this.littleEndian = !event.host.bigEndian;
    this.numberEvent = this.kind === 'number' ? event : null;
    const lowSize = Math.min(this.size, 4);
    const lowOffset = this.offset + (this.littleEndian ? 0 : this.size - lowSize);
    this.wordOffset = Math.max(0, lowOffset + lowSize - 4);
    const before = lowOffset - this.wordOffset;
    this.bitsAbove = 8 * (this.littleEndian ? 4 - before - lowSize : before);
    this.unusedBits = 32 - 8 * lowSize;
    this.mask = this.signed ? -1 : (-1 >>> this.unusedBits) | 0;
  }

  /**
   * The low 32 bits of a number, as `x | 0` gives them. With `high`, it reads any number without a bigint.
   *
   * @throws `INVALID_ARGUMENT` if the field is not a number.
   */
  low(record: RecordData): number {
    if (record.event !== this.numberEvent) return this.lowOfOther(record);
    // V8 does not know that the member is a boolean, and the comparison is far cheaper than a conversion.
    const word = record.view.getInt32(record.start + this.wordOffset, this.littleEndian === true);
    return ((word << this.bitsAbove) >> this.unusedBits) & this.mask;
  }

  /**
   * The high 32 bits of a number extended to 64, as `x | 0` gives them.
   *
   * @throws `INVALID_ARGUMENT` if the field is not a number.
   */
  high(record: RecordData): number {
    if (record.event !== this.event) return this.sameFieldIn(record).high(record);
    if (this.size !== 8 || !this.numberEvent) return this.signed ? this.low(record) >> 31 : this.low(record) & 0;
    return record.view.getInt32(record.start + this.offset + (this.littleEndian ? 4 : 0), this.littleEndian);
  }

  /**
   * A number field of any width, as a JavaScript number.
   *
   * @throws `INEXACT` from 2⁵³ on, where it would be rounded; `INVALID_ARGUMENT` if the field is not a number.
   */
  number(record: RecordData): number {
    if (record.event !== this.event) return this.sameFieldIn(record).number(record);
    const low = this.low(record);
    if (this.size < 8) return this.signed ? low : low >>> 0;
    const high = this.high(record);
    const value = (this.signed ? high : high >>> 0) * 2 ** 32 + (low >>> 0);
    if (Number.isSafeInteger(value)) return value;
    throw new TraceEventError(
      'INEXACT',
      `${this.name} is ${this.bigint(record)}, too large for a number; use bigint()`,
    );
  }

  /**
   * A number field of any width, as a bigint.
   *
   * @throws `INVALID_ARGUMENT` if the field is not a number.
   */
  bigint(record: RecordData): bigint {
    if (record.event !== this.event) return this.sameFieldIn(record).bigint(record);
    const bits = joinHalves(this.high(record), this.low(record));
    return this.signed ? BigInt.asIntN(64, bits) : bits;
  }

  /**
   * The data up to its first NUL, as UTF-8. Bytes that are not UTF-8 become U+FFFD; `bytes` has them.
   *
   * @throws `INVALID_ARGUMENT` if the record's event has no field of this name.
   */
  text(record: RecordData): string {
    if (record.event !== this.event) return this.sameFieldIn(record).text(record);
    return decodeCString(record.bytes, this.startIn(record), this.endIn(record));
  }

  /**
   * A copy of the data, in the capture's byte order.
   *
   * @throws `INVALID_ARGUMENT` if the record's event has no field of this name.
   */
  bytes(record: RecordData): Uint8Array<ArrayBuffer> {
    if (record.event !== this.event) return this.sameFieldIn(record).bytes(record);
    return new Uint8Array(record.bytes.subarray(this.startIn(record), this.endIn(record)));
  }

  /**
   * The numbers of the bits that are set in a CPU mask or other bitmap.
   *
   * @throws `INVALID_ARGUMENT` if the record's event has no field of this name.
   */
  cpus(record: RecordData): number[] {
    const bytes = this.bytes(record);
    const all = Array.from({ length: 8 * bytes.length }, (_, bit) => bit);
    return all.filter((bit) => bitAt(bytes, bit, this.event.host));
  }

  /**
   * The value that `record.fields` has for this field.
   *
   * @throws `INVALID_ARGUMENT` if the record's event has no field of this name.
   */
  value(record: RecordData): FieldValue {
    if (record.event !== this.event) return this.sameFieldIn(record).value(record);
    if (this.kind === 'number') return this.size === 8 ? this.bigint(record) : this.number(record);
    const { elementSize } = this;
    const start = this.startIn(record);
    if (this.kind === 'string')
      return recentString(record.bytes, start, this.endIn(record), this.event.host.decodeString);
    const bytes = new Uint8Array((this.endIn(record) - start) & -elementSize);
    const swap = this.littleEndian === HOST_IS_BIG_ENDIAN ? elementSize - 1 : 0;
    for (let i = 0; i < bytes.length; i++) bytes[i ^ swap] = record.bytes[start + i]!;
    return new (arrayClassOf(this.element))(bytes.buffer);
  }

  /** @internal */
  print(out: ByteWriter, record: RecordData): void {
    if (record.event !== this.event) return this.sameFieldIn(record).print(out, record);
    (this.printer ??= rawPrinter(this))(out, record);
  }

  /** @internal Where the data begins in `record.bytes`. Never outside the record. */
  startIn(record: RecordData): number {
    return record.start + Math.min(this.dataOffset(record), record.size);
  }

  /** @internal */
  endIn(record: RecordData): number {
    let length = this.size;
    // Trailing data and the oldest, 2-byte locators have no length.
    if (this.location !== 'fixed') length = this.size < 4 ? record.size : this.locator(record) >>> 16;
    if (this.countField !== undefined) length = this.countField.low(record) * this.elementSize;
    return (
      record.start +
      Math.min(this.dataOffset(record) + (length > 0 || !this.countField ? length : record.size), record.size)
    );
  }

  /** @internal Whether a locator leads to data that is not in the record. */
  pointsOutside(record: Omit<RecordData, 'event'>): boolean {
    const length = this.locator(record) >>> 16;
    return length > 0 && this.dataOffset(record) + (this.declaration.kind === 'string' ? 1 : length) > record.size;
  }

  /** @internal One locator of a probe's array of strings. */
  locatorAt(index: number): TepField {
    return new TepField(this.event, { ...this.declaration, offset: this.offset + 4 * index, size: 4 });
  }

  private lowOfOther(record: RecordData): number {
    if (record.event === this.event) throw invalidArgument(`the field ${this.name} is not a number`);
    return this.sameFieldIn(record).low(record);
  }

  private sameFieldIn(record: RecordData): TepField {
    const event = record.event as TepEvent | undefined;
    if (!event) throw invalidArgument(`the field ${this.name} is read from a record or a cursor`);
    const field = this.sameFields?.get(event) ?? event.findAnyField(this.name);
    if (!field)
      throw invalidArgument(
        `${this.name} is a field of ${this.event.name}, and this record's event, ${event.name}, has none of that name`,
      );
    (this.sameFields ??= new WeakMap()).set(event, field);
    return field;
  }

  private locator({ view, start }: Omit<RecordData, 'event'>): number {
    const at = start + this.offset;
    return this.size < 4 ? view.getUint16(at, this.littleEndian) : view.getInt32(at, this.littleEndian);
  }

  private dataOffset(record: Omit<RecordData, 'event'>): number {
    if (this.location === 'fixed' || this.location === 'trailing') return this.offset;
    return (this.locator(record) & 0xffff) + (this.location === 'rel_loc' ? this.offset + this.size : 0);
  }
}
