// One ring-buffer page (Documentation/trace/ring-buffer-design.rst, and `events/header_event`). It knows nothing of
// events. After a timestamp and a commit word, each entry starts with 5 bits of type and 27 bits of time delta:
//
//   0       a record whose length, plus 4, is in the next word
//   1..28   a record of that many words
//   29      padding, or a discarded record, with its length in the next word
//   30      a longer delta, whose upper bits are in the next word
//   31      an absolute time of 59 bits, laid out likewise

export const PADDING: u32 = 29;
const TIME_EXTEND: u32 = 30;
const DELTA_BITS: u32 = 27;
const DELTA_MASK: u32 = (1 << DELTA_BITS) - 1;
const ABSOLUTE_RANGE: u64 = 1 << 59;
/** Flags of the commit word, whose other bits are the length of the data. */
const EVENTS_LOST: u32 = 1 << 31;
const LOST_COUNT_STORED: u32 = 1 << 30;

export enum Damage {
  None,
  CutHeader,
  /** `claimed` has the length, for this and the next. */
  PageTooLong,
  EntryTooShort,
  RecordPastEnd,
  CutEntry,
  Erased,
}

@unmanaged
export class Page {
  /** The running time, as it was recorded. */
  time: u64;
  /** Events lost before this page. NaN if the kernel did not count them, which any sum then keeps. */
  lostBeforePage: f64;
  /** The next entry, where the page's data ends, and where it would end had the page not been cut. */
  next: usize;
  end: usize;
  statedEnd: usize;
  /** The current record. */
  record: usize;
  size: u32;
  /** Why the page could not be read to its end. */
  damage: Damage;
  claimed: u32;
  /** From `events/header_page`. */
  commitOffset: u32;
  commitSize: u32;
  dataOffset: u32;
  pageSize: u32;
  isBigEndian: bool;

  /** Starts on a page of which `available` bytes are there. Returns false if its header is unusable. */
  open(page: usize, available: u32): bool {
    this.next = this.end = page;
    this.statedEnd = page + this.pageSize;
    this.damage = Damage.None;
    if (available < this.dataOffset) return this.fail(Damage.CutHeader);
    const commit = <u32>this.longAt(page + this.commitOffset);
    const length = commit & (LOST_COUNT_STORED - 1);
    if (length + this.dataOffset > this.pageSize) return this.fail(Damage.PageTooLong, length);
    this.next = page + this.dataOffset;
    this.statedEnd = this.next + length;
    this.end = min(this.statedEnd, page + available);
    this.time = this.isBigEndian ? bswap(load<u64>(page)) : load<u64>(page);
    this.lostBeforePage = commit & EVENTS_LOST ? this.lostCount(commit, page + available) : 0;
    return true;
  }

  /** Moves to the page's next record. Returns false at the end of the page, or at damage. */
  @inline nextRecord(): bool {
    while (this.next + 4 <= this.end) {
      const at = this.next;
      const word = this.wordAt(at);
      // C lays out bit-fields from the other end on a big-endian machine.
      const type = this.isBigEndian ? word >> DELTA_BITS : word & 31;
      const delta = this.isBigEndian ? word & DELTA_MASK : word >> 5;
      if (type === 0 || type >= PADDING) {
        if (this.readLongEntry(type, delta)) return true;
        if (this.damage !== Damage.None) return false;
        continue;
      }
      if (at + 4 + 4 * type > this.end) return this.fail(Damage.RecordPastEnd);
      this.record = at + 4;
      this.size = 4 * type;
      this.next = at + 4 + 4 * type;
      this.time += delta;
      return true;
    }
    return this.next < this.statedEnd && this.damage === Damage.None && this.fail(Damage.CutEntry);
  }

  /** The entries that have a second word. Returns true for a record. */
  private readLongEntry(type: u32, delta: u32): bool {
    const at = this.next;
    if (type === PADDING && delta === 0) {
      this.next = this.statedEnd;
      return false;
    }
    if (at + 8 > this.end) return this.fail(Damage.CutEntry);
    const second = this.wordAt(at + 4);
    if (type > PADDING) {
      // Erased flash reads as the largest possible time.
      if (second === u32.MAX_VALUE && delta === DELTA_MASK) return this.fail(Damage.Erased);
      const value = ((<u64>second) << DELTA_BITS) + delta;
      this.time = type === TIME_EXTEND ? this.time + value : absoluteTime(this.time, value);
      this.next = at + 8;
      return false;
    }
    if (second < (type === 0 ? 8 : 4)) return this.fail(Damage.EntryTooShort, second);
    if (second > <u32>(this.end - at - 4)) return this.fail(Damage.RecordPastEnd);
    this.record = at + 8;
    this.size = second - 4;
    this.next = (at + 4 + second + 3) & ~3;
    this.time += delta;
    return type === 0;
  }

  /** The count is a long after the data, if there was room for it. */
  private lostCount(commit: u32, limit: usize): f64 {
    if (!(commit & LOST_COUNT_STORED) || this.statedEnd + this.commitSize > limit) return NaN;
    const count = this.longAt(this.statedEnd);
    return count <= <u64>f64.MAX_SAFE_INTEGER ? <f64>count : NaN;
  }

  @inline private wordAt(at: usize): u32 {
    return this.isBigEndian ? bswap(load<u32>(at)) : load<u32>(at);
  }

  private longAt(at: usize): u64 {
    if (this.commitSize === 4) return this.wordAt(at);
    return this.isBigEndian ? bswap(load<u64>(at)) : load<u64>(at);
  }

  private fail(damage: Damage, claimed: u32 = 0): bool {
    this.damage = damage;
    this.claimed = claimed;
    return false;
  }
}

/** An absolute time has 59 bits. The top five come from the running time, and carry if the rest has wrapped. */
function absoluteTime(before: u64, low: u64): u64 {
  const top = before & ~(ABSOLUTE_RANGE - 1);
  const time = top + low;
  return top > 0 && time < before - ABSOLUTE_RANGE / 2 ? time + ABSOLUTE_RANGE : time;
}

export function openPage(reader: Page, page: usize, available: u32): bool {
  return reader.open(page, available);
}

export function nextRecord(reader: Page): bool {
  return reader.nextRecord();
}
