// The first move towards columns: rows are sorted into a table for each event, with copies of their records.

import { Bytes } from './bytes';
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
