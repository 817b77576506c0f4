// Merges any number of streams by time, into a batch of rows.

import { Bytes } from './bytes';
import { PADDING } from './page';
import { Rule, Verdict } from './rule';
import { Range, Stop, Stream } from './stream';

/** One wanted record. Its bytes stay where they are, in its stream's window. */
@unmanaged
export class Row {
  /** The corrected time is `seconds` × 10⁹ + `nanoseconds`. It can be negative, and can pass 64 bits. */
  seconds: f64;
  /** Events lost on its CPU since the last row from there. NaN if the kernel did not count them. */
  lost: f64;
  /** Its place among all the rows of the merge. */
  position: u64;
  nanoseconds: u32;
  record: usize;
  size: u32;
  stream: Stream;
  rule: Rule;

  @inline static readonly bytes: usize = 48;

  @inline set(merge: Merge, stream: Stream, rule: Rule, record: usize, size: u32, nanoseconds: u32): void {
    this.seconds = stream.seconds;
    this.lost = 0;
    this.position = merge.position++;
    this.nanoseconds = nanoseconds;
    this.record = record;
    this.size = size;
    this.stream = stream;
    this.rule = rule;
  }
}

@unmanaged
export class Merge {
  position: u64;
  /** The address of a binary heap of streams, earliest first. A stream that has not started has -Infinity seconds. */
  heap: usize;
  heapSize: u32;
  /** The memory for a batch. */
  rows: usize;
  rowsEnd: usize;
  /** What the first stream of the heap needs before the next batch. */
  stop: Stop;

  @inline at(index: u32): Stream {
    return load<Stream>(this.heap + 4 * index);
  }

  /** Puts a stream at the top of the heap, and lets it sink to its place. */
  @inline sink(stream: Stream): void {
    let at: u32 = 0;
    for (let child: u32 = 1; child < this.heapSize; child = 2 * at + 1) {
      if (child + 1 < this.heapSize) child += <u32>this.at(child + 1).isBefore(this.at(child));
      if (!this.at(child).isBefore(stream)) break;
      store<Stream>(this.heap + 4 * at, this.at(child));
      at = child;
    }
    store<Stream>(this.heap + 4 * at, stream);
  }

  /** The earliest stream but one. A CPU's records come in runs, so most are compared only with this. */
  @inline get runnerUp(): Stream {
    if (this.heapSize < 3) return this.at(this.heapSize - 1);
    return this.at(1 + <u32>this.at(2).isBefore(this.at(1)));
  }
}

/**
 * Adds rows from `end` on, for as long as a stream has nothing but the usual: short little-endian records of known events, in one page
 * and one stretch of time, before the runner-up. It leaves the first other entry to `advance`, and returns the new end.
 * This calls nothing, so that V8 keeps its variables in registers.
 */
function takeRun(merge: Merge, stream: Stream, runnerUp: Stream, end: usize): usize {
  if (stream.isUndecided || stream.lost !== 0 || stream.undelivered !== 0 || stream.range !== Range.Inside) return end;
  let elapsed = stream.time - stream.stretchStart;
  if (elapsed >= stream.stretchLength) return end;
  const isAlone = runnerUp === stream || runnerUp.seconds > stream.seconds;
  const limit = isAlone ? u32.MAX_VALUE : runnerUp.seconds < stream.seconds ? 0 : runnerUp.nanoseconds;
  let next = stream.next;
  for (const pageEnd = stream.end; next + 4 <= pageEnd;) {
    const word = load<u32>(next);
    const type = word & 31;
    const size: u32 = 4 * type;
    const record = next + 4;
    const then = elapsed + (word >> 5);
    if (type === 0) break;
    if (type >= PADDING) break;
    if (record + size > pageEnd) break;
    if (then >= stream.stretchLength) break;
    const rule = load<Rule>(stream.rules + 4 * <usize>load<u16>(record));
    if (changetype<usize>(rule) === 0) break;
    if (size < rule.plainSize) {
      if (rule.test !== <usize>Verdict.Drop) {
        if (rule.filter !== 0 || rule.endsBatch || !rule.fits(record, size)) break;
      }
      if (!rule.passes(record)) {
        elapsed = then;
        next = record + size;
        stream.followsWanted = false;
        continue;
      }
    }
    const nanoseconds = stream.nanosecondsAtStart + <u32>then;
    if (nanoseconds >= limit) break;
    if (end + Row.bytes === merge.rowsEnd) break;
    changetype<Row>(end).set(merge, stream, rule, record, size, nanoseconds);
    end += Row.bytes;
    stream.followsWanted = true;
    elapsed = then;
    next = record + size;
  }
  stream.next = next;
  stream.time = stream.stretchStart + elapsed;
  return end;
}

/**
 * Returns the end of the rows. A batch ends early when a stream needs something, so a window is refilled, and a
 * warning given, only after the rows before have been used.
 */
export function nextBatch(merge: Merge): usize {
  let end = merge.rows;
  merge.stop = Stop.Record;
  while (merge.heapSize > 0) {
    const stream = merge.at(0);
    const runnerUp = merge.runnerUp;
    while (true) {
      if (stream.isReady) stream.isReady = false;
      else {
        if (!stream.isBigEndian) end = takeRun(merge, stream, runnerUp, end);
        const stop = stream.advance();
        if (stop === Stop.Unwanted) continue;
        if (stop === Stop.End) {
          merge.sink(merge.at(--merge.heapSize));
          break;
        }
        if (stop !== Stop.Record) {
          merge.stop = stop;
          return end;
        }
        if (runnerUp.isBefore(stream)) {
          stream.isReady = true;
          merge.sink(stream);
          break;
        }
      }
      const row = changetype<Row>(end);
      row.set(merge, stream, stream.rule, stream.record, stream.size, stream.nanoseconds);
      row.lost = stream.undelivered;
      stream.undelivered = 0;
      end += Row.bytes;
      if (end === merge.rowsEnd || stream.rule.endsBatch) return end;
    }
  }
  return end;
}

/** Copies the records of rows to `target`, one after another, for as long as they fit. Returns how many bytes that is. */
export function gather(first: usize, end: usize, target: usize, capacity: u32): u32 {
  let used: u32 = 0;
  for (let at = first; at < end; at += Row.bytes) {
    const row = changetype<Row>(at);
    if (row.size > capacity - used) break;
    Bytes.copy(target + used, row.record, row.size);
    used += row.size;
  }
  return used;
}
