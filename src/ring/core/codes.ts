// Columns of text, as the codes of a dictionary that TypeScript keeps. Task names are in every table, so each gets an
// ID once for the whole pass, and each batch then numbers its own from 0.

import { Bytes } from './bytes';
import { Field } from './field';
import { call } from './host';
import { Row } from './merge';
import { Table } from './tables';

/** What the text of a column follows from. */
export enum Key {
  Number,
  String,
  Stream,
}

@unmanaged
export class Seen {
  /** The number, or for a string its address and length. */
  key: u64;
  /** Plus one, so that a free entry is 0. */
  code: u32;
  spare: u32;
}

/**
 * Gives each row the code of its text in a dictionary. The callback says what that is, once for each different key.
 * It gets the row, or with `keyIsText` the start and the end of the string.
 * `seen` is room for 2 to the power of `seenBits` entries, which is more than there are rows.
 */
export function copyCodes(
  table: Table,
  field: Field,
  by: Key,
  keyIsText: bool,
  callback: u32,
  seen: usize,
  seenBits: u32,
  target: usize,
): void {
  memory.fill(seen, 0, offsetof<Seen>() << seenBits);
  let last = changetype<Seen>(0);
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4) {
    const row = changetype<Row>(at);
    let key: u64, hash: u64;
    if (by === Key.String) {
      const start = field.start(row.record, row.size);
      const length = Bytes.stringLength(start, field.end(row.record, row.size));
      key = ((<u64>length) << 32) | start;
      hash = 0;
      for (let i: usize = 0; i < length; i += 8) hash = Bytes.hash(rotl(hash, 32) ^ Bytes.word(start + i, length - i));
    } else {
      key = by === Key.Number ? field.number(row.record) : <u64>changetype<usize>(row.stream);
      // A task's records come in runs.
      if (changetype<usize>(last) !== 0 && last.key === key) {
        store<u32>(target, last.code - 1);
        continue;
      }
      hash = Bytes.hash(key);
    }
    for (let index = <u32>(hash >> (64 - seenBits)); ; index = (index + 1) & ((1 << seenBits) - 1)) {
      const entry = changetype<Seen>(seen + index * offsetof<Seen>());
      if (entry.code === 0) {
        entry.key = key;
        const start = keyIsText ? <usize>key : at;
        entry.code = <u32>call(callback, start, start + <usize>(key >> 32)) + 1;
      } else if (by === Key.String ? !isSameString(entry.key, key) : entry.key !== key) continue;
      store<u32>(target, entry.code - 1);
      last = entry;
      break;
    }
  }
}

function isSameString(a: u64, b: u64): bool {
  const length = <usize>(a >> 32);
  if (length !== <usize>(b >> 32)) return false;
  for (let i: usize = 0; i < length; i += 8) {
    if (Bytes.word(<usize>a + i, length - i) !== Bytes.word(<usize>b + i, length - i)) return false;
  }
  return true;
}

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
