// One event's rows while they wait in the core to become columns.

import { Area } from '../bytes/wasm.js';
import type { TepField } from '../format/field.js';
import { Field, Table } from '../generated/core.js';
import type { TraceRecord } from '../tep/record.js';
import { ROW_BYTES } from './batches.js';
import { fieldLayout, type Core } from './core-instance.js';
import type { Cursor } from './cursor.js';

/** A rare event keeps little memory. A frequent one gets enough to make the loops long, and still stay in the cache. */
const FIRST_BYTES = 4096;
const MOST_BYTES = 256 * 1024;
const MOST_BYTES_OF_ALL = 16 * 1024 * 1024;

/** What the tables of one pass share. */
export class TableSpace {
  readonly core: Core;
  readonly seen: Area;
  usedBytes = 0;

  constructor(readonly cursor: Cursor) {
    this.core = cursor.batches.core;
    this.seen = new Area(this.core);
  }
}

/** Copies the elements of each row's array, and how many there are by then, counting from `before`. Returns the last. */
export type ListCopy = (before: number, ends: number, target: number) => number;

export class SortedRows {
  readonly table: Table;
  readonly core: Core;
  private readonly memory: Area;

  constructor(readonly space: TableSpace) {
    this.core = space.core;
    this.memory = new Area(space.core);
    this.table = space.core.create(Table);
  }

  get length(): number {
    return (this.table.nextRow - this.table.start) / ROW_BYTES;
  }

  /** The elements of one array of all the rows take no more than this. */
  get recordBytes(): number {
    return this.table.end - this.table.lastRecord;
  }

  /** Drops the rows. With `recordSize`, the table was too full for such a record, and may grow. */
  clear(recordSize?: number): void {
    const { space, memory, table } = this;
    const grows = recordSize !== undefined && space.usedBytes < MOST_BYTES_OF_ALL;
    const usual = Math.min(Math.max(memory.size * (grows ? 4 : 1), FIRST_BYTES), MOST_BYTES);
    space.usedBytes -= memory.size;
    table.start = table.nextRow = memory.reserve(Math.max(usual, 2 * (ROW_BYTES + (recordSize ?? 0))));
    table.end = table.lastRecord = memory.address + memory.size;
    space.usedBytes += memory.size;
  }

  /** Shows each row's record. */
  forEach(visit: (record: TraceRecord) => void): void {
    const { cursor } = this.space;
    for (let row = this.table.start, end = this.table.nextRow; row < end; row += ROW_BYTES) {
      cursor.showRow(row);
      visit(cursor);
    }
  }

  /** Whether any row of this table has ever followed lost events. */
  get hasLostEvents(): boolean {
    return this.table.hasLostEvents;
  }

  /** The name of the buffer instance that all the rows of the pass are from, if there is only one. */
  get onlyInstance(): string | undefined {
    const [first, ...rest] = this.space.cursor.batches.streams.map(({ origin }) => origin.instance);
    return rest.every((name) => name === first) ? first : undefined;
  }

  lists(field: TepField): ListCopy {
    const { address } = this.core.create(Field, fieldLayout(field));
    const width = field.elementSize;
    return (before, ends, target) =>
      this.core.exports.copyLists(this.table.address, address, width, before, ends, target);
  }
}
