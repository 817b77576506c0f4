// The column of task names. A name gets an ID once for the whole pass, and each batch then numbers its own from 0.

import { Field } from './field';
import { call } from './host';
import { Row } from './merge';
import { Table } from './tables';

@unmanaged
export class KnownTask {
  pid: u32;
  /** Plus one, so that a free entry is 0. */
  name: u32;
}

/** A PID has one place in the cache, by its low bits. */
export const KNOWN_TASKS: u32 = 32768;

/** Gives each row the ID of its task's name. The callback says what that is, for a PID that is not in `cache`. */
export function copyTaskNames(table: Table, field: Field, callback: u32, cache: usize, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4) {
    const pid = <u32>field.number(changetype<Row>(at).record);
    const task = changetype<KnownTask>(cache + (pid & (KNOWN_TASKS - 1)) * offsetof<KnownTask>());
    if (task.name === 0 || task.pid !== pid) {
      task.name = <u32>call(callback, pid, 0) + 1;
      task.pid = pid;
    }
    store<u32>(target, task.name - 1);
  }
}

/**
 * Replaces IDs by codes from 0, and lists the ID of each code in `ids`. Returns how many there are.
 * `codes` has a zero for every ID, before and after.
 */
export function renumber(start: usize, count: u32, codes: usize, ids: usize): u32 {
  let used: u32 = 0;
  for (let at = start; at < start + 4 * count; at += 4) {
    const code = codes + 4 * load<u32>(at);
    if (load<u32>(code) === 0) {
      store<u32>(ids + 4 * used, load<u32>(at));
      store<u32>(code, ++used);
    }
    store<u32>(at, load<u32>(code) - 1);
  }
  for (let i: u32 = 0; i < used; i++) store<u32>(codes + 4 * load<u32>(ids + 4 * i), 0);
  return used;
}
