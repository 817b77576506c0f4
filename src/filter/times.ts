// Times as users write them: `23.7`, `23700ms`, `+2s` from the first record, `-100ms` from the last.

import { invalidArgument } from '../errors.js';

/** The ends of a selection, as `record.ts` has them. Both are included. */
export interface TimeRange {
  readonly from?: bigint | undefined;
  readonly to?: bigint | undefined;
}

/** What a written time is measured against. */
export interface TimeScale {
  /** The name of the clock, if it counts something other than nanoseconds. */
  readonly countingClock: string | undefined;
  /** The times of the first and last records. */
  start(): bigint;
  end(): bigint;
}

const NANOSECONDS: Readonly<Record<string, bigint>> = {
  ns: 1n,
  us: 1000n,
  µs: 1000n,
  ms: 1_000_000n,
  s: 1_000_000_000n,
  m: 60_000_000_000n,
  min: 60_000_000_000n,
  h: 3_600_000_000_000n,
};

const TIME = /^(start(?=\+)|end(?=-))?([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(ns|us|\u00b5s|ms|s|m|min|h)?$/;

export const isTimeText = (text: string): boolean => TIME.test(text);
export const isDurationText = (text: string): boolean => /^[\d.]/.test(text) && TIME.test(text);

/** Times can be negative after an offset, so `-2` and `-2ns` are times like any other. */
export const isNegativeTime = (text: string): boolean => /^-[\d.]+(ns)?$/.test(text);

/** The number in a time, without its sign: in nanoseconds, or in the counts of a clock that has no seconds. */
export function durationOf(text: string, { countingClock }: Pick<TimeScale, 'countingClock'>): bigint {
  const [, , , whole = '', decimals = '', unit] = TIME.exec(text)!;
  if (countingClock !== undefined && (decimals || (unit ?? 'ns') !== 'ns'))
    throw invalidArgument(`the ${countingClock} clock does not count seconds, so ${text} must be a whole count`);
  const scaled = BigInt(whole + decimals) * (countingClock === undefined ? NANOSECONDS[unit ?? 's']! : 1n);
  const divisor = 10n ** BigInt(decimals.length);
  if (scaled % divisor !== 0n) throw invalidArgument(`${text} is not a whole number of nanoseconds`);
  return scaled / divisor;
}

function timeOf(time: bigint | string | undefined, scale: TimeScale): bigint | undefined {
  if (typeof time !== 'string') return time;
  const duration = durationOf(time, scale);
  if (time.includes('+')) return scale.start() + duration;
  if (!time.includes('-')) return duration;
  return isNegativeTime(time) ? -duration : scale.end() - duration;
}

export function checkRange({ from, to }: TimeRange): void {
  if (from !== undefined && to !== undefined && from > to)
    throw invalidArgument(`the time range is reversed: from (${from}) is after to (${to})`);
}

/** The options, with the times that were given as text turned into numbers. */
export function resolveTimes<Options extends { readonly [End in keyof TimeRange]: bigint | string | undefined }>(
  options: Options,
  scale: TimeScale,
): Options & TimeRange {
  const range = { from: timeOf(options.from, scale), to: timeOf(options.to, scale) };
  checkRange(range);
  return { ...options, ...range };
}
