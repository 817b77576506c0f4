// Where columns are kept while they grow: in the core's memory, so that its loops can write them.

import type { IntType } from '../format/c-types.js';
import { arrayClassOf, type IntegerArray, type TepField } from '../format/field.js';
import { Column, Field, Source } from '../generated/core.js';
import { fieldLayout, type Core } from '../ring/core-instance.js';
import type { SortedRows } from '../ring/sorted-rows.js';
import { HOST_IS_BIG_ENDIAN } from '../seq/numbers.js';

/**
 * What becomes of the memory that a column was filled in. Memory that is new to the process costs more than all the
 * work on it, so a builder keeps its own where it can. It lends a view that the next rows overwrite, or hands out a
 * copy; or it gives its memory back after the copy.
 */
export type ColumnMemory = 'lend' | 'copy' | 'give';

/** The numbers of one typed array, in the core's memory, where its loops write them. */
export class Numbers {
  length = 0;
  address = 0;
  /** In bytes. */
  capacity = 0;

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
      if (address !== 0) {
        core.bytes.copyWithin(this.address, address, address + used);
        core.free(address, capacity);
      }
    }
    return this.address + used;
  }

  /** With `areZeros`, nothing has been written, and so nothing is read. */
  take(memory: ColumnMemory, areZeros = false): IntegerArray {
    const { core, address, length } = this;
    const { size } = this.type;
    const held = core.bytes.subarray(address, address + length * size);
    const bytes = areZeros ? new Uint8Array(held.length) : memory === 'lend' ? held : new Uint8Array(held);
    for (let at = 0; HOST_IS_BIG_ENDIAN && at < bytes.length; at += size) bytes.subarray(at, at + size).reverse();
    if (memory === 'give' && address !== 0) {
      core.free(address, this.capacity);
      this.address = this.capacity = 0;
    }
    this.length = 0;
    return new (arrayClassOf(this.type))(bytes.buffer, bytes.byteOffset, length);
  }
}

interface FixedColumn {
  readonly state: Column;
  /** Whole only after `finish`. */
  readonly numbers: Numbers;
}

/** All the columns of one table that have one number for each row. The core fills them, by itself while they have room. */
export class FixedColumns {
  private readonly columns: FixedColumn[] = [];
  private capacity = 0;

  constructor(readonly rows: SortedRows) {}

  /** `source` is one of the core's `Source`. */
  define(type: IntType, source: number, field?: TepField, members?: Partial<Column>): FixedColumn {
    const { core, table } = this.rows;
    const layout = field ? core.create(Field, fieldLayout(field)).address : 0;
    const state = core.create(Column, { source, width: type.size, field: layout, next: table.columns, ...members });
    table.columns = state.address;
    this.columns.push({ state, numbers: new Numbers(core, type) });
    return this.columns.at(-1)!;
  }

  /**
   * Takes in the rows that are waiting. Returns false if a time is negative. `isAllOfTable` says that no other column
   * needs the rows, so that the core may take in later ones by itself.
   */
  add(expectedRows: number, isAllOfTable: boolean): boolean {
    const { core, table, length } = this.rows;
    const needed = table.filled + length;
    if (needed > this.capacity) this.grow(Math.max(needed, expectedRows, 2 * this.capacity));
    if (isAllOfTable) table.capacity = this.capacity;
    return core.exports.fillColumns(table.address) !== 0;
  }

  /** Ends a batch, and returns its length. Each column is then to be taken, in the same way. */
  finish(memory: ColumnMemory): number {
    const { table } = this.rows;
    const { filled } = table;
    for (const { state, numbers } of this.columns) numbers.length = filled + leadingZeros(state);
    table.filled = 0;
    if (memory === 'give') table.capacity = this.capacity = 0;
    return filled;
  }

  private grow(capacity: number): void {
    const { filled } = this.rows.table;
    this.capacity = capacity;
    for (const { state, numbers } of this.columns) {
      numbers.length = filled + leadingZeros(state);
      state.values = numbers.room(capacity - filled, 0) - filled * state.width;
    }
  }
}

/** The offsets of a list column start with where its first row does. */
const leadingZeros = ({ source }: Column): number => (source === Source.ListEnd ? 1 : 0);
