// Text that depends on a few bytes of a record (a symbol, flags, the task column) is made once, in TypeScript, and
// remembered under those bytes. Each kind of text has a hash table of its own, with the text inside the entries. So the
// usual table is a few kilobytes, and a lookup touches one line of the CPU's cache.

import { Bytes } from './bytes';
import { call } from './host';

/** TypeScript gives a line this much room for each text. */
export const LONGEST_REMEMBERED: u32 = 256;
const MOST_SLOTS: u32 = 1 << 15;
/** A table with fewer slots is kept a quarter full, so that most keys are in the first slot tried. Others, half. */
const SPARSE_SLOTS: u32 = 1024;
/** A miss costs about as much as this many hits save. */
const COST_OF_MISS: u64 = 8;

/** The text follows it in memory. */
@unmanaged
class Entry {
  first: u64;
  second: u64;
  length: u32;
  isUsed: u32;

  @inline get text(): usize {
    return changetype<usize>(this) + offsetof<Entry>();
  }

  /** Returns the end of the copy. */
  @inline copyText(target: usize): usize {
    Bytes.copy32(target, this.text);
    for (let done: usize = 32; done < this.length; done += 32) Bytes.copy32(target + done, this.text + done);
    return target + this.length;
  }
}

/** A hash table with open addressing. */
@unmanaged
export class Memo {
  /** Falls while keys seldom repeat. At 0 the memo stops remembering. */
  credit: u64;
  entries: usize;
  /** Both are powers of two. */
  slots: u32;
  entryBytes: u32;
  /** These turn a hash into the offset of an entry. Both are 0 in a new memo, which has one unused entry. */
  hashShift: u32;
  offsetMask: u32;
  count: u32;
  /** Changes when TypeScript makes the memo forget. */
  revision: u32;
  /** Callbacks that give so many bytes of zeros, or 0 if the memos have enough; and that take a table back. */
  allocate: u32;
  release: u32;

  /** The entry of a key, or the unused one where it belongs. */
  @inline find(first: u64, second: u64): Entry {
    let offset = (<u32>(Bytes.hash(first ^ rotl(second, 37)) >> this.hashShift)) & this.offsetMask;
    let entry = changetype<Entry>(this.entries + offset);
    if (entry.first === first && entry.second === second) return entry;
    while (entry.isUsed && (entry.first !== first || entry.second !== second)) {
      offset = (offset + this.entryBytes) & this.offsetMask;
      entry = changetype<Entry>(this.entries + offset);
    }
    return entry;
  }

  remember(first: u64, second: u64, text: usize, length: u32): void {
    if (this.credit < COST_OF_MISS) return;
    this.credit -= COST_OF_MISS;
    if (length > LONGEST_REMEMBERED) return;
    const slots = this.slots;
    const entryBytes = max<u32>(max<u32>(this.entryBytes, 64), 1 << (32 - clz(<u32>offsetof<Entry>() + length - 1)));
    const isFull = this.count >= (slots < SPARSE_SLOTS ? slots / 4 : slots / 2);
    const isNarrow = entryBytes > this.entryBytes;
    if ((isFull || isNarrow) && !this.resize(isFull ? max<u32>(4 * slots, 8) : slots, entryBytes)) {
      if (isNarrow) return;
      // It may not grow, so it starts again.
      memory.fill(this.entries, 0, slots * entryBytes);
      this.count = 0;
    }
    const entry = this.find(first, second);
    entry.first = first;
    entry.second = second;
    entry.length = length;
    entry.isUsed = 1;
    memory.copy(entry.text, text, length);
    this.count++;
  }

  private resize(slots: u32, entryBytes: u32): bool {
    const entries: usize = slots > MOST_SLOTS ? 0 : call(this.allocate, slots * entryBytes, 0);
    if (entries === 0) return false;
    const old = this.entries;
    const oldEntryBytes = this.entryBytes;
    const oldBytes = this.slots * oldEntryBytes;
    this.entries = entries;
    this.slots = slots;
    this.entryBytes = entryBytes;
    this.hashShift = 64 - ctz(slots * entryBytes);
    this.offsetMask = (slots - 1) * entryBytes;
    for (let at = old; at < old + oldBytes; at += oldEntryBytes) {
      const entry = changetype<Entry>(at);
      if (entry.isUsed) Bytes.copy(changetype<usize>(this.find(entry.first, entry.second)), at, oldEntryBytes);
    }
    call(this.release, old, oldBytes);
    return true;
  }
}
