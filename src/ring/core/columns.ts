// The second move towards columns: when a table is full, one tight loop for each column copies its values out.

import { Bytes } from './bytes';
import { copyCodes, copyTaskNames, Key } from './codes';
import { Field } from './field';
import { Row } from './merge';
import { Table } from './tables';

/** What a column holds. The last five are the codes of text. */
export enum Source {
  Time,
  Cpu,
  Position,
  LostEvents,
  Number,
  /** The PID of an event that has none. */
  MinusOne,
  TaskName,
  String,
  TextOfNumber,
  TextOfString,
  TextOfStream,
}

/** A column with one number for each row. */
@unmanaged
export class Column {
  source: Source;
  /** The bytes of each number, and where the first is. */
  width: u32;
  values: usize;
  field: Field;
  /** For codes: see codes.ts. */
  callback: u32;
  knownTasks: usize;
  /** The table's next such column, or 0. */
  next: usize;
}

/** Adds the table's rows to each column, after the `before` that it has. Returns false if a time is negative. */
export function fillColumns(table: Table, first: usize, before: u32, seen: usize, seenBits: u32): bool {
  for (let at = first; at !== 0; at = changetype<Column>(at).next) {
    const column = changetype<Column>(at);
    const source = column.source;
    const target = column.values + before * column.width;
    if (source === Source.Number) copyNumbers(table, column.field, column.width, target);
    else if (source === Source.Time) {
      if (!copyTimes(table, target)) return false;
    } else if (source === Source.Cpu) copyCpus(table, target);
    else if (source === Source.Position) copyPositions(table, target);
    else if (source === Source.LostEvents) {
      // Most captures lose no events, and so never touch this column's zeros.
      if (table.hasLostEvents) copyLostEvents(table, target);
    } else if (source === Source.MinusOne) memory.fill(target, 255, (4 * (table.nextRow - table.start)) / Row.bytes);
    else if (source === Source.TaskName) copyTaskNames(table, column.field, column.callback, column.knownTasks, target);
    else {
      const key =
        source === Source.TextOfNumber ? Key.Number : source === Source.TextOfStream ? Key.Stream : Key.String;
      copyCodes(table, column.field, key, source === Source.String, column.callback, seen, seenBits, target);
    }
  }
  return true;
}

function copyCpus(table: Table, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4)
    store<u32>(target, changetype<Row>(at).stream.cpu);
}

function copyPositions(table: Table, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 8)
    store<u64>(target, changetype<Row>(at).position);
}

function copyLostEvents(table: Table, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 8) {
    const lost = changetype<Row>(at).lost;
    store<i64>(target, isNaN(lost) ? -1 : <i64>lost);
  }
}

/** Returns false if a time is negative. */
function copyTimes(table: Table, target: usize): bool {
  let seconds = NaN;
  let start: u64 = 0;
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 8) {
    const row = changetype<Row>(at);
    if (row.seconds !== seconds) {
      seconds = row.seconds;
      if (seconds < 0) return false;
      start = <i64>seconds * 1000000000;
    }
    store<u64>(target, start + row.nanoseconds);
  }
  return true;
}

/** Each value takes `width` bytes. */
function copyNumbers(table: Table, field: Field, width: u32, target: usize): void {
  const offset = field.offset;
  if (field.isBigEndian || field.size < width) {
    for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += width)
      store<u64>(target, field.number(changetype<Row>(at).record));
  } else {
    // The next value overwrites whatever follows this one in its record.
    for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += width)
      store<u64>(target, load<u64>(changetype<Row>(at).record + offset));
  }
}

/**
 * Copies the whole elements of each row's array, and notes in `ends` how many there are by then, counting from `count`.
 * Returns the count after the last.
 */
export function copyLists(table: Table, field: Field, width: u32, count: u32, ends: usize, target: usize): u32 {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, ends += 4) {
    const row = changetype<Row>(at);
    const start = field.start(row.record, row.size);
    const length = (field.end(row.record, row.size) - start) & ~(width - 1);
    if (!field.isBigEndian) Bytes.copy(target, start, length);
    else for (let i: usize = 0; i < length; i++) store<u8>(target + (i ^ (width - 1)), load<u8>(start + i));
    target += length;
    count += (<u32>length) >> ctz(width);
    store<u32>(ends, count);
  }
  return count;
}
