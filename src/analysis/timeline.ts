// What records mean on a timeline: who ran on each CPU, interrupts, function-graph calls, and markers.

import type { TepEvent } from '../format/event.js';
import { graphFields, isGraphEntry } from '../print/graph-calls.js';
import { hex } from '../seq/target.js';
import { joinTime, type TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import type { TimelineWriter, Track } from './timeline-writer.js';

type Step = (record: TraceRecord) => void;

/** Linux PIDs stay below 2^22. The numbers above are for groups of tracks, and then for the next capture. */
const FIRST_GROUP = 5_000_000;
const PIDS_PER_CAPTURE = 10_000_000;
const GROUPS = ['CPUs', 'Interrupts', 'Kernel functions'] as const;
const SOFT_INTERRUPTS = 'HI TIMER NET_TX NET_RX BLOCK IRQ_POLL TASKLET SCHED HRTIMER RCU'.split(' ');

export class Timeline {
  private readonly steps = new Map<TepEvent, Step | undefined>();
  private readonly base: number;
  private first: bigint | undefined;
  private last = { seconds: 0, nanoseconds: 0 };
  /** The CPUs whose running task is known. */
  private readonly switched = new Set<Track>();
  private readonly processOf = new Map<number, number>();

  constructor(
    private readonly tep: Tep,
    private readonly writer: TimelineWriter,
    index: number,
    private readonly label = '',
  ) {
    this.base = index * PIDS_PER_CAPTURE;
  }

  add(record: TraceRecord): void {
    const { event } = record;
    if (this.first === undefined) this.writer.startAt((this.first = record.ts));
    if (record.lost !== 0) this.loseTrack(record);
    this.last.seconds = record.seconds;
    this.last.nanoseconds = record.nanoseconds;
    if (!this.steps.has(event)) this.steps.set(event, this.stepFor(event));
    this.steps.get(event)?.(record);
  }

  finish(): void {
    this.writer.endEverything(joinTime(this.last.seconds, this.last.nanoseconds));
  }

  /** Nobody knows when the spans that were open before a gap ended, so they are left out. */
  private loseTrack(record: TraceRecord): void {
    const running = this.cpuTrack('CPUs', record);
    for (const { open } of [running, this.cpuTrack('Interrupts', record)]) open.length = 0;
    this.switched.add(running);
    const { pid, tid } = running;
    this.writer.write(
      { ph: 'i', s: 't', name: 'lost events', pid, tid, args: { count: record.lostEvents } },
      record.ts,
    );
  }

  /** Each instance has groups of its own, as two may record the same event. */
  private groupTrack(group: (typeof GROUPS)[number], { origin }: TraceRecord, tid: number, name: () => string): Track {
    const pid = this.base + FIRST_GROUP + GROUPS.length * origin.index + GROUPS.indexOf(group);
    return this.writer.track(pid, tid, () => [[this.label, origin.instance, group].filter(Boolean).join(' '), name()]);
  }

  private cpuTrack(group: (typeof GROUPS)[number], record: TraceRecord): Track {
    // Viewers take thread 0 for the idle task, and one thread number for one thread.
    const tid = FIRST_GROUP + 10_000 * (GROUPS.length * record.origin.index + GROUPS.indexOf(group)) + record.cpu;
    return this.groupTrack(group, record, tid, () => `CPU ${record.cpu}`);
  }

  private stepFor(event: TepEvent): Step | undefined {
    const { system, name } = event;
    if (system === 'sched' && name === 'sched_switch') return (record) => this.switchTasks(record);
    if (system === 'ftrace' && name === 'print') return (record) => this.mark(record);
    if (graphFields(event)) return this.graphStep(event);
    const [, kind, edge] = /^(\w+)_(entry|exit)$/.exec(name) ?? [];
    const isInterrupt = system === 'irq_vectors' || (system === 'irq' && kind !== 'tasklet') || system === 'ipi';
    if (!kind || !isInterrupt) return undefined;
    if (edge === 'exit') return (record) => this.writer.end(this.cpuTrack('Interrupts', record), record.ts, kind);
    return (record) =>
      this.writer.begin(this.cpuTrack('Interrupts', record), interruptName(kind, record), record.ts, kind);
  }

  private switchTasks(record: TraceRecord): void {
    const { writer } = this;
    const { ts, fields } = record;
    const track = this.cpuTrack('CPUs', record);
    const run = (side: string, start: bigint) => {
      const pid = Number(fields[`${side}_pid`]);
      if (pid !== 0)
        writer.begin(track, String(fields[`${side}_comm`]), start, undefined, {
          pid,
          priority: Number(fields[`${side}_prio`]),
        });
    };
    if (!this.switched.has(track)) run('prev', this.first!);
    this.switched.add(track);
    // Viewers add start and duration as doubles, and would nest a span in one that it only touches.
    writer.endAll(track, Number(fields.next_pid) === 0 ? ts : ts - 1n);
    run('next', ts);
  }

  private graphStep(event: TepEvent): Step {
    const { func } = graphFields(event)!;
    return (record) => {
      const { pid } = record;
      // A call follows its task from CPU to CPU, but every CPU has an idle task.
      const track =
        pid === 0
          ? this.cpuTrack('Kernel functions', record)
          : this.groupTrack('Kernel functions', record, pid, () => record.comm);
      const address = func.bigint(record);
      if (!isGraphEntry(event)) return this.writer.end(track, record.ts, address);
      this.writer.begin(track, this.tep.findFunction(address)?.name ?? `0x${hex(address)}`, record.ts, address);
    };
  }

  /** Android's atrace convention: `B|pid|name`, `E`, `C|pid|name|value`, and `S` and `F` with a cookie. */
  private mark(record: TraceRecord): void {
    const { writer, tep } = this;
    const { ts, pid: tid } = record;
    const text = String(record.fields.buf ?? '').replace(/\n$/, '');
    const [kind, owner = '', ...rest] = text.split('|');
    const isTagged = /^[BCSF]$/.test(kind!) && /^\d{1,7}$/.test(owner) && rest.length > 0;
    // An `E` need not repeat the process, so a thread stays with the one that it first named.
    const process = this.processOf.get(tid) ?? (isTagged && kind === 'B' ? Number(owner) : tid);
    const names = (pid: number) => (): [string, string] => [
      `${this.label} ${tep.commFromPid(pid)}`.trim(),
      record.comm,
    ];
    const track = writer.track(this.base + process, tid, names(process));
    if (kind === 'E') return writer.end(track, ts);
    if (isTagged && kind === 'B') {
      this.processOf.set(tid, process);
      return writer.begin(track, rest.join('|'), ts);
    }
    const [name, value = ''] = rest;
    const place = { name, pid: this.base + Number(owner), tid };
    if (isTagged && kind === 'C' && /^-?(0|[1-9]\d{0,30})(\.\d{1,30})?$/.test(value))
      writer.write({ ph: 'C', ...place }, ts, `,"args":{"value":${value}}`);
    else if (isTagged && kind !== 'C')
      writer.write({ ph: kind === 'S' ? 'b' : 'e', cat: 'marker', id: value, ...place }, ts);
    else writer.write({ ph: 'i', s: 't', name: text, pid: track.pid, tid }, ts);
  }
}

function interruptName(kind: string, { fields }: TraceRecord): string {
  if (kind === 'irq_handler') return `irq ${fields.irq} ${fields.name}`;
  return kind === 'softirq' ? `softirq ${SOFT_INTERRUPTS[Number(fields.vec)] ?? fields.vec}` : kind;
}
