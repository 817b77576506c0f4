import { columnBatches, type ColumnStyle } from '../analysis/columns.js';
import { histogramOf, type Histogram } from '../analysis/histogram-spec.js';
import type { HistogramResult } from '../analysis/histogram-table.js';
import type { TraceStats } from '../analysis/stats.js';
import type { ColumnBatch } from '../analysis/table-builder.js';
import type { Fields } from '../format/decoder.js';
import { Cursor } from '../parser/cursor.js';
import type { TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import type { TraceInfo } from './info.js';
import { Report, type ReportOptions, type ReportSource } from './report.js';
import type { Filters, Selection } from './selection.js';
import { sequence, type Abortable, type Sequence } from './sequence.js';
import type { TaskOptions } from './task.js';
import type { TraceFile } from './trace-file.js';

/** Any event, with any fields. `traceevent types` writes a narrower one for a capture. */
export type AnyEvents = Record<string, Fields>;

export type RecordOf<Events> = { [Name in keyof Events & string]: TraceRecord<Name, Events[Name]> }[keyof Events &
  string];

const ignore = (): void => undefined;
const RECORDS_PER_CLOCK_READING = 64;

/** An open capture. */
export class Trace<Events = AnyEvents> {
  readonly tep: Tep;
  readonly info: TraceInfo;
  /** @internal */
  readonly file: TraceFile;

  /** @internal */
  constructor(file: TraceFile) {
    this.file = file;
    this.tep = file.tep;
    this.info = file.info;
  }

  /** Whether any of what has been read so far was damaged or cut short. */
  get dataWasLost(): boolean {
    return this.file.warnings.dataWasLost;
  }

  /** The records of all CPUs and instances, in time order. Each stays valid after the loop moves on. */
  records(options: Selection & Abortable = {}): Sequence<RecordOf<Events>> {
    const { file } = this;
    const plans = file.plans(options, { pauses: true });
    const produce = function* () {
      const cursor = new Cursor(plans, file);
      while (cursor.next()) yield cursor.isPaused ? undefined : (cursor.copy() as RecordOf<Events>);
    };
    return sequence(produce, options, RECORDS_PER_CLOCK_READING);
  }

  /** The same records through one reused object. */
  cursor(selection: Selection = {}): Cursor {
    return this.file.cursor(selection);
  }

  /** The text of `traceevent report`, in chunks that end at line ends. */
  report(options: ReportOptions = {}): Sequence<Uint8Array> {
    return mergedReport([this], options);
  }

  /** Typed arrays for each event, in one pass. Batches of one event come in time order. */
  columns(options: Selection & ColumnStyle & Abortable = {}): Sequence<ColumnBatch> {
    const plans = this.file.plans(options, { pauses: true });
    return sequence(() => columnBatches(new Cursor(plans, this.file), options), options);
  }

  /** Runs one of the kernel's histogram triggers on the events that the options select. */
  async histogram(trigger: string | Histogram, options: Selection & TaskOptions): Promise<HistogramResult> {
    const histogram = histogramOf(trigger);
    const { HistogramTask } = await import('./analysis-tasks.js');
    const task = new HistogramTask(this.file, histogram, options ?? {});
    await this.file.run(task, { kind: 'histogram', options, histogram }, ignore, options);
    return task.result(options);
  }

  /** The duration, the lost events, and counts by event, CPU and task. */
  async stats(options: Selection & TaskOptions = {}): Promise<TraceStats> {
    const { StatsTask } = await import('./analysis-tasks.js');
    const task = new StatsTask(this.file, options);
    await this.file.run(task, { kind: 'stats', options }, ignore, options);
    return task.result;
  }

  close(): void {
    this.file.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** A Trace, whatever events it was declared with. */
export type AnyTrace = Omit<Trace, 'records'>;

/** A capture with a name for its lines or its tables, and filters of its own. */
export interface NamedTrace {
  readonly trace: AnyTrace;
  readonly name?: string | undefined;
  readonly filter?: Filters | undefined;
  readonly exclude?: Filters | undefined;
}

export type TraceInputs = readonly (AnyTrace | NamedTrace)[];

/** @internal */
export function reportSources(inputs: TraceInputs): ReportSource[] {
  return inputs.map((input) => {
    const { trace, name, filter, exclude }: NamedTrace = 'trace' in input ? input : { trace: input };
    return { file: trace.file, name, filter, exclude };
  });
}

/** One report of several captures, in time order. */
export function mergedReport(inputs: TraceInputs, options: ReportOptions = {}): Sequence<Uint8Array> {
  const produce = function* () {
    for (const chunk of new Report(reportSources(inputs), options).chunks()) yield chunk?.slice();
  };
  return sequence(produce, options);
}
