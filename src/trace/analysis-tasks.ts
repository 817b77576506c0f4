// Histograms, statistics and text exports, as tasks.

import { HistogramCounter, sortRows, type HistogramRow } from '../analysis/histogram.js';
import type { Histogram } from '../analysis/histogram-spec.js';
import { histogramResult, type HistogramResult } from '../analysis/histogram-table.js';
import { RowPrinter, type RowStyle } from '../analysis/rows.js';
import { StatsCounter, statsOf, type StatsTotals, type TraceStats } from '../analysis/stats.js';
import { NAMING_EVENTS, TaskHistory } from '../analysis/task-history.js';
import { invalidArgument } from '../errors.js';
import { bind } from '../filter/bind.js';
import { compilePredicate } from '../filter/compile.js';
import { findAllEvents } from '../filter/event-patterns.js';
import { parseCondition } from '../filter/rule.js';
import type { TepEvent } from '../format/event.js';
import { RECORDS_PER_PAUSE, type Cursor } from '../parser/cursor.js';
import type { Choice } from '../parser/gates.js';
import { TraceSeq } from '../seq/trace-seq.js';
import type { TraceRecord } from '../tep/record.js';
import { chooser, type Selection } from './selection.js';
import type { Abortable } from './sequence.js';
import { CHUNK_BYTES, drain, LARGEST_SLICE_TEXT, type Task } from './task.js';
import type { TraceFile } from './trace-file.js';

interface Counter {
  add(record: TraceRecord): void;
}

/** Returns false after the last record. */
function feed(counter: Counter, cursor: Cursor): boolean {
  for (let count = 0; count < RECORDS_PER_PAUSE; count++) {
    if (!cursor.next()) return false;
    if (cursor.isPaused) break;
    counter.add(cursor);
  }
  return true;
}

function* feedAll(counter: Counter, cursor: Cursor): Generator<undefined> {
  while (feed(counter, cursor)) yield;
}

export class HistogramTask implements Task<HistogramRow[]> {
  readonly prints = false;
  readonly canSplit = true;
  readonly plans: Task['plans'];
  private readonly events: Set<TepEvent>;
  private readonly counter: HistogramCounter;

  constructor(
    private readonly file: TraceFile,
    private readonly histogram: Histogram,
    selection: Selection,
  ) {
    const { tep } = file;
    if (selection.events === undefined) throw invalidArgument('a histogram needs an event');
    this.events = findAllEvents(tep, selection.events);
    this.counter = new HistogramCounter(histogram, this.events);
    const { filter } = histogram;
    const tests = new Map(
      [...this.events].map((event) => [
        event,
        filter ? compilePredicate(tep, event, bind(parseCondition(tep, event, filter), event)) : undefined,
      ]),
    );
    const selected = chooser(tep, selection);
    const choose = (event: TepEvent): Choice => {
      const [choice, test] = [selected(event), tests.get(event)];
      if (!choice || !test) return choice;
      return choice === true ? test : (record) => choice(record) && test(record);
    };
    this.plans = file.plans(selection, { choose, pauses: true });
  }

  run(cursor: Cursor): Iterable<undefined> {
    return feedAll(this.counter, cursor);
  }

  runSlice(cursor: Cursor): HistogramRow[] {
    // Which keys come too late for a histogram of limited size is known only when the slices are merged.
    const counter = new HistogramCounter({ ...this.histogram, size: Infinity }, this.events);
    while (feed(counter, cursor));
    return counter.rows();
  }

  accept(rows: HistogramRow[]): boolean {
    this.counter.merge(rows);
    return true;
  }

  async result(options: Abortable): Promise<HistogramResult> {
    const { file, histogram, counter } = this;
    const rows = sortRows(counter.rows(), histogram);
    const pids = histogram.keys.flatMap(({ modifier }, i) =>
      modifier === 'execname' ? rows.map(({ keys }) => Number(keys[i])).filter((pid) => pid !== 0) : [],
    );
    const history = new TaskHistory(pids);
    if (pids.length > 0) {
      const cursor = file.cursor({}, { choose: ({ name }) => NAMING_EVENTS.has(name), pauses: true });
      await drain(feedAll(history, cursor), () => undefined, options);
    }
    return histogramResult(file.tep, histogram, rows, counter.dropped, history);
  }
}

export class StatsTask implements Task<StatsTotals> {
  readonly prints = false;
  readonly canSplit = true;
  readonly plans: Task['plans'];
  private counter = new StatsCounter();

  constructor(
    private readonly file: TraceFile,
    selection: Selection,
  ) {
    this.plans = file.plans(selection, { pauses: true, onLost: (cpu, count) => this.counter.addLost(cpu, count) });
  }

  run(cursor: Cursor): Iterable<undefined> {
    return feedAll(this.counter, cursor);
  }

  runSlice(cursor: Cursor): StatsTotals {
    this.counter = new StatsCounter();
    while (feed(this.counter, cursor));
    return this.counter.totals();
  }

  accept(totals: StatsTotals): boolean {
    this.counter.merge(totals);
    return true;
  }

  get result(): TraceStats {
    return statsOf(this.file.tep, this.counter.totals());
  }
}

export class RowsTask implements Task<true> {
  readonly prints = true;
  readonly canSplit = true;
  readonly plans: Task['plans'];
  private readonly printer: RowPrinter;

  constructor(file: TraceFile, style: RowStyle, selection: Selection) {
    this.plans = file.plans(selection, { pauses: true });
    this.printer = new RowPrinter(file.tep, style);
  }

  *run(cursor: Cursor): Generator<Uint8Array | undefined> {
    const out = new TraceSeq();
    for (let more = true; more; out.reset()) {
      more = this.fill(out, cursor, CHUNK_BYTES);
      yield out.length > 0 ? out.bytes.subarray(0, out.length) : undefined;
    }
  }

  runSlice(cursor: Cursor, out: TraceSeq): true | undefined {
    while (out.length < LARGEST_SLICE_TEXT) if (!this.fill(out, cursor, out.length + CHUNK_BYTES)) return true;
    return undefined;
  }

  accept(): boolean {
    return true;
  }

  private fill(out: TraceSeq, cursor: Cursor, enough: number): boolean {
    while (out.length < enough) {
      if (!cursor.next()) return false;
      if (cursor.isPaused) break;
      this.printer.print(out, cursor);
    }
    return true;
  }
}
