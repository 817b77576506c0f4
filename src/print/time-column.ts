import { ByteWriter } from '../seq/byte-writer.js';
import { putNineDigits, putSixDigits } from '../seq/numbers.js';
import { Literal } from '../seq/text-cache.js';
import type { RecordOrigin, TraceRecord } from '../tep/record.js';
import type { Dialect } from '../seq/target.js';

/** Seconds with six or nine decimals, rounded to the nearest. */
export function secondsText(ts: bigint, decimals: 6 | 9 = 6): string {
  const size = ts < 0n ? -ts : ts;
  const digits = String(decimals === 9 ? size : (size + 500n) / 1000n).padStart(decimals + 1, '0');
  return `${ts < 0n ? '-' : ''}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

/** trace-cmd shows the boot clock as a count, and programs that read its text expect that. */
export function showsSeconds(
  { inNanoseconds, clock }: Pick<RecordOrigin, 'inNanoseconds' | 'clock'>,
  dialect: Dialect,
): boolean {
  return inNanoseconds && (clock !== 'boot' || dialect === 'kernel');
}

/** `    23.686733`, or a count for a clock that is not in nanoseconds. */
export class TimeColumn {
  private origin: RecordOrigin | undefined = undefined;
  private inSeconds = true;
  /** The text before the decimals changes once a second. */
  private second = -1;
  private secondText = new Literal('');

  constructor(
    private readonly dialect: Dialect,
    private readonly nanoseconds: boolean,
  ) {}

  /** The decimals as a number, or -1 if rounding carries into the seconds. */
  fractionOf({ nanoseconds }: TraceRecord): number {
    const microseconds = ((nanoseconds + 500) / 1000) | 0;
    return this.nanoseconds ? nanoseconds : microseconds | ((999_999 - microseconds) >> 31);
  }

  /** Writes up to the decimal point and returns the decimals; or for a rare time, writes all of it and returns -1. */
  writeSeconds(out: ByteWriter, record: TraceRecord): number {
    if (record.origin !== this.origin) {
      this.origin = record.origin;
      this.inSeconds = showsSeconds(record.origin, this.dialect);
    }
    const fraction = this.fractionOf(record);
    if (!this.inSeconds || record.seconds < 0 || fraction < 0) {
      this.writeRare(out, record.ts);
      return -1;
    }
    if (record.seconds !== this.second) {
      this.second = record.seconds;
      this.secondText = new Literal(` ${String(record.seconds).padStart(5)}.`);
    }
    this.secondText.write(out);
    return fraction;
  }

  writeFraction(out: ByteWriter, fraction: number): void {
    out.length = this.nanoseconds
      ? putNineDigits(out.view, out.length, fraction)
      : putSixDigits(out.view, out.length, fraction);
  }

  private writeRare(out: ByteWriter, ts: bigint): void {
    if (this.inSeconds) out.puts(` ${secondsText(ts, this.nanoseconds ? 9 : 6).padStart(this.nanoseconds ? 15 : 12)}`);
    else out.puts((this.dialect === 'kernel' ? ' ' : '') + String(ts).padStart(12));
  }
}
