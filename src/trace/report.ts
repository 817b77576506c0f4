// `trace-cmd report`, for one capture or several merged.

import type { Abortable } from '../abort.js';
import { WakeupLatencies } from '../analysis/wakeup-latency.js';
import type { OptionKinds } from '../check-options.js';
import { invalidArgument } from '../errors.js';
import type { Choice } from '../filter/choice.js';
import { chooser, withOwnFilters, type Filters, type Selection } from '../filter/selection.js';
import { resolveTimes } from '../filter/times.js';
import type { TepEvent } from '../format/event.js';
import { isStackTrace } from '../format/field-uses.js';
import { parseCpuStats } from '../parser/cpu-stats.js';
import { isGraphEntry } from '../print/graph-calls.js';
import { GRAPH_HEADER } from '../print/kernel-graph.js';
import { kernelHeader, tracerOf, type BufferSummary } from '../print/kernel-header.js';
import { ReportPrinter, type ReportStyle } from '../print/report-printer.js';
import { PRINT_OPTIONS, PrintSession } from '../print/session.js';
import { Batches, ROW_BYTES } from '../ring/batches.js';
import { blocksOf, Window, type Loss } from '../ring/blocks.js';
import { Cursor } from '../ring/cursor.js';
import { withProgress } from '../ring/pass.js';
import { StepPrinter } from '../ring/step-printer.js';
import type { StreamPlan } from '../ring/stream.js';
import { encodeText } from '../seq/text.js';
import { timeScaleOf } from './time-scale.js';
import type { TraceFile } from './trace-file.js';

/** Which records a report has, and how they are printed. */
export interface ReportOptions extends Selection, ReportStyle, Abortable {
  /** Counts times from the first record (`--align-ts`). */
  readonly alignTimes?: boolean | undefined;
}

export const REPORT_OPTIONS: OptionKinds<Omit<ReportOptions, keyof Selection>> = {
  ...PRINT_OPTIONS,
  timeDifferences: 'switch',
  checkTimes: 'switch',
  wakeups: 'switch',
  alignTimes: 'switch',
  signal: 'value',
};

export interface ReportSource {
  readonly file: TraceFile;
  readonly name?: string | undefined;
  /** For this capture alone, beside those of the options. */
  readonly filter?: Filters | undefined;
  readonly exclude?: Filters | undefined;
}

export class Report {
  readonly plans: StreamPlan[] = [];

  readonly printer: ReportPrinter;
  readonly summary: BufferSummary | undefined;
  readonly owner: { readonly closed: boolean };

  constructor(
    readonly sources: readonly ReportSource[],
    readonly options: ReportOptions,
  ) {
    if (sources.length === 0) throw invalidArgument('a report needs a capture');
    const files = sources.map(({ file }) => file);
    this.owner =
      files.length === 1
        ? files[0]!
        : {
            get closed() {
              return files.some((file) => file.closed);
            },
          };
    const sessions = files.map(({ tep }) => new PrintSession(tep, options, true));
    const shift = options.alignTimes ? -timeScaleOf(files, {}).start() : 0n;
    const selection = resolveTimes(options, timeScaleOf(files, options, shift));
    const buffers = [];
    for (const [index, source] of sources.entries()) {
      const extras = { choose: this.chooserFor(source), firstIndex: buffers.length, shift, looksAhead: isGraphEntry };
      this.plans.push(...source.file.plans(selection, extras));
      const name = sources.length > 1 ? (source.name ?? `${index + 1}`) : undefined;
      buffers.push(
        ...source.file.info.buffers.map((buffer) => ({ session: sessions[index]!, label: buffer.name || name })),
      );
    }
    this.summary = options.dialect === 'kernel' ? this.summarise() : undefined;
    this.printer = new ReportPrinter(
      buffers,
      options,
      this.summary,
      options.wakeups ? new WakeupLatencies() : undefined,
    );
  }

