import type { Selection } from '../filter/selection.js';
import { checkCount, LIMITS } from '../limits.js';
import { forEachRecord, type TaskOptions } from '../ring/pass.js';
import { joinTime, UNCOUNTED, type TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import type { RecordSource } from './source.js';

/** A summary of the selected records. */
export interface TraceStats {
  /** How many records were selected. */
  readonly records: number;
  /** The time of the first record. Undefined if there is none. */
  readonly first: bigint | undefined;
  /** The time of the last record. Undefined if there is none. */
  readonly last: bigint | undefined;
  /** `last` minus `first`. */
  readonly duration: bigint | undefined;
  /** How many events the kernel counted as lost. */
  readonly lostEvents: number;
  /** How many times the kernel lost events without counting them. */
  readonly uncountedGaps: number;
  /** The count of each event, the most frequent first. */
  readonly events: readonly {
    readonly id: number;
    readonly system: string;
    readonly name: string;
    readonly count: number;
  }[];
  /** The count of each task, the most frequent first. */
  readonly tasks: readonly { readonly pid: number; readonly comm: string; readonly count: number }[];
  /** The counts of each CPU, by its number. */
  readonly cpus: readonly { readonly cpu: number; readonly count: number; readonly lostEvents: number }[];
}

type Counts = Map<number, number>;

const bump = (counts: Counts, key: number, amount: number) =>
  amount > 0 && counts.set(key, (counts.get(key) ?? 0) + amount);

class StatsCounter {
  private first: bigint | undefined;
  private lastSeconds = 0;
  private lastNanoseconds = 0;
  private gaps = 0;
  private readonly counts: Record<'events' | 'tasks' | 'cpus' | 'lost', Counts> = {
    events: new Map(),
    tasks: new Map(),
    cpus: new Map(),
    lost: new Map(),
  };
  /** By event ID. */
  private readonly eventCounts = new Float64Array(0x10000);
  /** Records come in runs of one task on one CPU, so the maps are touched once a run. */
  private run = { pid: 0, cpu: 0, count: 0 };

  add(record: TraceRecord): void {
    const { run } = this;
    const { pid, cpu } = record;
    this.first ??= record.ts;
    this.lastSeconds = record.seconds;
    this.lastNanoseconds = record.nanoseconds;
    this.eventCounts[record.event.id]!++;
    if (pid !== run.pid || cpu !== run.cpu) this.startRun(pid, cpu);
    run.count++;
  }

  addLost(cpu: number, count: number): void {
    if (count === UNCOUNTED) this.gaps++;
    else bump(this.counts.lost, cpu, count);
  }

  /** Ends the counting. */
  stats(tep: Tep): TraceStats {
    const { first, gaps, counts, eventCounts } = this;
    const last = first === undefined ? undefined : joinTime(this.lastSeconds, this.lastNanoseconds);
    this.startRun(0, 0);
    for (let id = 0; id < eventCounts.length; id++) bump(counts.events, id, eventCounts[id]!);
    const sum = (each: Counts) => [...each.values()].reduce((total, count) => total + count, 0);
    const ranked = (each: Counts) => [...each.keys()].sort((a, b) => each.get(b)! - each.get(a)! || a - b);
    const cpus = [...new Set([...counts.cpus.keys(), ...counts.lost.keys()])].sort((a, b) => a - b);
    return {
      records: sum(counts.cpus),
      first,
      last,
      duration: first === undefined || last === undefined ? undefined : last - first,
      lostEvents: sum(counts.lost),
      uncountedGaps: gaps,
      events: ranked(counts.events).map((id) => ({
        id,
        system: tep.eventOrStandIn(id).system,
        name: tep.eventOrStandIn(id).name,
        count: counts.events.get(id)!,
      })),
      tasks: ranked(counts.tasks).map((pid) => ({ pid, comm: tep.commFromPid(pid), count: counts.tasks.get(pid)! })),
      cpus: cpus.map((cpu) => ({ cpu, count: counts.cpus.get(cpu) ?? 0, lostEvents: counts.lost.get(cpu) ?? 0 })),
    };
  }

  private startRun(pid: number, cpu: number): void {
    const { run, counts } = this;
    bump(counts.tasks, run.pid, run.count);
    checkCount('tasks', counts.tasks.size, LIMITS.tasks);
    bump(counts.cpus, run.cpu, run.count);
    run.pid = pid;
    run.cpu = cpu;
    run.count = 0;
  }
}

export async function runStats(source: RecordSource, options: Selection & TaskOptions): Promise<TraceStats> {
  const counter = new StatsCounter();
  const cursor = source.cursorForPass(options, { onLost: (cpu, count) => counter.addLost(cpu, count) });
  await forEachRecord(cursor, options, (record) => counter.add(record));
  return counter.stats(source.tep);
}
