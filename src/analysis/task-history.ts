// What each task was called when. A capture's own list has only the last name, which exec gave it.

import type { TraceRecord } from '../tep/record.js';

/** Events that name a task, and their fields for its PID and its name. */
export const NAMING_EVENTS: ReadonlyMap<string, readonly (readonly [pid: string, comm: string])[]> = new Map([
  [
    'sched_switch',
    [
      ['prev_pid', 'prev_comm'],
      ['next_pid', 'next_comm'],
    ] as const,
  ],
  ['sched_process_fork', [['child_pid', 'child_comm']]],
  ['sched_process_exit', [['pid', 'comm']]],
  ['task_rename', [['pid', 'newcomm']]],
]);

interface Period {
  readonly comm: string;
  readonly from: bigint;
  lastSeen: bigint;
}

export class TaskHistory {
  private readonly periods: Map<number, Period[]>;

  constructor(pids: Iterable<number>) {
    this.periods = new Map([...pids].map((pid) => [pid, []]));
  }

  add(record: TraceRecord): void {
    const { event } = record;
    for (const [pidName, commName] of NAMING_EVENTS.get(event.name) ?? []) {
      const [pid, name] = [event.findField(pidName), event.findField(commName)];
      const periods = this.periods.get(pid?.kind === 'number' ? pid.low(record) : record.pid);
      if (!periods || !name) continue;
      const [last, comm, { ts }] = [periods.at(-1), name.text(record), record];
      if (last?.comm === comm) last.lastSeen = ts;
      // Unless the change was recorded, each name holds where a sighting of it is the nearest.
      else
        periods.push({
          comm,
          from: last && event.name !== 'task_rename' ? (last.lastSeen + ts) / 2n : ts,
          lastSeen: ts,
        });
    }
  }

  /** Undefined unless the task was seen to change its name after `time`. */
  earlierName(pid: number, time: bigint): string | undefined {
    const periods = this.periods.get(pid) ?? [];
    return periods.find((_, index) => time < (periods[index + 1]?.from ?? time))?.comm;
  }
}
