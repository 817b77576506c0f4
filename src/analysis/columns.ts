// Records to batches of columns, for each event. The core sorts the rows by event, and says when a batch is due.

import type { OptionKinds } from '../check-options.js';
import { invalidArgument, TraceEventError } from '../errors.js';
import { findAllEvents } from '../filter/event-patterns.js';
import type { Selection } from '../filter/selection.js';
import type { TepEvent } from '../format/event.js';
import { Row, Rule, Sorted, Sorter } from '../generated/core.js';
import { ROW_BYTES } from '../ring/batches.js';
import type { Cursor } from '../ring/cursor.js';
import { BATCHES_PER_TURN } from '../ring/pass.js';
import { SortedRows, TableSpace } from '../ring/sorted-rows.js';
import { suggestion } from '../suggest.js';
import type { Tep } from '../tep/tep.js';
import { VALUE_OPTIONS, type ValueStyle } from './field-values.js';
import { TableBuilder, type ColumnBatch } from './table-builder.js';
import { TaskColumns } from './task-column.js';

/** How `columns()` makes its batches. */
export interface ColumnStyle extends ValueStyle {
  /** The most rows in a batch. Default 65,536. */
  readonly batchSize?: number | undefined;
  /** The names of the fields to decode, for whichever events have them. Default all. Times, CPUs and tasks always come. */
  readonly fields?: readonly string[] | undefined;
}

export const COLUMN_OPTIONS: OptionKinds<ColumnStyle> = { ...VALUE_OPTIONS, batchSize: 'value', fields: 'value' };

const USUAL_BATCH_SIZE = 65_536;
/**
 * When the rows of all events together take this much, the frequent events give up their batches. Copies are quicker
 * from less memory, and a file packs better in larger batches.
 */
const MOST_BUFFERED_BYTES = { copy: 8 * 1024 * 1024, lend: 16 * 1024 * 1024 };
/** Builders keep their memory for the next batch, up to this much between them. */
const MOST_KEPT_BYTES = 32 * 1024 * 1024;
/** An event with this many rows is likely to fill a batch, so its columns get all their room at once. */
const MANY_ROWS = 2048;

/** Throws if a chosen field is in none of the selected events. */
export function checkFieldChoice(tep: Tep, { fields, events }: ColumnStyle & Selection): void {
  if (fields === undefined) return;
  if (!Array.isArray(fields) || !fields.every((name) => typeof name === 'string'))
    throw invalidArgument("fields is a list of names, such as ['next_pid']");
  const selected = events === undefined ? tep.allEvents : [...findAllEvents(tep, events)];
  // Looking at a format's text first saves parsing thousands of them.
  const missing = fields.find(
    (name) => !selected.some((event) => event.format.includes(name) && event.findField(name)),
  );
  if (missing === undefined) return;
  const hint = missing.startsWith('common_')
    ? '; times, CPUs and tasks are in every batch'
    : suggestion(
        missing,
        events === undefined ? [] : selected.flatMap((event) => event.fields.map(({ name }) => name)),
      );
  throw new TraceEventError('UNKNOWN_FIELD', `no selected event has a field '${missing}'${hint}`);
}

interface Table {
  readonly rows: SortedRows;
  readonly builder: TableBuilder;
  /** How long the next batch is likely to be. */
  expectedRows: number;
  /** The size of the largest batch whose memory the builder has kept. */
  keptBytes: number;
}

class Tables {
  private readonly tables = new Map<TepEvent, Table>();
  private readonly space: TableSpace;
  private readonly sorter: Sorter;
  private tasks: TaskColumns | undefined;
  private row: number;
  private keptBytes = 0;
  isFinished = false;

  constructor(
    private readonly cursor: Cursor,
    private readonly batchSize: number,
    private readonly style: ColumnStyle,
    private readonly memory: 'lend' | 'copy',
  ) {
    const enoughRows = Math.min(batchSize, 2 ** 31);
    this.space = new TableSpace(cursor);
    this.sorter = this.space.core.create(Sorter, { enoughRows, enoughBytes: MOST_BUFFERED_BYTES[memory] });
    this.row = cursor.batches.end;
  }