  /** Each chunk is valid until the next is asked for. Undefined is a pause. */
  *chunks(onProgress?: (fraction: number) => void): Generator<Uint8Array | undefined> {
    yield* this.opening();
    const { sources, owner, plans } = this;
    const cursor = sources.length === 1 ? sources[0]!.file.cursorOf(plans) : new Cursor(new Batches(plans, owner));
    yield* withProgress(new StepPrinter(cursor, this.printer).chunks(), cursor, onProgress);
    if (this.printer.footer) yield encodeText(this.printer.footer);
  }

  *opening(): Generator<Uint8Array> {
    const { sources, summary } = this;
    const texts = sources.filter(({ file }) => file.capture.latency);
    if (!summary) yield encodeText(cpuCountLines(sources));
    else if (texts.length < sources.length) {
      yield encodeText(
        summary.tracer === 'function_graph' && !this.options.raw
          ? GRAPH_HEADER
          : kernelHeader(sources[0]!.file.tep, summary),
      );
    }
    for (const { file } of texts) {
      yield* latencyText(file);
      if (!summary) yield encodeText('\n');
    }
  }

  /** As in trace-cmd, a filter keeps or drops a stack trace together with the record before it. */
  private chooserFor(source: ReportSource): (event: TepEvent) => Choice {
    const { file } = source;
    const options = withOwnFilters(this.options, source);
    const { filter: keeps, exclude: drops } = options;
    const choose = chooser(file.tep, options);
    const isDropped = chooser(file.tep, { events: options.events, exclude: drops });
    return (event) => {
      const choice = choose(event);
      if (!isStackTrace(event) || keeps.length + drops.length === 0 || isDropped(event) === false) return choice;
      if (keeps.length > 0 && choice !== false) return choice;

      return (record) => record.followsWanted && (typeof choice === 'boolean' || choice(record));
    };
  }

  private summarise(): BufferSummary {
    const events = new Set<TepEvent>();
    let [entries, lost] = [0, 0];
    const { warnings } = this.sources[0]!.file;
    const onLost = (_: number, count: number) => (lost += Math.max(count, 0));
    warnings.withoutDamage(() => {
      const plans = this.plans.map((plan) => ({ ...plan, looksAhead: undefined, onLost }));
      const batches = new Batches(plans, this.owner);
      for (let previous; batches.next();) {
        for (let row = batches.first; row < batches.end; row += ROW_BYTES, entries++) {
          const event = batches.eventOf(row);
          if (event !== previous && event.system === 'ftrace') events.add(event);
          previous = event;
        }
      }
    });
    const tracer = tracerOf([...events]);
    const stats = this.sources.flatMap(({ file }) => parseCpuStats(file.info.cpuStats));
    const overwritten = Math.max(
      lost,
      stats.reduce((sum, { overrun }) => sum + overrun, 0),
    );
    return { tracer, entries, overwritten, cpuCount: Math.max(...this.sources.map(({ file }) => file.info.cpuCount)) };
  }
}

export function cpuCountLines(sources: readonly Pick<ReportSource, 'file' | 'name'>[]): string {
  const names = sources.map(({ name }, index) => (sources.length > 1 ? `${name ?? index + 1}: ` : ''));
  const instances = sources.flatMap(({ file }) =>
    sources.length > 1 ? file.info.buffers.map(({ name }) => `${name}: `) : [],
  );
  const width = Math.max(...[...names, ...instances].map(({ length }) => length));
  return sources.map(({ file }, index) => `${names[index]!.padStart(width)}cpus=${file.info.cpuCount}\n`).join('');
}

function* latencyText({ capture, tep }: TraceFile): Generator<Uint8Array> {
  const blocks = blocksOf(capture.latency!, capture.pageSize, capture.bigEndian);
  const window = new Window();
  const report = ({ code, cause, offset, lostBytes }: Loss) =>
    tep.warn({ code, message: `the text lost ${lostBytes} bytes at offset ${offset}: ${cause}`, offset, lostBytes });
  for (let index = 0; blocks.read(index, window, report); index++) yield window.bytes.subarray(0, window.length);
}
