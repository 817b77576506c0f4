// One event's columns.

import { TraceEventError } from '../errors.js';
import { INT, U64, UINT } from '../format/c-types.js';
import type { TepEvent } from '../format/event.js';
import type { IntegerArray, TepField } from '../format/field.js';
import { Source } from '../generated/core.js';
import type { SortedRows } from '../ring/sorted-rows.js';
import type { Tep } from '../tep/tep.js';
import {
  constantColumn,
  countedListColumn,
  listColumn,
  lostEventsColumn,
  numberColumn,
  stringColumn,
  stringListColumn,
  textColumn,
  type ColumnBuilder,
  type ListColumn,
  type StringColumn,
  type StringListColumn,
} from './column-builders.js';
import { FixedColumns, type ColumnMemory } from './column-memory.js';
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

function commonBuilders(
  fixed: FixedColumns,
  { shape: { pid }, host }: TepEvent,
  tasks: TaskColumns,
): Record<string, Builder> {
  const { onlyInstance } = fixed.rows;
  return {
    ts: numberColumn(fixed, U64, Source.Time),
    cpu: numberColumn(fixed, UINT, Source.Cpu),
    pid: numberColumn(fixed, INT, pid ? Source.Number : Source.MinusOne, pid),
    comm: pid ? tasks.column(fixed, pid) : constantColumn((host as Tep).commFromPid(-1)),
    instance:
      onlyInstance === undefined
        ? textColumn(fixed, undefined, ({ instance }) => instance)
        : constantColumn(onlyInstance),
    position: numberColumn(fixed, U64, Source.Position),
    lostEvents: lostEventsColumn(fixed),
  };
}

function fieldBuilder(fixed: FixedColumns, field: TepField, { symbols }: ValueStyle): Builder {
  const [text, texts] = symbols ? [pointerText(field), stackTexts(field)] : [];
  if (text) return textColumn(fixed, field, text);
  if (texts) return stringListColumn(fixed.rows, texts);
  if (field.kind === 'array') return field.countField ? countedListColumn(fixed.rows, field) : listColumn(fixed, field);
  return field.kind === 'number'
    ? numberColumn(fixed, field.element, Source.Number, field)
    : stringColumn(fixed, field);
}

export class TableBuilder {
  private readonly groups: Record<'common' | 'fields' | 'labels', [name: string, builder: Builder][]>;
  private readonly fixed: FixedColumns;
  /** Those that need more than a number for each row. */
  private readonly builders: Builder[];
  /** Whether the core fills every column. */
  private readonly isAllFixed: boolean;

  /** `fields` are the names to keep, if not all. */
  constructor(
    private readonly event: TepEvent,
    private readonly rows: SortedRows,
    tasks: TaskColumns,
    style: ValueStyle & { readonly fields?: readonly string[] | undefined },
  ) {
    const isChosen = ({ name }: TepField) => style.fields?.includes(name) ?? true;
    const labels = style.labels ? (event.host as Tep).labelsOf(event).filter(({ field }) => isChosen(field)) : [];
    const fixed = (this.fixed = new FixedColumns(rows));
    this.groups = {
      common: Object.entries(commonBuilders(fixed, event, tasks)),
      fields: event.fields.filter(isChosen).map((field) => [field.name, fieldBuilder(fixed, field, style)]),
      labels: labels.map(({ field, text }) => [field.name, textColumn(fixed, field, text)]),
    };
    this.builders = Object.values(this.groups)
      .flatMap((group) => group.map(([, builder]) => builder))
      .filter(({ makeRoom, add }) => makeRoom ?? add);
    this.isAllFixed = this.builders.every(({ add }) => !add);
  }

  /** Adds the rows that are waiting in the core. `expectedRows` is how long the batch is likely to get. */
  add(expectedRows: number): void {
    if (this.rows.length === 0) return;
    for (const { makeRoom, add } of this.builders) {
      makeRoom?.(expectedRows);
      add?.();
    }
    if (!this.fixed.add(expectedRows, this.isAllFixed))
      throw new TraceEventError(
        'INEXACT',
        'a time is negative, and a column of times is unsigned; use a smaller offset',
      );
  }

  take(memory: ColumnMemory): ColumnBatch {
    const { event, groups } = this;
    const length = this.fixed.finish(memory);
    const taken = (group: [string, Builder][]) =>
      Object.fromEntries(group.map(([name, each]) => [name, each.take(memory, length)]));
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
