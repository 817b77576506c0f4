// Trace Event JSON, as the Perfetto UI and speedscope read it. Every span is a complete ("X") event, so spans on
// a track nest properly however the capture begins or ends.

import type { ByteWriter } from '../seq/byte-writer.js';

export interface Track {
  readonly pid: number;
  readonly tid: number;
  /** The spans that have begun, outermost first. */
  readonly open: { name: string; start: bigint; key: unknown; args: object | undefined }[];
}

/** Spans that never end must not pile up. */
const DEEPEST = 1000;

/** Exactly, as the format's microseconds. */
function microseconds(time: bigint): string {
  const digits = String(time < 0n ? -time : time).padStart(4, '0');
  return `${time < 0n ? '-' : ''}${digits.slice(0, -3)}.${digits.slice(-3)}`;
}

export class TimelineWriter {
  /** What has been subtracted from every time. */
  origin: bigint | undefined;
  private readonly tracks = new Map<string, Track>();
  private readonly processes = new Set<number>();
  private separator = '';

  constructor(private readonly out: ByteWriter) {
    out.puts('{"traceEvents":[');
  }

  /** A viewer's doubles would round times of day, so those are counted from the capture's first second. */
  startAt(time: bigint): void {
    this.origin ??= time < 1n << 50n ? 0n : time - (time % 1_000_000_000n);
  }

  track(pid: number, tid: number, names: () => [process: string, thread: string]): Track {
    const key = `${pid} ${tid}`;
    let track = this.tracks.get(key);
    if (track) return track;
    this.tracks.set(key, (track = { pid, tid, open: [] }));
    const [process, thread] = names();
    if (!this.processes.has(pid)) this.write({ ph: 'M', name: 'process_name', pid, tid, args: { name: process } });
    this.processes.add(pid);
    this.write({ ph: 'M', name: 'thread_name', pid, tid, args: { name: thread } });
    return track;
  }

  begin(track: Track, name: string, start: bigint, key?: unknown, args?: object): void {
    if (track.open.length === DEEPEST) this.endAll(track, start);
    track.open.push({ name, start, key, args });
  }

  /** Ends the innermost span with this key, and any inside it. Does nothing if it began before the capture. */
  end(track: Track, time: bigint, key?: unknown): void {
    const depth = track.open.findLastIndex((span) => span.key === key);
    if (depth >= 0) this.endAll(track, time, depth);
  }

  endAll({ pid, tid, open }: Track, time: bigint, depth = 0): void {
    for (const { name, start, args } of open.splice(depth).reverse()) {
      this.write({ ph: 'X', name, pid, tid, args }, start, `,"dur":${microseconds(time > start ? time - start : 0n)}`);
    }
  }

  endEverything(time: bigint): void {
    for (const track of this.tracks.values()) this.endAll(track, time);
  }

  write(event: object, time?: bigint, more = ''): void {
    const when = time === undefined ? '' : `,"ts":${microseconds(time - (this.origin ?? 0n))}`;
    this.out.puts(`${this.separator}\n${JSON.stringify(event).slice(0, -1)}${when}${more}}`);
    this.separator = ',';
  }

  finish(): void {
    this.out.puts(`\n],"displayTimeUnit":"ns","otherData":{"timeOriginNanoseconds":"${this.origin ?? 0n}"}}\n`);
  }
}
