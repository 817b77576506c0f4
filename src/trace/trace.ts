import type { Fields } from '../format/decoder.js';
import { Cursor } from '../parser/cursor.js';
import type { TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import type { TraceInfo } from './info.js';
import { Report, type ReportOptions, type ReportSource } from './report.js';
import type { Filters, Selection } from './selection.js';
import { sequence, type Abortable, type Sequence } from './sequence.js';
import type { TraceFile } from './trace-file.js';

/** Any event, with any fields. `traceevent types` writes a narrower one for a capture. */
export type AnyEvents = Record<string, Fields>;

export type RecordOf<Events> = { [Name in keyof Events & string]: TraceRecord<Name, Events[Name]> }[keyof Events &
  string];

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

  close(): void {
    this.file.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** A Trace, whatever events it was declared with. */
export type AnyTrace = Omit<Trace, 'records'>;

/** A capture with a name for its lines, and filters of its own. */
export interface ReportInput {
  readonly trace: AnyTrace;
  readonly name?: string | undefined;
  readonly filter?: Filters | undefined;
  readonly exclude?: Filters | undefined;
}

/** @internal */
export function reportSources(inputs: readonly (AnyTrace | ReportInput)[]): ReportSource[] {
  return inputs.map((input) => ('trace' in input ? { ...input, file: input.trace.file } : { file: input.file }));
}

/** One report of several captures, in time order. */
export function mergedReport(
  inputs: readonly (AnyTrace | ReportInput)[],
  options: ReportOptions = {},
): Sequence<Uint8Array> {
  const produce = function* () {
    for (const chunk of new Report(reportSources(inputs), options).chunks()) yield chunk?.slice();
  };
  return sequence(produce, options);
}
