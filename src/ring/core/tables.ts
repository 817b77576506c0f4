// Columns, in two moves. Rows are sorted into a table for each event, with copies of their records. When a table is
// full, one tight loop for each column copies its values out.

import { Bytes } from './bytes';
import { Field } from './field';
import { call } from './host';
import { Row } from './merge';

@unmanaged
export class Table {
  /** Rows grow up from `start`, and their records down from `end`. */
  start: usize;
  nextRow: usize;
  lastRecord: usize;
  end: usize;
  /** Since the event's last batch of columns, also those that have been copied out. */
  rows: u32;
  bytes: u32;
  hasLostEvents: bool;
}

/** Why sorting stopped. */
export enum Sorted {
  All,
  /** The next row's event has no table, or one with no room for it. */
  NeedsTable,
  NeedsRoom,
  /** The last row's table has enough rows, or all tables together have enough bytes. */
  EnoughRows,
  EnoughBytes,
}

@unmanaged
export class Sorter {
  enoughRows: u32;
  enoughBytes: u32;
  bytes: u32;
  stop: Sorted;
}

/** What a row's time, CPU, task and position take as columns. */
const COMMON_BYTES: u32 = 32;

/** Returns the first row that is still to be sorted. */
export function sortRows(sorter: Sorter, first: usize, end: usize): usize {
  let at = first;
  let stop = Sorted.All;
  for (; at < end && stop === Sorted.All; at += Row.bytes) {
    const row = changetype<Row>(at);
    const table = changetype<Table>(row.rule.table);
    const size = row.size;
    if (row.rule.table === 0 || table.nextRow + Row.bytes + size + 16 > table.lastRecord) {
      stop = row.rule.table === 0 ? Sorted.NeedsTable : Sorted.NeedsRoom;
      break;
    }
    // A copy goes 16 bytes at a time, and must not run into the record above.
    table.lastRecord -= (size + 15) & ~15;
    Bytes.copy(table.lastRecord, row.record, size);
    Bytes.copy32(table.nextRow, at);
    Bytes.copy16(table.nextRow + 32, at + 32);
    changetype<Row>(table.nextRow).record = table.lastRecord;
    table.nextRow += Row.bytes;
    if (row.lost !== 0) table.hasLostEvents = true;
    table.bytes += size + COMMON_BYTES;
    sorter.bytes += size + COMMON_BYTES;
    if (++table.rows === sorter.enoughRows) stop = Sorted.EnoughRows;
    else if (sorter.bytes > sorter.enoughBytes) stop = Sorted.EnoughBytes;
  }
  sorter.stop = stop;
  return at;
}

/** A CPU takes 32 bits, and each of the next three 64. */
export function copyCpus(table: Table, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4)
    store<u32>(target, changetype<Row>(at).stream.cpu);
}

export function copyPositions(table: Table, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 8)
    store<u64>(target, changetype<Row>(at).position);
}

export function copyLostEvents(table: Table, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 8) {
    const lost = changetype<Row>(at).lost;
    store<i64>(target, isNaN(lost) ? -1 : <i64>lost);
  }
}

/** Returns false if a time is negative. */
export function copyTimes(table: Table, target: usize): bool {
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
export function copyNumbers(table: Table, field: Field, width: u32, target: usize): void {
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

/** What the text of a column follows from. */
export enum Key {
  Number,
  String,
  Stream,
}

@unmanaged
export class Seen {
  /** The number, or for a string its address and length. */
  key: u64;
  /** Plus one, so that a free entry is 0. */
  code: u32;
  spare: u32;
}

/**
 * Gives each row the code of its text in a dictionary. The callback says what that is, once for each different key.
 * `seen` is room for 2 to the power of `seenBits` entries, which is more than there are rows.
 */
export function copyCodes(
  table: Table,
  field: Field,
  by: Key,
  callback: u32,
  seen: usize,
  seenBits: u32,
  target: usize,
): void {
  memory.fill(seen, 0, offsetof<Seen>() << seenBits);
  let last = changetype<Seen>(0);
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4) {
    const row = changetype<Row>(at);
    let key: u64, hash: u64;
    if (by === Key.String) {
      const start = field.start(row.record, row.size);
      const length = Bytes.stringLength(start, field.end(row.record, row.size));
      key = ((<u64>length) << 32) | start;
      hash = 0;
      for (let i: usize = 0; i < length; i += 8) hash = Bytes.hash(rotl(hash, 32) ^ Bytes.word(start + i, length - i));
    } else {
      key = by === Key.Number ? field.number(row.record) : <u64>changetype<usize>(row.stream);
      // A task's records come in runs.
      if (changetype<usize>(last) !== 0 && last.key === key) {
        store<u32>(target, last.code - 1);
        continue;
      }
      hash = Bytes.hash(key);
    }
    for (let index = <u32>(hash >> (64 - seenBits)); ; index = (index + 1) & ((1 << seenBits) - 1)) {
      const entry = changetype<Seen>(seen + index * offsetof<Seen>());
      if (entry.code === 0) {
        entry.key = key;
        entry.code = <u32>call(callback, at, 0) + 1;
      } else if (by === Key.String ? !isSameString(entry.key, key) : entry.key !== key) continue;
      store<u32>(target, entry.code - 1);
      last = entry;
      break;
    }
  }
}

function isSameString(a: u64, b: u64): bool {
  const length = <usize>(a >> 32);
  if (length !== <usize>(b >> 32)) return false;
  for (let i: usize = 0; i < length; i += 8) {
    if (Bytes.word(<usize>a + i, length - i) !== Bytes.word(<usize>b + i, length - i)) return false;
  }
  return true;
}