  /** Reads on for a while, and returns the tables whose batches are due. */
  fill(): Table[] {
    const { batches } = this.cursor;
    this.tasks?.refresh();
    for (let count = 0; count < BATCHES_PER_TURN;) {
      if (this.row >= batches.end) {
        this.isFinished = !batches.next();
        if (this.isFinished) return this.byId();
        this.row = batches.first;
        count++;
      }
      const row = (this.row = batches.core.exports.sortRows(this.sorter.address, this.row, batches.end));
      const { stop } = this.sorter;
      if (stop === Sorted.NeedsTable) this.attach(row);
      else if (stop === Sorted.NeedsRoom) this.makeRoom(row);
      else if (stop === Sorted.EnoughRows) return [this.tables.get(batches.eventOf(row - ROW_BYTES))!];
      else if (stop === Sorted.EnoughBytes) return this.largest();
    }
    return [];
  }

  take(table: Table): ColumnBatch | undefined {
    const { rows, builder } = table;
    const { rows: count, bytes } = rows.table;
    this.sorter.bytes -= bytes;
    rows.table.rows = rows.table.bytes = 0;
    if (count === 0) return undefined;
    this.tasks?.refresh();
    builder.add(count);
    table.expectedRows = count;
    const keptByOthers = this.keptBytes - table.keptBytes;
    const mayKeep = keptByOthers + bytes <= MOST_KEPT_BYTES;
    table.keptBytes = mayKeep ? Math.max(table.keptBytes, bytes) : 0;
    this.keptBytes = keptByOthers + table.keptBytes;
    return builder.take(mayKeep ? this.memory : 'give');
  }

  /** Those that hold at least the mean. A rare event waits, since a batch costs as much as thousands of rows. */
  private largest(): Table[] {
    const tables = [...this.tables.values()].filter(({ rows }) => rows.table.rows > 0);
    const usualBytes = this.sorter.bytes / tables.length;
    return tables.filter(({ rows }) => rows.table.bytes >= usualBytes);
  }

  private byId(): Table[] {
    return [...this.tables].sort(([a], [b]) => a.id - b.id).map(([, table]) => table);
  }

  /** The buffers of a capture each have a rule for an event, and share its table. */
  private attach(row: number): void {
    const { batches } = this.cursor;
    const event = batches.eventOf(row);
    if (!this.tables.has(event)) {
      const rows = new SortedRows(this.space);
      this.tasks ??= new TaskColumns(this.space, event.host as Tep);
      const builder = new TableBuilder(event, rows, this.tasks, this.style);
      rows.makeRoom();
      this.tables.set(event, { rows, builder, expectedRows: 0, keptBytes: 0 });
    }
    new Rule(batches.core, batches.ruleOf(row)).table = this.tables.get(event)!.rows.table.address;
  }

  private makeRoom(row: number): void {
    const { batches } = this.cursor;
    const { rows, builder, expectedRows } = this.tables.get(batches.eventOf(row))!;
    const count = rows.table.rows;
    builder.add(count > Math.max(expectedRows, MANY_ROWS) ? Math.min(this.batchSize, USUAL_BATCH_SIZE) : expectedRows);
    rows.makeRoom(new Row(batches.core, row).size);
  }
}

/** Undefined is a pause. With `lend`, a batch holds only until the next is asked for. */
export function* columnBatches(
  cursor: Cursor,
  { batchSize = USUAL_BATCH_SIZE, symbols, labels, fields }: ColumnStyle,
  memory: 'lend' | 'copy' = 'copy',
): Generator<ColumnBatch | undefined> {
  if (!Number.isInteger(batchSize) || batchSize < 1) throw invalidArgument('batchSize must be a whole number above 0');
  const tables = new Tables(cursor, batchSize, { symbols, labels, fields }, memory);
  while (!tables.isFinished) {
    for (const table of tables.fill()) yield tables.take(table);
    yield undefined;
  }
}
