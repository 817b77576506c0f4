// One event's columns.

import { TraceEventError } from '../errors.js';
import { INT, S64, U64, UINT } from '../format/c-types.js';
import type { TepEvent } from '../format/event.js';
import type { IntegerArray, TepField } from '../format/field.js';
import type { SortedRows } from '../ring/sorted-rows.js';
import type { TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import {
  constantColumn,
  listColumn,
  numberColumn,
  stringColumn,
  stringListColumn,
  type ColumnBuilder,
  type ColumnMemory,
  type ListColumn,
  type StringColumn,
  type StringListColumn,
} from './column-builders.js';
import { Dictionary } from './dictionary.js';
import {
  distinctNames,
  labelColumnName,
  LOST_EVENTS_COLUMN,
  pointerText,
  stackTexts,
  type ValueStyle,
} from './field-values.js';
import type { TaskColumns } from './task-column.js';

/** One field's values in a batch: numbers, strings, arrays, or the symbols of stacks. */
export type Column = IntegerArray | StringColumn | ListColumn | StringListColumn;

/** Some rows of one event, in time order. The arrays are the caller's to keep. */
export interface ColumnBatch {
  /** The event that every row is a record of. */
  readonly event: TepEvent;
  /** How many rows there are. */
  readonly length: number;
  /** Each row's time, as `record.ts` has it. */
  readonly ts: BigUint64Array;
  /** The CPU that recorded each row. */
  readonly cpu: Uint32Array;
  /** The PID of the task that was running. */
  readonly pid: Int32Array;
  /** The name of that task. */
  readonly comm: StringColumn;
  /** The name of each row's buffer instance; '' for the top level. */
  readonly instance: StringColumn;
  /** Each row's place among all the selected records, from 0. It orders rows whose times tie. */
  readonly position: BigUint64Array;
  /** How many events were lost on the row's CPU just before it: usually 0, and -1 if the kernel did not count. */
  readonly lostEvents: BigInt64Array;
  /** The event's own fields, by name. */
  readonly fields: Readonly<Record<string, Column>>;
  /** With the option `labels`, by the name of each field that has them. */
  readonly labels: Readonly<Record<string, StringColumn>>;
}

type Builder = ColumnBuilder<Column>;

function refuseNegativeTime(): never {
  throw new TraceEventError('INEXACT', 'a time is negative, and a column of times is unsigned; use a smaller offset');
}

function commonBuilders(
  rows: SortedRows,
  { shape: { pid }, host }: TepEvent,
  tasks: TaskColumns,
): Record<string, Builder> {
  const times = rows.member('copyTimes');
  const { onlyInstance } = rows;
  const noPids = (target: number) => rows.core.bytes.fill(255, target, target + 4 * rows.length);
  return {
    ts: numberColumn(rows, U64, (target) => times(target) || refuseNegativeTime()),
    cpu: numberColumn(rows, UINT, rows.member('copyCpus')),
    pid: numberColumn(rows, INT, pid ? rows.numbers(pid, 4) : noPids),
    comm: pid ? tasks.column(rows, pid) : constantColumn(rows, (host as Tep).commFromPid(-1)),
    instance:
      onlyInstance !== undefined
        ? constantColumn(rows, onlyInstance)
        : stringColumn(rows, undefined, (dictionary, { instance }) => dictionary.codeOfText(instance)),
    position: numberColumn(rows, U64, rows.member('copyPositions')),
    lostEvents: numberColumn(rows, S64, rows.member('copyLostEvents'), () => !rows.hasLostEvents),
  };
}

const textColumn = (rows: SortedRows, field: TepField, textOf: (record: TraceRecord) => string): Builder =>
  stringColumn(rows, field, (dictionary, record) => dictionary.codeOfText(textOf(record)));

function fieldBuilder(rows: SortedRows, field: TepField, { symbols }: ValueStyle): Builder {
  const [text, texts] = symbols ? [pointerText(field), stackTexts(field)] : [];
  if (text) return textColumn(rows, field, text);
  if (texts) return stringListColumn(rows, texts);
  if (field.kind === 'array') return listColumn(rows, field);
  if (field.kind === 'number') return numberColumn(rows, field.element, rows.numbers(field, field.size));
  return stringColumn(
    rows,
    field,
    (dictionary, record) => dictionary.codeOf(record.bytes, field.startIn(record), field.endIn(record)),
    new Dictionary(field.event.host.decodeString),
  );
}

export class TableBuilder {
  private length = 0;
  private readonly groups: Record<'common' | 'fields' | 'labels', [name: string, builder: Builder][]>;
  private readonly builders: Builder[];

  /** `fields` are the names to keep, if not all. */
  constructor(
    private readonly event: TepEvent,
    private readonly rows: SortedRows,
    tasks: TaskColumns,
    style: ValueStyle & { readonly fields?: readonly string[] | undefined },
  ) {
    const isChosen = ({ name }: TepField) => style.fields?.includes(name) ?? true;
    const labels = style.labels ? (event.host as Tep).labelsOf(event).filter(({ field }) => isChosen(field)) : [];
    this.groups = {
      common: Object.entries(commonBuilders(rows, event, tasks)),
      fields: event.fields.filter(isChosen).map((field) => [field.name, fieldBuilder(rows, field, style)]),
      labels: labels.map(({ field, text }) => [field.name, textColumn(rows, field, text)]),
    };
    this.builders = Object.values(this.groups).flatMap((group) => group.map(([, builder]) => builder));
  }

  /** Adds the rows that are waiting in the core. `expectedRows` is how long the batch is likely to get. */
  add(expectedRows: number): void {
    if (this.rows.length === 0) return;
    this.length += this.rows.length;
    for (const builder of this.builders) builder.add(expectedRows);
  }

  take(memory: ColumnMemory): ColumnBatch {
    const { event, length, groups } = this;
    const taken = (group: [string, Builder][]) =>
      Object.fromEntries(group.map(([name, each]) => [name, each.take(memory)]));
    this.length = 0;
    return {
      event,
      length,
      ...taken(groups.common),
      fields: taken(groups.fields),
      labels: taken(groups.labels),
    } as ColumnBatch;
  }
}

/** A batch's columns under the names that exported tables give them. */
export function namedColumns(batch: ColumnBatch, hasLostEvents: boolean): [string, Column][] {
  const { ts, cpu, pid, comm, instance, position, lostEvents, fields, labels } = batch;
  const before = Object.entries({ common_ts: ts, common_cpu: cpu, common_pid: pid });
  const after = Object.entries({
    common_comm: comm,
    common_instance: instance,
    common_position: position,
    ...(hasLostEvents && { [LOST_EVENTS_COLUMN]: lostEvents }),
  });
  // A partition's name would hide a field of the same name.
  const taken = ['event', 'capture', ...[...before, ...after].map(([name]) => name)];
  const names = distinctNames(Object.keys(fields), taken);
  const labelNames = distinctNames(Object.keys(fields).map(labelColumnName), [...taken, ...names]);
  const own = Object.entries(fields).flatMap(([field, column], index): [string, Column][] => [
    [names[index]!, column],
    ...(Object.hasOwn(labels, field) ? [[labelNames[index]!, labels[field]!] as [string, Column]] : []),
  ]);
  return [...before, ...own, ...after];
}
