// The kinds of column, while they are being filled from an event's rows.

import { INT, S64, type IntType } from '../format/c-types.js';
import type { IntegerArray, TepField } from '../format/field.js';
import { Source } from '../generated/core.js';
import type { ListCopy, SortedRows } from '../ring/sorted-rows.js';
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
  /**
   * Adds the rows that are waiting in the core, unless `FixedColumns` does all of that. `expectedRows` is how long the
   * batch is likely to get.
   */
  readonly add?: (expectedRows: number) => void;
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
  const numbers = fixed.define(type, source, field);
  return { take: (memory) => numbers.take(memory) };
}

export function lostEventsColumn(fixed: FixedColumns): ColumnBuilder<IntegerArray> {
  const numbers = fixed.define(S64, Source.LostEvents);
  return { take: (memory) => numbers.take(memory, !fixed.rows.hasLostEvents) };
}

function dictionaryColumn(codes: Numbers, dictionary: Dictionary): ColumnBuilder<StringColumn> {
  return { take: (memory) => ({ codes: codes.take(memory) as Int32Array, dictionary: dictionary.take() }) };
}

export function stringColumn(fixed: FixedColumns, field: TepField): ColumnBuilder<StringColumn> {
  const { core } = fixed.rows;
  const dictionary = new Dictionary(field.event.host.decodeString);
  const callback = core.register((start, end) => dictionary.codeOf(core.bytes, start, end));
  return dictionaryColumn(fixed.define(INT, Source.String, field, { callback }), dictionary);
}

/** For text that follows from one field, or without one, from the record's buffer. */
export function textColumn(
  fixed: FixedColumns,
  field: TepField | undefined,
  textOf: (record: TraceRecord) => string,
): ColumnBuilder<StringColumn> {
  const { core, cursor } = fixed.rows.space;
  const dictionary = new Dictionary();
  const callback = core.register((row) => {
    cursor.showRow(row);
    return dictionary.codeOfText(textOf(cursor));
  });
  const source = !field ? Source.TextOfStream : field.kind === 'number' ? Source.TextOfNumber : Source.TextOfString;
  return dictionaryColumn(fixed.define(INT, source, field, { callback }), dictionary);
}

/** For text that is the same in every row. */
export function constantColumn(text: string): ColumnBuilder<StringColumn> {
  return { take: (_, length) => ({ codes: new Int32Array(length), dictionary: [text] }) };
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
