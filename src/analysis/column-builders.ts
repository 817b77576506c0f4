// The kinds of column, while they are being filled from an event's rows.

import { INT, type IntType } from '../format/c-types.js';
import { arrayClassOf, type IntegerArray, type TepField } from '../format/field.js';
import type { Core } from '../ring/core-instance.js';
import type { Copy, ListCopy, SortedRows } from '../ring/sorted-rows.js';
import { HOST_IS_BIG_ENDIAN } from '../seq/numbers.js';
import type { TraceRecord } from '../tep/record.js';
import { Dictionary } from './dictionary.js';

/** Row `i` is `dictionary[codes[i]]`. Each batch has its own dictionary. */
export interface StringColumn {
  /** For each row, an index into `dictionary`. */
  readonly codes: Int32Array;
  /** The distinct strings of the batch. */
  readonly dictionary: readonly string[];
}

/** Row `i` is `values.subarray(offsets[i], offsets[i + 1])`. */
export interface ListColumn {
  /** Where each row starts in `values`, and then where the last one ends. */
  readonly offsets: Int32Array;
  /** The elements of all rows. */
  readonly values: IntegerArray;
}

/** A kernel stack with `symbols`. Row `i` is the strings of `values` from `offsets[i]` up to `offsets[i + 1]`. */
export interface StringListColumn {
  /** Where each row starts in `values`, and then where the last one ends. */
  readonly offsets: Int32Array;
  /** The strings of all rows. */
  readonly values: StringColumn;
}

/**
 * What becomes of the memory that a column was filled in. Memory that is new to the process costs more than all the
 * work on it, so a builder keeps its own where it can. It lends a view that the next rows overwrite, or hands out a
 * copy; or it gives its memory back after the copy.
 */
export type ColumnMemory = 'lend' | 'copy' | 'give';

export interface ColumnBuilder<Column> {
  /** Adds the rows that are waiting in the core. `expectedRows` is how long the batch is likely to get. */
  add(expectedRows: number): void;
  /** Returns the column, and starts another. */
  take(memory: ColumnMemory): Column;
}

const MOST_EXPECTED_ELEMENTS = 1 << 20;

/** The numbers of one typed array, in the core's memory, where its loops write them. */
export class Numbers {
  length = 0;
  address = 0;
  private capacity = 0;

  constructor(
    private readonly core: Core,
    private readonly type: IntType,
  ) {}

  /** Makes room for `count` more, and returns where they go. `expected` is how many there may be in the end. */
  room(count: number, expected: number): number {
    const { core, address, capacity } = this;
    const { size } = this.type;
    const used = this.length * size;
    if (used + count * size > capacity || address === 0) {
      this.capacity = Math.max(used + count * size, expected * size, 2 * capacity);
      this.address = core.allocate(this.capacity);
      core.bytes.copyWithin(this.address, address, address + used);
      if (address !== 0) core.free(address, capacity);
    }
    return this.address + used;
  }

  take(memory: ColumnMemory): IntegerArray {
    const { core, address, length } = this;
    const { size } = this.type;
    const held = core.bytes.subarray(address, address + length * size);
    const bytes = memory === 'lend' ? held : new Uint8Array(held);
    for (let at = 0; HOST_IS_BIG_ENDIAN && at < bytes.length; at += size) bytes.subarray(at, at + size).reverse();
    if (memory === 'give' && address !== 0) {
      core.free(address, this.capacity);
      this.address = this.capacity = 0;
    }
    this.length = 0;
    return new (arrayClassOf(this.type))(bytes.buffer, bytes.byteOffset, length);
  }
}

