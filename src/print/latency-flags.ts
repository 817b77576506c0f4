// The `d.h1.` column: interrupts off, need to reschedule, context, preemption depth and migration depth.

import type { Tep } from '../tep/tep.js';

const IRQS_OFF = 0x01;
/** "Not supported" until 6.13 gave the bit to lazy preemption. */
const LAZY = 0x02;
const NEED_RESCHED = 0x04;
export const HARD_IRQ = 0x08;
export const SOFT_IRQ = 0x10;
const PREEMPT_RESCHED = 0x20;
const NMI = 0x40;
const BOTTOM_HALVES_OFF = 0x80;

const depth = (count: number): string => (count ? count.toString(16) : '.');
const irqContext = (flags: number): string =>
  flags & HARD_IRQ ? (flags & SOFT_IRQ ? 'H' : 'h') : flags & SOFT_IRQ ? 's' : '.';

export function traceCmdFlags(flags: number, preempt: number): string {
  const reschedule = flags & NEED_RESCHED ? 'N' : flags & LAZY ? 'L' : '.';
  return `${flags & IRQS_OFF ? 'd' : '.'}${reschedule}${irqContext(flags)}${depth(preempt & 15)}${depth(preempt >> 4)}`;
}

/** The fifth letter came in 5.15. With no release to go by, func_repeats (5.13) is the nearest sign. */
export function hasMigrationColumn(tep: Tep): boolean {
  const isOld = tep.kernelIsBefore(5, 15);
  return isOld === undefined
    ? !tep.findEventByName('ftrace', 'function') || !!tep.findEventByName('ftrace', 'func_repeats')
    : !isOld;
}

/** Indexed by the bits need, lazy and preempt, from the lowest. */
const RESCHEDULE_LETTERS = '.nlbpNLB';

export function kernelFlags(tep: Tep): (flags: number, preempt: number) => string {
  const hasMigration = hasMigrationColumn(tep);
  const hasLazy = hasMigration && !tep.kernelIsBefore(6, 13);
  // One bit said it all before 3.13.
  const hasPreemptBit = !tep.kernelIsBefore(3, 13);
  return (flags, preempt) => {
    const masked = flags & BOTTOM_HALVES_OFF ? (flags & IRQS_OFF ? 'D' : 'b') : flags & IRQS_OFF ? 'd' : undefined;
    const irqs = masked ?? (flags & LAZY && !hasLazy ? 'X' : '.');
    const bits =
      (flags & NEED_RESCHED ? (hasPreemptBit ? 1 : 5) : 0) |
      (flags & LAZY && hasLazy ? 2 : 0) |
      (flags & PREEMPT_RESCHED ? 4 : 0);
    const context = flags & NMI ? (flags & HARD_IRQ ? 'Z' : 'z') : irqContext(flags);
    return (
      irqs +
      RESCHEDULE_LETTERS[bits]! +
      context +
      (hasMigration ? depth(preempt & 15) + depth(preempt >> 4) : depth(preempt))
    );
  };
}
