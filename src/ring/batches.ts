// The wanted records of any number of CPUs in time order, some hundreds at a time. A batch is rows in the core's
// memory, each with a time and the address of a record. Everything that reads records sits on this.

import { closedError } from '../bytes/source.js';
import { Area } from '../bytes/wasm.js';
import type { Candidate } from '../filter/choice.js';
import type { TepEvent } from '../format/event.js';
import { Merge, Row, RowOffsets, RuleOffsets, Stop, StreamOffsets } from '../generated/core.js';
import { TraceRecord } from '../tep/record.js';
import { newCore, type Core } from './core-instance.js';
import { lostCount } from './page.js';
import { RULE_TABLE_BYTES, Rules } from './rules.js';
import { CpuStream, type StreamPlan } from './stream.js';

export const ROW_BYTES = Row.bytes;
/** Few enough that the rows and their records are still in the CPU's cache when they are used. */
const MOST_ROWS = 4096;
/** What printing or columns add, and what a CPU's window takes as a rule. */
const WORKING_BYTES = 6 * 1024 * 1024;
const USUAL_WINDOW_BYTES = 80 * 1024;

export interface BatchOwner {
  readonly closed: boolean;
}

class CandidateRecord extends TraceRecord implements Candidate {
  followsWanted = false;
}

export class Batches {
  readonly core: Core;
  /** The address of the batch's first row, and where its rows end. */
  readonly first: number;
  end: number;
  readonly streams: readonly CpuStream[];
  private readonly rules: Rules;
  private readonly merge: Merge;
  private readonly storedBytes: number;
  private readonly kept: Area;
  private candidate: CandidateRecord | undefined = undefined;

  /** Streams that tie in time come in the order of their plans. */
  constructor(
    plans: readonly StreamPlan[],
    readonly owner: BatchOwner,
  ) {
    const buffers = new Set(plans.map(({ origin }) => origin)).size;
    const core = (this.core = newCore(WORKING_BYTES + plans.length * USUAL_WINDOW_BYTES + buffers * RULE_TABLE_BYTES));
    const rules = (this.rules = new Rules(core, (stream, event) => this.candidateAt(stream, event)));
    const budget = { used: 0 };
    this.kept = new Area(core);
    this.streams = plans.map((plan, index) => new CpuStream(core, rules, plan, index, budget));
    this.storedBytes = plans.reduce((sum, { data }) => sum + data.size, 0);
    const heap = core.allocate(4 * plans.length);
    this.streams.forEach(({ state }, index) => core.view.setUint32(heap + 4 * index, state.address, true));
    const rows = (this.first = this.end = core.allocate(MOST_ROWS * ROW_BYTES));
    this.merge = core.create(Merge, { heap, heapSize: plans.length, rows, rowsEnd: rows + MOST_ROWS * ROW_BYTES });
  }

  /** How much of the data has been read, from 0 to 1. */
  get progress(): number {
    return this.streams.reduce((sum, stream) => sum + stream.bytesRead, 0) / (this.storedBytes || 1);
  }

  /**
   * Makes the next batch, in place of this one. Returns false if there is none. It reads one block at most, so it is
   * quick however few records are wanted, and the batch may be empty.
   */
  next(): boolean {
    const { core, merge } = this;
    if (this.owner.closed) throw closedError();
    this.end = this.first;
    for (let hasRead = false; merge.heapSize > 0 && this.end === this.first;) {
      const { stop } = merge;
      if (stop === Stop.NeedsBlock && hasRead) return true;
      merge.stop = Stop.Record;
      if (stop !== Stop.Record && this.streamAt(core.view.getUint32(merge.heap, true)).serve(stop)) hasRead = true;
      this.end = core.exports.nextBatch(merge.address);
    }
    return this.end > this.first;
  }

  /** Makes `record` a view of a row. It holds until the next batch, or until the core's memory grows. */
  show(record: TraceRecord, row: number): void {
    const { view } = this.core;
    if (record.view !== view) {
      record.view = view;
      record.bytes = this.core.bytes;
    }
    record.start = view.getInt32(row + RowOffsets.record, true);
    record.event = this.eventOf(row);
    this.describe(record, row);
  }

  /** Sets all of a record but its event and where its bytes are. */
  describe(record: TraceRecord, row: number): void {
    const { view } = this.core;
    const stream = this.streamOf(row);
    const seconds = view.getFloat64(row + RowOffsets.seconds, true);
    const lost = view.getFloat64(row + RowOffsets.lost, true);
    record.size = view.getInt32(row + RowOffsets.size, true);
    record.cpu = stream.cpu;
    record.origin = stream.origin;
    // `| 0` keeps these members in V8's small-integer form.
    if (seconds === (seconds | 0)) record.seconds = seconds | 0;
    else record.seconds = seconds;
    record.nanoseconds = view.getInt32(row + RowOffsets.nanoseconds, true);
    record.lost = lost === 0 ? 0 : lostCount(lost);
  }

  /** Moves a row's record out of its window, so that the window can be refilled. It holds until the next such move. */
  keepRecordOf(address: number): void {
    const row = new Row(this.core, address);
    const { record, size } = row;
    row.record = this.kept.reserve(size);
    this.core.bytes.copyWithin(row.record, record, record + size);
  }

  eventOf(row: number): TepEvent {
    return this.rules.events[this.core.view.getInt32(this.ruleOf(row) + RuleOffsets.index, true)]!;
  }

  /** The address of the rule of a row's event and buffer. */
  ruleOf(row: number): number {
    return this.core.view.getInt32(row + RowOffsets.rule, true);
  }

  streamOf(row: number): CpuStream {
    return this.streamAt(this.core.view.getInt32(row + RowOffsets.stream, true));
  }

  private streamAt(address: number): CpuStream {
    return this.streams[this.core.view.getInt32(address + StreamOffsets.index, true)]!;
  }

  private candidateAt(address: number, event: TepEvent): Candidate {
    const record = (this.candidate ??= new CandidateRecord(event));
    const stream = this.streamAt(address);
    stream.show(record);
    record.event = event;
    record.followsWanted = stream.state.followsWanted;
    return record;
  }
}
