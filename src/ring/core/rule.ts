// What to do with the records of one event. TypeScript makes a rule when the event's first record comes.

import { Field } from './field';

@unmanaged
export class Locator extends Field {
  /** The address of the event's next, or 0. */
  nextLocator: usize;
}

/** Where a chain of comparisons ends, in place of the address of another. */
export enum Verdict {
  Drop,
  Keep,
}

/** Whether a number is from `least` to `least + span`, counting round the ends of 64 bits. */
@unmanaged
export class Comparison extends Field {
  least: u64;
  span: u64;
  /** The next comparison, or a verdict. So a chain of them is any mix of `&&`, `||` and `!`. */
  ifInside: usize;
  ifOutside: usize;
}

@unmanaged
export class Rule {
  /** By which TypeScript finds the event. */
  index: u32;
  /** No intact record is shorter. */
  minimumSize: u32;
  /** A record of this size or more is wanted, with no other check. It is huge if the event needs any. */
  plainSize: u32;
  firstLocator: usize;
  /** The first comparison, or a verdict for all records. */
  test: usize;
  /** A callback for a filter that is more than comparisons, or 0. */
  filter: u32;
  /** The event's printing steps, once it needs them. They are for records of `stepsSize` or more that follow no loss. */
  steps: usize;
  stepsSize: u32;
  /** The steps for its other records. */
  rareSteps: usize;
  /** Where its rows wait to become columns. */
  table: usize;
  /** Keeps the stream at such a record until its row has been used, so that the one after it can be looked at. */
  endsBatch: bool;

  @inline fits(record: usize, size: u32): bool {
    if (size < this.minimumSize) return false;
    for (let at = this.firstLocator; at !== 0; at = changetype<Locator>(at).nextLocator) {
      if (changetype<Locator>(at).pointsOutside(record, size)) return false;
    }
    return true;
  }

  @inline passes(record: usize): bool {
    let next = this.test;
    while (next > <usize>Verdict.Keep) {
      const comparison = changetype<Comparison>(next);
      const isInside = comparison.number(record) - comparison.least <= comparison.span;
      next = isInside ? comparison.ifInside : comparison.ifOutside;
    }
    return next === <usize>Verdict.Keep;
  }
}
