// The names of tasks, by PID. Most come from `saved_cmdlines`, which has a PID and a name on each line:
//
//   19 rcu_preempt
//   4120 Web Content

import { checkCount, LIMITS } from '../limits.js';
import { ByteWriter } from '../seq/byte-writer.js';
import { decodeText, encodeText, savedBytes, withCrsAsNewlines } from '../seq/text.js';

export interface TaskName {
  /** As the kernel had it, which need not be UTF-8. */
  readonly bytes: Uint8Array;
  readonly text: string;
}

const taskName = (bytes: Uint8Array): TaskName => ({ bytes, text: decodeText(bytes) });

export const IDLE_TASK = taskName(encodeText('<idle>'));
export const UNKNOWN_TASK = taskName(encodeText('<...>'));

const MOST_DECODED = 65_536;
const isBlank = (byte: number | undefined): boolean => byte === 32 || byte === 9;

/** A hash table of names by PID. It is made of typed arrays, since a capture may list millions of tasks. */
export class TaskTable {
  private readonly names = new ByteWriter();
  /** Three numbers a task, in the order in which they came: its PID, and where its name starts and ends. */
  private entries = new Int32Array(3 * 64);
  private count = 0;
  /** Entry numbers plus one, by the hash of their PIDs. */
  private slots = new Int32Array(128);
  private readonly decoded = new Map<number, TaskName>();

  has(pid: number): boolean {
    return this.slots[this.slotOf(pid)] !== 0;
  }

  get(pid: number): TaskName | undefined {
    let name = this.decoded.get(pid);
    const entry = name ? -1 : this.slots[this.slotOf(pid)]! - 1;
    if (entry < 0) return name;
    if (this.decoded.size === MOST_DECODED) this.decoded.clear();
    this.decoded.set(
      pid,
      (name = taskName(this.names.bytes.slice(this.entries[3 * entry + 1], this.entries[3 * entry + 2]))),
    );
    return name;
  }

  set(pid: number, bytes: Uint8Array, start = 0, end = bytes.length): void {
    if (2 * this.count === this.slots.length && !this.has(pid)) this.grow();
    const entry = 3 * ((this.slots[this.slotOf(pid)] ||= ++this.count) - 1);
    this.entries[entry] = pid;
    this.entries[entry + 1] = this.names.length;
    this.names.putBytes(bytes, start, end);
    this.entries[entry + 2] = this.names.length;
    this.decoded.delete(pid);
  }

  *pids(): Generator<number> {
    for (let entry = 0; entry < this.count; entry++) yield this.entries[3 * entry]!;
  }

  /** Adds the lines of `saved_cmdlines`: a PID, one space and a name that may hold more. A task keeps its first name. */
  addSavedCmdlines(input: string | Uint8Array): void {
    const text = withCrsAsNewlines(savedBytes(input));
    for (let at = 0, end; at < text.length; at = end + 1) {
      end = text.indexOf(10, at);
      if (end < 0) end = text.length;
      while (isBlank(text[at])) at++;
      const first = at;
      let pid = 0;
      for (; text[at]! >= 48 && text[at]! <= 57; at++) pid = 10 * pid + text[at]! - 48;
      if (at > first && at - first <= 9 && isBlank(text[at]) && !this.has(pid)) this.set(pid, text, at + 1, end);
    }
  }

  private slotOf(pid: number): number {
    const { slots, entries } = this;
    let slot = Math.imul(pid, 0x9e3779b1) >>> Math.clz32(slots.length - 1);
    while (slots[slot] !== 0 && entries[3 * slots[slot]! - 3] !== pid) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }

  private grow(): void {
    checkCount('task names', this.count + 1, LIMITS.taskNames);
    const entries = new Int32Array(2 * this.entries.length);
    entries.set(this.entries);
    this.entries = entries;
    this.slots = new Int32Array(2 * this.slots.length);
    for (let entry = 0; entry < this.count; entry++) this.slots[this.slotOf(entries[3 * entry]!)] = entry + 1;
  }
}
