// One event's rows while they wait in the core to become columns.

import { Area, type Callback } from '../bytes/wasm.js';
import { CODE_CACHE_BYTES, Coder, Table } from '../generated/core.js';
import type { TraceRecord } from '../tep/record.js';
import { ROW_BYTES } from './batches.js';
import type { Core } from './core-instance.js';
import type { Cursor } from './cursor.js';

/** A rare event keeps little memory. A frequent one gets enough to make the loops long, and still stay in the cache. */
const FIRST_BYTES = 4096;
const MOST_BYTES = 32 * 1024;
const MOST_BYTES_OF_ALL = 16 * 1024 * 1024;

/** What the tables of one pass share. */
export class TableSpace {
  readonly core: Core;
  usedBytes = 0;
  private readonly codeCache: number;
  private dictionaries = 0;

  constructor(readonly cursor: Cursor) {
    this.core = cursor.batches.core;
    this.codeCache = this.core.allocate(CODE_CACHE_BYTES);
  }

  /** What the core needs to give each row the code of a text. See core/codes.ts. */
  coder(callback: Callback, takesString = false): Coder {
    const coder = this.core.create(Coder, {
      cache: this.codeCache,
      callback: this.core.register(callback),
      takesString,
    });
    this.forgetCodes(coder);
    return coder;
  }

  forgetCodes(coder: Coder): void {
    coder.dictionary = ++this.dictionaries;
  }
}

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

  /** Gives an empty table its memory: a little at first, and more once it has been too full for a record of this size. */
  makeRoom(recordSize = 0): void {
    const { space, memory, table } = this;
    const usual = memory.size > 0 && space.usedBytes < MOST_BYTES_OF_ALL ? MOST_BYTES : FIRST_BYTES;
    space.usedBytes -= memory.size;
    table.start = table.nextRow = memory.reserve(Math.max(usual, 2 * (ROW_BYTES + recordSize) + FIRST_BYTES / 2));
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
}
