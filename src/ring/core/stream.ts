// The wanted records of one CPU of one buffer, in the order of the file.

import { call } from './host';
import { Damage, Page } from './page';
import { Rule, Verdict } from './rule';

/** Why a stream stopped. After all but the first three, TypeScript does what is needed and the stream goes on. */
export enum Stop {
  Record,
  Unwanted,
  End,
  /** The window has no more pages. */
  NeedsBlock,
  NeedsRule,
  LostEvents,
  DamagedPage,
  /** A file system that lost power leaves zeros, which would pass for empty pages. Only the first of a run stops. */
  BlankPage,
  /** A record does not hold its event's fields. */
  ShortRecord,
}

/** Where a time is against the selected range. */
export enum Range {
  Inside,
  Before,
  After,
}

@unmanaged
export class Stream extends Page {
  /**
   * Times are corrected a stretch at a time. From the recorded time `stretchStart`, and for `stretchLength`, they are
   * all in the same corrected second and on the same side of the range. `clock` is the callback that sets these five.
   */
  stretchStart: u64;
  stretchLength: u64;
  seconds: f64;
  nanosecondsAtStart: u32;
  range: Range;
  clock: u32;
  /** Of the current record. */
  nanoseconds: u32;
  rule: Rule;
  /** Events lost just before the current record; and all that the next wanted record is to take with it. */
  lost: f64;
  undelivered: f64;
  /** The rest of the block that is in the window. */
  nextPage: usize;
  windowEnd: usize;
  /** The address of a table with the rule of each event ID, or 0 where there is none yet. */
  rules: usize;
  /** Its place among the merged streams, which breaks ties in time. */
  index: u32;
  cpu: u32;
  /** Whether the stream is at a record that it has yet to keep or drop. */
  isUndecided: bool;
  /** Whether the stream is at a wanted record that has no row yet. */
  isReady: bool;
  /** Whether the record before the current one was wanted. */
  followsWanted: bool;
  followsBlankPage: bool;
  isExhausted: bool;

  /** Moves to the next record, and decides on it. */
  @inline advance(): Stop {
    if (this.isUndecided) this.isUndecided = false;
    else if (!this.nextRecord()) {
      const stop = this.stepToNextPage();
      if (stop !== Stop.Record) return stop;
    }
    if (this.time - this.stretchStart >= this.stretchLength) call(this.clock, 0, 0);
    if (this.range === Range.After) return Stop.End;
    if (this.range === Range.Before) this.lost = 0;
    else {
      this.nanoseconds = this.nanosecondsAtStart + <u32>(this.time - this.stretchStart);
      const id = this.isBigEndian ? bswap(load<u16>(this.record)) : load<u16>(this.record);
      const rule = load<Rule>(this.rules + 4 * <usize>id);
      if (this.lost !== 0 || changetype<usize>(rule) === 0) {
        this.isUndecided = true;
        return this.lost !== 0 ? Stop.LostEvents : Stop.NeedsRule;
      }
      if (rule.test !== <usize>Verdict.Drop) {
        this.rule = rule;
        if (!rule.fits(this.record, this.size)) return Stop.ShortRecord;
        if (rule.passes(this.record) && (rule.filter === 0 || call(rule.filter, changetype<usize>(this), 0))) {
          this.followsWanted = true;
          return Stop.Record;
        }
      }
    }
    this.followsWanted = false;
    return Stop.Unwanted;
  }

  /** Moves to the first record after the current page. A page may hold none: its lost events go to the next that does. */
  stepToNextPage(): Stop {
    do {
      if (this.damage !== Damage.None) return Stop.DamagedPage;
      if (this.nextPage >= this.windowEnd) return this.isExhausted ? Stop.End : Stop.NeedsBlock;
      const page = this.nextPage;
      this.nextPage += this.pageSize;
      if (!this.open(page, min(this.pageSize, <u32>(this.windowEnd - page)))) return Stop.DamagedPage;
      this.lost += this.lostBeforePage;
      const followsBlankPage = this.followsBlankPage;
      this.followsBlankPage = this.next === this.statedEnd && this.time === 0;
      if (this.followsBlankPage && !followsBlankPage) return Stop.BlankPage;
    } while (!this.nextRecord());
    return Stop.Record;
  }

  @inline isBefore(other: Stream): bool {
    if (this.seconds !== other.seconds) return this.seconds < other.seconds;
    return (((<u64>this.nanoseconds) << 32) | this.index) < (((<u64>other.nanoseconds) << 32) | other.index);
  }
}

/** Moves to the very next record, wanted or not. `advance` still comes to it. */
export function stepStream(stream: Stream): Stop {
  const stop = stream.isUndecided || stream.nextRecord() ? Stop.Record : stream.stepToNextPage();
  stream.isUndecided = stop === Stop.Record;
  return stop;
}
