// The first move towards columns: rows are sorted into a table for each event, with copies of their records.

import { Bytes } from './bytes';
import { fillColumns, haveRoom } from './columns';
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
  /** The first column, and how many rows each has. */
  columns: usize;
  filled: u32;
  /** Up to this many rows, a full table is emptied into its columns without a stop. */
  capacity: u32;

  @inline get waiting(): u32 {
    return <u32>((this.nextRow - this.start) / Row.bytes);
  }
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

/** Most records are no longer. Copying this much of each saves a branch that could not be predicted. */
const STRIDE: u32 = 64;

/** Returns the first row that is still to be sorted. */
export function sortRows(sorter: Sorter, first: usize, end: usize): usize {
  let at = sortUntilStop(sorter, first, end);
  while (sorter.stop === Sorted.NeedsRoom) {
    const table = changetype<Table>(changetype<Row>(at).rule.table);
    if (table.waiting === 0 || !haveRoom(table) || !fillColumns(table)) break;
    at = sortUntilStop(sorter, at, end);
  }
  return at;
}

function sortUntilStop(sorter: Sorter, first: usize, end: usize): usize {
  const enoughRows = sorter.enoughRows;
  let room = <i32>(sorter.enoughBytes - sorter.bytes);
  let stop = Sorted.All;
  let at = first;
  while (at < end) {
    const row = changetype<Row>(at);
    const table = changetype<Table>(row.rule.table);
    if (changetype<usize>(table) === 0) {
      stop = Sorted.NeedsTable;
      break;
    }
    const size = row.size;
    const record = row.record;
    const copyOfRow = table.nextRow;
    if (copyOfRow + Row.bytes + STRIDE + size > table.lastRecord) {
      stop = Sorted.NeedsRoom;
      break;
    }
    // From the end backwards, so that what is copied in excess lands in free room, and not on the record above.
    const copy = table.lastRecord - size;
    let left = <i32>size;
    do {
      left -= STRIDE;
      Bytes.copy32(copy + left, record + left);
      Bytes.copy32(copy + left + 32, record + left + 32);
    } while (left > 0);
    Bytes.copy32(copyOfRow, at);
    Bytes.copy16(copyOfRow + 32, at + 32);
    changetype<Row>(copyOfRow).record = table.lastRecord = copy;
    table.nextRow = copyOfRow + Row.bytes;
    if (reinterpret<u64>(row.lost) !== 0) table.hasLostEvents = true;
    table.bytes += size + COMMON_BYTES;
    room -= size + COMMON_BYTES;
    at += Row.bytes;
    if (++table.rows === enoughRows || room < 0) {
      stop = table.rows === enoughRows ? Sorted.EnoughRows : Sorted.EnoughBytes;
      break;
    }
  }
  sorter.bytes = sorter.enoughBytes - room;
  sorter.stop = stop;
  return at;
}
