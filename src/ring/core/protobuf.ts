// Encodes rows as the FtraceEvent messages of a Perfetto trace. Each event has a list of steps, one for each field:
//
//   event { timestamp: 17909785000, pid: 1, sched_waking { comm: "ls", pid: 220 } }
//                                           `------------ the payload ------------'
//
// A message's length comes before it, so the payload is made in a scratch area, and then copied to its CPU's bundle.

import { Bytes } from './bytes';
import { Field } from './field';
import { call } from './host';
import { Memo } from './memo';
import { Row } from './merge';

export enum WireKind {
  End,
  /** A number. A record that is too short for it leaves it out. */
  Varint,
  /** The C string in an array. */
  Text,
  /** What the callback writes, remembered by the number in the field. */
  Memo,
  Call,
}

@unmanaged
export class WireStep extends Field {
  kind: WireKind;
  /** The field's tag as it is on the wire, and how many bytes that takes. */
  tag: u32;
  tagBytes: u32;
  memo: Memo;
  /** Writes the whole field in TypeScript: for a call, for a long text, and for bytes that are not remembered yet. */
  callback: u32;
}

/** How the records of one event are encoded. As a field it is their PID, with a mask of 0 if they have none. */
@unmanaged
export class Encoding extends Field {
  /** The address of the first step. */
  steps: usize;
  /** Of the payload. */
  tag: u32;
  tagBytes: u32;
}

/** The events of one stream that have not been written yet. */
@unmanaged
export class Bundle {
  start: usize;
  end: usize;
  limit: usize;
  /** Of the last event. */
  pid: u32;
}

@unmanaged
export class Encoder {
  /** The address of an array of bundles, by the index of their streams. */
  bundles: usize;
  /** The scratch area. A callback may move it, and leaves room for LONGEST_REMEMBERED bytes from each later step. */
  payload: usize;
  /** The callback that gives a row's encoding, if its rule has none. It also refuses a time that does not fit. */
  encodingOf: u32;
  /** Callbacks for a row that does not fit in its bundle, and for one whose task is not that of the row before. */
  flush: u32;
  meetTask: u32;
}

const STEP_BYTES = (offsetof<WireStep>() + 7) & ~7;
/** A time with this many seconds may not fit in 63 bits. */
export const TOO_MANY_SECONDS: f64 = 9223372036;
/** More than all of an event that is not its payload. */
const HEADER_BYTES: u32 = 48;
/** Those of FtraceEventBundle.event, and of FtraceEvent.timestamp and pid. */
const EVENT_TAG: u8 = 0x12;
const TIMESTAMP_TAG: u8 = 0x08;
const PID_TAG: u8 = 0x10;
const CONTINUE: u64 = 0x8080808080808080;

class Wire {
  @inline static varintBytes(value: u64): u32 {
    // Multiplying by 37/256 divides by 7, for numbers this small.
    return (((63 - <u32>clz(value | 1)) * 37) >> 8) + 1;
  }

  /** Seven bits a byte, lowest first, with the top bit set on all but the last. */
  @inline static varint(at: usize, value: u64): usize {
    if (value < 0x80) {
      store<u8>(at, value);
      return at + 1;
    }
    let bits = (value & 0xfffffff) | ((value << 4) & 0x0fffffff00000000);
    bits = (bits & 0x00003fff00003fff) | ((bits << 2) & 0x3fff00003fff0000);
    bits = (bits & 0x007f007f007f007f) | ((bits << 1) & 0x7f007f007f007f00);
    const length = Wire.varintBytes(value);
    store<u64>(at, bits | (length > 8 ? CONTINUE : CONTINUE >> (<u64>(72 - 8 * length))));
    // The top bit of the value is also the one that says that a tenth byte follows.
    store<u16>(at, (value >> 56) | 0x100, 8);
    return at + length;
  }

  @inline static text(step: WireStep, row: Row, at: usize): usize {
    const start = step.start(row.record, row.size);
    const length = Bytes.stringLength(start, step.end(row.record, row.size));
    if (length >= 0x80) return call(step.callback, changetype<usize>(row), at);
    store<u32>(at, step.tag);
    store<u8>(at + step.tagBytes, length);
    return Bytes.copy(at + step.tagBytes + 1, start, length);
  }

  @inline static remembered(encoder: Encoder, step: WireStep, row: Row, at: usize): usize {
    const key = step.number(row.record);
    const entry = step.memo.find(key, 0);
    if (!entry.isUsed) return learnBytes(encoder, step, row, key, at);
    step.memo.credit++;
    return entry.copyText(at);
  }

  /** Returns its length. */
  @inline static payload(encoder: Encoder, steps: usize, row: Row): u32 {
    let at = encoder.payload;
    for (let address = steps; changetype<WireStep>(address).kind !== WireKind.End; address += STEP_BYTES) {
      const step = changetype<WireStep>(address);
      const kind = step.kind;
      if (kind === WireKind.Varint) {
        store<u32>(at, step.tag);
        if (step.offset + step.size <= row.size) at = Wire.varint(at + step.tagBytes, step.number(row.record));
      } else if (kind === WireKind.Text) at = Wire.text(step, row, at);
      else if (kind === WireKind.Memo) at = Wire.remembered(encoder, step, row, at);
      else at = call(step.callback, changetype<usize>(row), at);
    }
    return <u32>(at - encoder.payload);
  }
}

function learnBytes(encoder: Encoder, step: WireStep, row: Row, key: u64, at: usize): usize {
  const before = at - encoder.payload;
  const end = call(step.callback, changetype<usize>(row), at);
  const start = encoder.payload + before;
  step.memo.remember(key, 0, start, <u32>(end - start));
  return end;
}

/** Appends each row to the bundle of its stream. An event's encoding is in its rule's `steps`. */
export function encodeRows(encoder: Encoder, first: usize, end: usize): void {
  for (let next = first; next < end; next += Row.bytes) {
    const row = changetype<Row>(next);
    const known: usize = row.seconds < 0 || row.seconds >= TOO_MANY_SECONDS ? 0 : row.rule.steps;
    const encoding = changetype<Encoding>(known !== 0 ? known : call(encoder.encodingOf, next, 0));
    const bundle = changetype<Bundle>(encoder.bundles + row.stream.index * offsetof<Bundle>());
    const time = <u64>(<i64>row.seconds * 1000000000 + row.nanoseconds);
    const pid = <u32>max(<i32>encoding.number(row.record), 0);
    if (pid !== bundle.pid) {
      bundle.pid = pid;
      call(encoder.meetTask, next, 0);
    }
    const length = Wire.payload(encoder, encoding.steps, row);
    if (bundle.end + HEADER_BYTES + length > bundle.limit) call(encoder.flush, next, HEADER_BYTES + length);

    const header = 2 + Wire.varintBytes(time) + Wire.varintBytes(pid) + encoding.tagBytes + Wire.varintBytes(length);
    let at = bundle.end;
    store<u8>(at, EVENT_TAG);
    at = Wire.varint(at + 1, header + length);
    store<u8>(at, TIMESTAMP_TAG);
    at = Wire.varint(at + 1, time);
    store<u8>(at, PID_TAG);
    at = Wire.varint(at + 1, pid);
    store<u32>(at, encoding.tag);
    at = Wire.varint(at + encoding.tagBytes, length);
    bundle.end = Bytes.copy(at, encoder.payload, length);
  }
}
