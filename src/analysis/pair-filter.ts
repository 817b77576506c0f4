// What a selection means for pairs. A filter that dropped records before they were paired would leave their partners
// to pair with others. So every record is paired, and the filter keeps or drops the pair:
//
// - A condition is tested on the record whose event it names. A side that no filter names passes.
// - Where one event is both start and end, as sched_switch is for time off the CPU, it is tested on the start.
// - A choice of tasks is tested on the task that the pair is about: the one that made its start, or that was woken.

import { invalidArgument, type TraceEventError } from '../errors.js';
import { allOf, isChosen, type Choice } from '../filter/choice.js';
import { chooser, sparer, type Selection } from '../filter/selection.js';
import { commTest } from '../filter/tasks.js';
import type { TepEvent } from '../format/event.js';
import type { TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';

interface Sides {
  readonly starts: readonly TepEvent[];
  readonly ends: readonly TepEvent[];
}

type Choices = ReadonlyMap<TepEvent, Choice>;

const passes = (choices: Choices, record: TraceRecord): boolean => isChosen(choices.get(record.event) ?? true, record);

export class PairFilter {
  /** False if the selection names only other events. */
  readonly keepsAny: boolean;
  /** The events whose records do not all pass. */
  private readonly starts: Choices;
  private readonly ends: Choices;
  private readonly cpus: Selection['cpus'];
  private readonly pids: ReadonlySet<number> | undefined;
  private readonly hasComm: ReturnType<typeof commTest> | undefined;

  /** Throws if the selection has a mistake. */
  constructor(tep: Tep, selection: Selection, { starts, ends }: Sides) {
    const { events, filter, cpus, pids, comms } = selection;
    const [keeps, spares] = [chooser(tep, { events, filter }), sparer(tep, selection)];
    const isNamed = (side: readonly TepEvent[]) => side.some((event) => keeps(event) !== false);
    const choicesOf = (side: readonly TepEvent[]): Choices => {
      const keep = isNamed(side) ? keeps : () => true;
      const choices = side.map((event) => [event, allOf(keep(event), spares(event))] as const);
      return new Map(choices.filter(([, choice]) => choice !== true));
    };
    const isStart = new Set(starts);
    this.keepsAny = isNamed(starts) || isNamed(ends);
    this.starts = choicesOf(starts);
    this.ends = choicesOf(ends.filter((event) => !isStart.has(event)));
    this.cpus = cpus;
    this.pids = pids && new Set(pids);
    this.hasComm = comms && commTest(tep, comms);
  }

  static keepsNone({ starts, ends }: Sides): TraceEventError {
    const names = [...new Set([...starts.slice(0, 3), ...ends.slice(0, 3)].map(({ name }) => name))];
    return invalidArgument(`the selection has none of the events that are paired here, such as ${names.join(', ')}`);
  }

  /** `pid` is the task that the pair is about, if that is not the one that made the record. */
  keepsStart(record: TraceRecord, pid?: number): boolean {
    if (this.pids && !this.pids.has(pid ?? record.pid)) return false;
    if (this.hasComm && !this.hasComm(pid ?? record.pid, record)) return false;
    return this.starts.size === 0 || passes(this.starts, record);
  }

  /** `cpu` is the one that the pair is said to be on. */
  keepsEnd(record: TraceRecord, cpu: number): boolean {
    return (this.cpus === undefined || this.cpus.includes(cpu)) && (this.ends.size === 0 || passes(this.ends, record));
  }
}
