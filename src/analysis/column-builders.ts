// The kinds of column, while they are being filled from an event's rows.

import { INT, S64, type IntType } from '../format/c-types.js';
import type { IntegerArray, TepField } from '../format/field.js';
import { Source, type Coder } from '../generated/core.js';
import type { SortedRows } from '../ring/sorted-rows.js';
import type { TraceRecord } from '../tep/record.js';
import { Numbers, type ColumnMemory, type FixedColumns } from './column-memory.js';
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

export interface ColumnBuilder<Column> {
  /** Makes room for the waiting rows, beyond a number for each. `expectedRows` is how long the batch is likely to get. */
  readonly makeRoom?: (expectedRows: number) => void;
  /** Adds the waiting rows, to a column that the core does not fill. */
  readonly add?: () => void;
  /** Returns the column, which has `length` rows, and starts another. */
  take(memory: ColumnMemory, length: number): Column;
}

const MOST_EXPECTED_ELEMENTS = 1 << 20;

export function numberColumn(
  fixed: FixedColumns,
  type: IntType,
  source: number,
  field?: TepField,
): ColumnBuilder<IntegerArray> {
  const { numbers } = fixed.define(type, source, field);
  return { take: (memory) => numbers.take(memory) };
}

export function lostEventsColumn(fixed: FixedColumns): ColumnBuilder<IntegerArray> {
  const { numbers } = fixed.define(S64, Source.LostEvents);
  return { take: (memory) => numbers.take(memory, !fixed.rows.hasLostEvents) };
}

function dictionaryColumn(
  fixed: FixedColumns,
  field: TepField | undefined,
  coder: Coder,
  dictionary: Dictionary,
): ColumnBuilder<StringColumn> {
  const source = field && field.kind !== 'number' ? Source.CodeOfString : Source.CodeOfNumber;
  const { numbers } = fixed.define(INT, source, field, { coder: coder.address });
  return {
    take(memory) {
      fixed.rows.space.forgetCodes(coder);
      return { codes: numbers.take(memory) as Int32Array, dictionary: dictionary.take() };
    },
  };
}

export function stringColumn(fixed: FixedColumns, field: TepField): ColumnBuilder<StringColumn> {
  const { core, space } = fixed.rows;
  const dictionary = new Dictionary(field.event.host.decodeString);
  const coder = space.coder((start, end) => dictionary.codeOf(core.bytes, start, end), true);
  return dictionaryColumn(fixed, field, coder, dictionary);
}

/** For text that follows from one field, or without one, from the record's buffer. */
export function textColumn(
  fixed: FixedColumns,
  field: TepField | undefined,
  textOf: (record: TraceRecord) => string,
): ColumnBuilder<StringColumn> {
  const { space } = fixed.rows;
  const dictionary = new Dictionary();
  const coder = space.coder((row) => {
    space.cursor.showRow(row);
    return dictionary.codeOfText(textOf(space.cursor));
  });
  return dictionaryColumn(fixed, field, coder, dictionary);
}

/** For text that is the same in every row. */
export function constantColumn(text: string): ColumnBuilder<StringColumn> {
  return { take: (_, length) => ({ codes: new Int32Array(length), dictionary: [text] }) };
}

export function listColumn(fixed: FixedColumns, field: TepField): ColumnBuilder<ListColumn> {
  const { rows } = fixed;
  const { elementSize } = field;
  const { state, numbers: offsets } = fixed.define(INT, Source.ListEnd, field, { elementWidth: elementSize });
  const values = new Numbers(rows.core, field.element);
  const usualLength = field.location === 'fixed' ? Math.floor(field.size / elementSize) : 0;
  return {
    makeRoom(expectedRows) {
      values.length = state.elementCount;
      values.room(
        Math.ceil(rows.recordBytes / elementSize),
        Math.min(expectedRows * usualLength, MOST_EXPECTED_ELEMENTS),
      );
      state.elements = values.address;
      state.elementRoom = values.capacity;
    },
    take(memory) {
      values.length = state.elementCount;
      state.elementCount = 0;
      return { offsets: offsets.take(memory) as Int32Array, values: values.take(memory) };
    },
  };
}

/** For a stack, whose length is in another field. */
export function countedListColumn(rows: SortedRows, field: TepField): ColumnBuilder<ListColumn> {
  const { elementSize } = field;
  const swap = field.event.host.bigEndian ? elementSize - 1 : 0;
  const values = new Numbers(rows.core, field.element);
  const offsets = [0];
  return {
    add() {
      let target = values.room(Math.ceil(rows.recordBytes / elementSize), 0);
      rows.forEach((record) => {
        const { bytes } = record;
        const start = field.startIn(record);
        const length = (field.endIn(record) - start) & -elementSize;
        for (let i = 0; i < length; i++) bytes[target + (i ^ swap)] = bytes[start + i]!;
        target += length;
        offsets.push((values.length += length / elementSize));
      });
    },
    take: (memory) => ({ offsets: Int32Array.from(offsets.splice(0, offsets.length, 0)), values: values.take(memory) }),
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
