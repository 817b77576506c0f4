// Where columns are kept while they grow: in the core's memory, so that its loops can write them.

import type { IntType } from '../format/c-types.js';
import { arrayClassOf, type IntegerArray, type TepField } from '../format/field.js';
import { Column, Field, Seen } from '../generated/core.js';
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
  private capacity = 0;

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
      core.bytes.copyWithin(this.address, address, address + used);
      if (address !== 0) core.free(address, capacity);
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

/** All the columns of one table that have one number for each row. One call of the core fills them. */
export class FixedColumns {
  private readonly columns: { readonly state: Column; readonly numbers: Numbers }[] = [];
  private first = 0;
  private length = 0;
  private capacity = 0;

  constructor(readonly rows: SortedRows) {}

  /** `source` is one of the core's `Source`. The column's numbers are whole only after `finish`. */
  define(type: IntType, source: number, field?: TepField, members?: Partial<Column>): Numbers {
    const { core } = this.rows;
    const layout = field ? core.create(Field, fieldLayout(field)).address : 0;
    const state = core.create(Column, { source, width: type.size, field: layout, next: this.first, ...members });
    const numbers = new Numbers(core, type);
    this.first = state.address;
    this.columns.push({ state, numbers });
    return numbers;
  }

  /** Adds the `count` rows that are waiting. Returns false if a time is negative. */
  add(count: number, expectedRows: number): boolean {
    const { core, space, table } = this.rows;
    const before = this.length;
    if (before + count > this.capacity) this.grow(Math.max(before + count, expectedRows, 2 * this.capacity));
    this.length += count;
    const seenBits = 33 - Math.clz32(count);
    const seen = space.seen.reserve(Seen.bytes << seenBits);
    return core.exports.fillColumns(table.address, this.first, before, seen, seenBits) !== 0;
  }

  /** Ends a batch. Each column is then to be taken, in the same way. */
  finish(memory: ColumnMemory): void {
    for (const { numbers } of this.columns) numbers.length = this.length;
    this.length = 0;
    if (memory === 'give') this.capacity = 0;
  }

  private grow(capacity: number): void {
    this.capacity = capacity;
    for (const { state, numbers } of this.columns) {
      numbers.length = this.length;
      numbers.room(capacity - this.length, 0);
      state.values = numbers.address;
    }
  }
}