/** While `areZeros` holds, nothing is copied. Most captures lose no events, and so never write that column. */
export function numberColumn(
  rows: SortedRows,
  type: IntType,
  copy: Copy,
  areZeros: () => boolean = () => false,
): ColumnBuilder<IntegerArray> {
  const numbers = new Numbers(rows.core, type);
  let zeros = 0;
  return {
    add(expectedRows) {
      const { length } = rows;
      if (numbers.length === 0 && areZeros()) return void (zeros += length);
      const target = numbers.room(zeros + length, expectedRows);
      if (zeros > 0) rows.core.bytes.fill(0, target, target + zeros * type.size);
      copy(target + zeros * type.size);
      numbers.length += zeros + length;
      zeros = 0;
    },
    take(memory) {
      const column = zeros > 0 ? new (arrayClassOf(type))(new ArrayBuffer(zeros * type.size)) : numbers.take(memory);
      zeros = 0;
      return column;
    },
  };
}

/** For text that follows from one field, or without one, from the record's buffer. */
export function stringColumn(
  rows: SortedRows,
  field: TepField | undefined,
  codeOf: (dictionary: Dictionary, record: TraceRecord) => number,
  dictionary = new Dictionary(),
): ColumnBuilder<StringColumn> {
  const codes = numberColumn(
    rows,
    INT,
    rows.codes(field, (record) => codeOf(dictionary, record)),
  );
  return {
    add: codes.add,
    take: (memory) => ({ codes: codes.take(memory) as Int32Array, dictionary: dictionary.take() }),
  };
}

/** For text that is the same in every row. */
export function constantColumn(rows: SortedRows, text: string): ColumnBuilder<StringColumn> {
  let length = 0;
  return {
    add: () => void (length += rows.length),
    take() {
      const codes = new Int32Array(length);
      length = 0;
      return { codes, dictionary: [text] };
    },
  };
}

export function listColumn(rows: SortedRows, field: TepField): ColumnBuilder<ListColumn> {
  const [offsets, values] = [new Numbers(rows.core, INT), new Numbers(rows.core, field.element)];
  const copy = field.countField ? countedLists(rows, field) : rows.lists(field);
  const usualLength = field.location === 'fixed' && !field.countField ? Math.floor(field.size / field.elementSize) : 0;
  return {
    add(expectedRows) {
      if (offsets.length === 0) {
        const first = offsets.room(1, expectedRows + 1);
        rows.core.view.setInt32(first, 0);
        offsets.length = 1;
      }
      const ends = offsets.room(rows.length, expectedRows + 1);
      const mostElements = Math.ceil(rows.recordBytes / field.elementSize);
      const target = values.room(mostElements, Math.min(expectedRows * usualLength, MOST_EXPECTED_ELEMENTS));
      values.length = copy(values.length, ends, target);
      offsets.length += rows.length;
    },
    take: (memory) => ({ offsets: offsets.take(memory) as Int32Array, values: values.take(memory) }),
  };
}

/** For a stack, whose length is in another field. */
function countedLists(rows: SortedRows, field: TepField): ListCopy {
  const swap = field.event.host.bigEndian ? field.elementSize - 1 : 0;
  return (before, ends, target) => {
    const { bytes, view } = rows.core;
    let [row, used] = [0, 0];
    rows.forEach((record) => {
      const start = field.startIn(record);
      const length = (field.endIn(record) - start) & -field.elementSize;
      for (let i = 0; i < length; i++) bytes[target + used + (i ^ swap)] = record.bytes[start + i]!;
      used += length;
      view.setInt32(ends + 4 * row++, before + used / field.elementSize, true);
    });
    return before + used / field.elementSize;
  };
}

export function stringListColumn(
  rows: SortedRows,
  textsOf: (record: TraceRecord) => string[],
): ColumnBuilder<StringListColumn> {
  const dictionary = new Dictionary();
  const codes: number[] = [];
  const offsets = [0];
  return {
    add: () =>
      rows.forEach((record) => {
        for (const text of textsOf(record)) codes.push(dictionary.codeOfText(text));
        offsets.push(codes.length);
      }),
    take: () => ({
      offsets: Int32Array.from(offsets.splice(0, offsets.length, 0)),
      values: { codes: Int32Array.from(codes.splice(0)), dictionary: dictionary.take() },
    }),
  };
}
