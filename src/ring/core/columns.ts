// The second move towards columns: when a table is full, one tight loop for each column copies its values out.

import { Bytes } from './bytes';
import { Coder, copyCodesOfNumbers, copyCodesOfStrings } from './codes';
import { Field } from './field';
import { Row } from './merge';
import { Table } from './tables';

export enum Source {
  Time,
  Cpu,
  Position,
  LostEvents,
  Number,
  /** The PID of an event that has none. */
  MinusOne,
  CodeOfNumber,
  CodeOfString,
  /** How many elements the arrays of all the rows have, up to and with this one. */
  ListEnd,
}

/** A column with one number for each row. */
@unmanaged
export class Column {
  source: Source;
  /** The bytes of each number, and where the first is. */
  width: u32;
  values: usize;
  field: Field;
  coder: Coder;
  /** For lists: the bytes of each element, where the first is, how many there are, and the bytes of room. */
  elementWidth: u32;
  elements: usize;
  elementCount: u32;
  elementRoom: u32;
  /** The table's next column, or 0. */
  next: usize;
}

/** Whether the columns can take the table's rows as they are. If not, TypeScript makes room. */
export function haveRoom(table: Table): bool {
  if (table.filled + table.waiting > table.capacity) return false;
  for (let at = table.columns; at !== 0; at = changetype<Column>(at).next) {
    const column = changetype<Column>(at);
    const needed = column.elementCount * column.elementWidth + <u32>(table.end - table.lastRecord);
    if (column.source === Source.ListEnd && needed > column.elementRoom) return false;
  }
  return true;
}

/** Moves the table's rows to its columns. Returns false, and leaves them, if a time is negative. */
export function fillColumns(table: Table): bool {
  for (let at = table.columns; at !== 0; at = changetype<Column>(at).next) {
    const column = changetype<Column>(at);
    const source = column.source;
    const target = column.values + table.filled * column.width;
    if (source === Source.Number) copyNumbers(table, column.field, column.width, target);
    else if (source === Source.Cpu) copyCpus(table, target);
    else if (source === Source.Position) copyPositions(table, target);
    else if (source === Source.CodeOfNumber) copyCodesOfNumbers(table, column.field, column.coder, target);
    else if (source === Source.CodeOfString) copyCodesOfStrings(table, column.field, column.coder, target);
    else if (source === Source.ListEnd) copyLists(table, column, target);
    else if (source === Source.MinusOne) memory.fill(target, 255, 4 * table.waiting);
    else if (source === Source.Time && !copyTimes(table, target)) return false;
    // Most captures lose no events, and so never touch this column's zeros.
    else if (source === Source.LostEvents && table.hasLostEvents) copyLostEvents(table, target);
  }
  table.filled += table.waiting;
  table.nextRow = table.start;
  table.lastRecord = table.end;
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

/** Copies the whole elements of each row's array. */
function copyLists(table: Table, column: Column, ends: usize): void {
  const field = column.field;
  const width = column.elementWidth;
  let count = column.elementCount;
  let target = column.elements + count * width;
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
  column.elementCount = count;
}
