import type { TepField } from '../format/field.js';
import { stringEnd } from '../seq/text.js';
import type { TraceRecord } from '../tep/record.js';
import { UNKNOWN_TASK } from '../tep/task-names.js';
import type { Tep } from '../tep/tep.js';

/**
 * The names that a printer shows: the Tep's, and for other tasks the first that a scheduler event gave.
 * Those stay out of the Tep, so that printing a capture twice gives the same text.
 */
export class TaskNames {
  readonly learnt = new Map<number, Uint8Array>();
  /** If set, collects the tasks that had no name when they were needed. */
  missed: Set<number> | undefined = undefined;
  onChange: () => void = () => undefined;

  constructor(private readonly tep: Tep) {}

  nameOf(pid: number): Uint8Array {
    const name = this.tep.findTask(pid)?.bytes ?? this.learnt.get(pid);
    if (!name) this.missed?.add(pid);
    return name ?? UNKNOWN_TASK.bytes;
  }

  learn(record: TraceRecord, pidField: TepField, commField: TepField): void {
    const pid = pidField.low(record);
    if (this.tep.findTask(pid) !== undefined || this.learnt.has(pid)) return;
    const name = commField.bytes(record);
    this.missed?.add(pid);
    this.learnt.set(pid, name.subarray(0, stringEnd(name, 0, name.length)));
    this.onChange();
  }
}
