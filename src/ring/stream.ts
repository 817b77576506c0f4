// One CPU of one buffer. The core finds its records; this does all that the core stops for: reading blocks, correcting
// times, and telling of lost events and damage.

import { Area } from '../bytes/wasm.js';
import type { Choice } from '../filter/choice.js';
import type { TepEvent } from '../format/event.js';
import { Damage, Range, Rule, Stop, Stream } from '../generated/core.js';
import { BILLION, joinTime, splitTime, type RecordOrigin, type TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import { blocksOf, Window, type Blocks, type CpuData, type Loss } from './blocks.js';
import type { Clock } from './clock.js';
import type { Core } from './core-instance.js';
import { damageOf, lostCount } from './page.js';
import type { Rules } from './rules.js';
import { blockBefore } from './seek.js';

/** What to read of one CPU, and how. */
export interface StreamPlan {
  readonly data: CpuData;
  readonly pageSize: number;
  readonly tep: Tep;
  readonly origin: RecordOrigin;
  readonly clock: Clock;
  readonly choose: (event: TepEvent) => Choice;
  /** Both ends are included. */
  readonly from?: bigint | undefined;
  readonly to?: bigint | undefined;
  /** In place of reading `data` directly. */
  readonly blocks?: Pick<Blocks, 'read'> | undefined;
  /** The events at whose records the cursor's `peek` works. Each such record ends its batch. */
  readonly looksAhead?: ((event: TepEvent) => boolean) | undefined;
  /** Hears of lost events in the time range, also when the record that they precede is not wanted. */
  readonly onLost?: ((cpu: number, count: number, time: bigint) => void) | undefined;
  /** Hears where damage has cost records, before the warning for it. */
  readonly onDamage?: ((origin: RecordOrigin, cpu: number) => void) | undefined;
}

/** A window in the core's memory, so that blocks are read straight into it. */
class CoreWindow extends Window {
  readonly area: Area;

  constructor(
    private readonly core: Core,
    budget: { used: number },
  ) {
    super(budget);
    this.area = new Area(core);
  }

  protected override memoryOf(size: number): Uint8Array {
    const address = this.area.reserve(size);
    return this.core.bytes.subarray(address, address + size);
  }
}

export class CpuStream {
  readonly state: Stream;
  readonly cpu: number;
  readonly origin: RecordOrigin;
  private readonly blocks: Pick<Blocks, 'read'>;
  private readonly window: CoreWindow;
  private block: number;

  /** `index` breaks ties in time. `budget` is shared by the streams of one cursor. */
  constructor(
    private readonly core: Core,
    private readonly rules: Rules,
    private readonly plan: StreamPlan,
    index: number,
    budget: { used: number },
  ) {
    const { data, pageSize, tep, from } = plan;
    const { commitOffset, commitSize, dataOffset } = tep.pageHeader;
    this.cpu = data.cpu;
    this.origin = plan.origin;
    this.window = new CoreWindow(core, budget);
    this.blocks = plan.blocks ?? blocksOf(data, pageSize, tep.bigEndian);
    this.block = from === undefined ? 0 : blockBefore(plan, from);
    this.state = core.create(Stream, {
      ...{ commitOffset, commitSize, dataOffset, pageSize, isBigEndian: tep.bigEndian },
      ...{ index, cpu: data.cpu, seconds: -Infinity },
      rules: rules.tableOf(plan),
      clock: core.register(() => this.correctTime()),
    });
  }

  /** How many of the CPU's stored bytes are behind the stream. */
  get bytesRead(): number {
    const { offset, size } = this.plan.data;
    return this.state.isExhausted ? size : Math.min(Math.max(0, this.window.offset - offset), size);
  }

  /** Does what the core stopped for. Returns true if that was to read a block. */
  serve(stop: number): boolean {
    if (stop === Stop.NeedsBlock) this.readBlock();
    else if (stop === Stop.NeedsRule) this.rules.add(this.plan, this.eventId);
    else if (stop === Stop.LostEvents) this.noteLostEvents();
    else if (stop === Stop.DamagedPage) this.reportPage();
    else if (stop === Stop.ShortRecord) this.reportRecord();
    else
      this.lose('DAMAGED', 'pages are filled with zeros', this.state.nextPage - this.plan.pageSize, this.plan.pageSize);
    return stop === Stop.NeedsBlock;
  }

  /** Shows the record that the stream is at, but for its event. */
  show(record: TraceRecord): void {
    const { core, state } = this;
    record.view = core.view;
    record.bytes = core.bytes;
    record.start = state.record;
    record.size = state.size;
    record.cpu = this.cpu;
    record.origin = this.origin;
    record.seconds = state.seconds;
    record.nanoseconds = state.nanoseconds;
    record.lost = lostCount(state.lost);
  }

  /** Moves to the very next record, wanted or not, and returns its event. The merge still comes to it. */
  peek(): TepEvent | undefined {
    for (let stop; (stop = this.core.exports.stepStream(this.state.address)) !== Stop.Record; this.serve(stop))
      if (stop === Stop.End) return undefined;
    return this.plan.tep.eventOrStandIn(this.eventId);
  }

  dropPeeked(): void {
    this.state.isUndecided = false;
  }

  private get eventId(): number {
    return this.core.view.getUint16(this.state.record, !this.plan.tep.bigEndian);
  }

  private readBlock(): void {
    const { state, window } = this;
    state.next = state.end = state.statedEnd = 0;
    const isThere = this.blocks.read(this.block, window, this.report);
    this.block += 1 + window.laterBlocks.length;
    state.isExhausted = !isThere;
    state.nextPage = window.area.address;
    state.windowEnd = window.area.address + (isThere ? window.length : 0);
  }

  /** Starts a stretch at the current record. It lasts to the end of the second, or to the next end of the range. */
  private correctTime(): number {
    const { state } = this;
    const { clock, from, to } = this.plan;
    const recorded = state.time;
    const time = (clock.convert?.(recorded) ?? recorded) + clock.offset;
    const [seconds, nanoseconds] = splitTime(time);
    const isBefore = from !== undefined && time < from;
    const edge = isBefore ? from : to === undefined ? undefined : to + 1n;
    const rest = BILLION - BigInt(nanoseconds);
    state.seconds = seconds;
    state.nanosecondsAtStart = nanoseconds;
    state.range = isBefore ? Range.Before : edge !== undefined && time >= edge ? Range.After : Range.Inside;
    state.stretchStart = recorded;
    // A converted clock runs at another rate, so every record comes here.
    state.stretchLength = clock.convert ? 0n : edge !== undefined && edge - time < rest ? edge - time : rest;
    return 0;
  }

  private noteLostEvents(): void {
    const { state } = this;
    const { lost } = state;
    state.undelivered += lost;
    state.lost = 0;
    this.plan.onLost?.(this.cpu, lostCount(lost), joinTime(state.seconds, state.nanoseconds));
  }

  private reportPage(): void {
    const { state } = this;
    const { next, statedEnd } = state;
    const cause = damageOf(state)!;
    state.damage = Damage.None;
    state.next = state.end = state.statedEnd = 0;
    if (statedEnd > state.windowEnd) this.lose('TRUNCATED', 'a page is cut short', next, statedEnd - next);
    else this.lose('DAMAGED', cause, next, statedEnd - next);
  }

  private reportRecord(): void {
    const { state } = this;
    const event = this.rules.events[new Rule(this.core, state.rule).index]!;
    state.followsWanted = false;
    this.lose('DAMAGED', `a ${event.name} record does not hold its fields`, state.record, state.size);
  }

  private lose(code: Loss['code'], cause: string, address: number, lostBytes: number): void {
    const { window } = this;
    const inWindow = address - window.area.address;
    const { offset, start } = window.laterBlocks.findLast((block) => block.start <= inWindow) ?? {
      offset: window.offset,
      start: 0,
    };
    const at = inWindow - start;
    if (!this.plan.data.codec) this.report({ code, cause, offset: offset + at, lostBytes });
    else this.report({ code, cause: `${cause}, ${at} bytes into the unpacked chunk`, offset, lostBytes });
  }

  private readonly report = ({ code, cause, offset, lostBytes }: Loss): void => {
    const { cpu } = this;
    const { instance } = this.origin;
    const message = `CPU ${cpu}${instance ? ` of instance '${instance}'` : ''} lost ${lostBytes} bytes at offset ${offset}: ${cause}`;
    this.plan.tep.warn({ code, message, cpu, instance, offset, lostBytes });
    this.plan.onDamage?.(this.origin, cpu);
  };
}
