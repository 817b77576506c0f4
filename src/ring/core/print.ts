// Prints rows. Each event has a list of steps, and each step is a literal and then one value.

import { Bytes } from './bytes';
import { Digits } from './digits';
import { Field } from './field';
import { call } from './host';
import { Memo } from './memo';
import { Row } from './merge';

export enum StepKind {
  /** The last step, which has only its literal. */
  End,
  /** A part of a literal that is too long for one step. */
  Literal,
  /** A number, with zeros before it up to `width`. */
  Signed,
  Unsigned,
  Hex,
  /** `%p` as glibc spells it. */
  Pointer,
  /** The C string in an array. */
  Text,
  /** Remembered text, by up to 8 bytes of the record, by 16, or by 8 and the CPU. */
  Memo,
  WideMemo,
  MemoByCpu,
  /** Seconds, at least five columns wide, with `width` decimals: 6 or 9. */
  Seconds,
  /** The time as one number. */
  Time,
  /** Takes back a newline at the end of the text. */
  Chomp,
  /** Prints nothing, unless its 64 bits are all ones. Then the callback prints in place of the next step. */
  UnlessMinusOne,
  /** The callback prints it. */
  Call,
}

/** Each step is followed in memory by this many bytes, which start with its literal. */
export const LITERAL_BYTES: u32 = 32;

@unmanaged
export class Step extends Field {
  /** A memo's key is eight bytes at the field's offset under the field's mask, and eight more here. */
  secondMask: u64;
  secondOffset: u32;
  memo: Memo;
  kind: StepKind;

  literalLength: u32;
  width: u32;
  /** Prints the value in TypeScript: a call, text that is not remembered yet, a rare time, or a string that needs room. */
  callback: u32;

  @inline firstKey(record: usize): u64 {
    return load<u64>(record + this.offset) & this.mask;
  }

  @inline secondKey(record: usize): u64 {
    return load<u64>(record + this.secondOffset) & this.secondMask;
  }
}

@unmanaged
export class Printer {
  /** The text before a time's decimals changes once a second. */
  shownSeconds: f64;
  secondsText: usize;
  secondsLength: u32;
  /** Where the line being printed begins. All before it is whole lines. */
  lineStart: usize;
  /**
   * Printing stops at the first line that ends after `enough`. Strings and calls must end before `limit`, after which
   * there is room for all the other steps of any line.
   */
  enough: usize;
  limit: usize;
  /** The callback that gives a row's event its steps. */
  plan: u32;
  /** The step that `runSteps` has stopped at. */
  step: Step;
}

const LITERAL_OFFSET = (offsetof<Step>() + 7) & ~7;
const STEP_BYTES = LITERAL_OFFSET + LITERAL_BYTES;
/** Times with more seconds than this, and negative ones, are left to the callback. */
const MOST_SECONDS: f64 = 1e14;

/** Writers for the usual values. Each returns where the text ends, or 0 for a value that it leaves to `putRare`. */
class Put {
  @inline static decimal(at: usize, value: u64, width: u32): usize {
    return value >= 100000000 || width > 1 ? 0 : Digits.putMedium(at, <u32>value);
  }

  @inline static signed(at: usize, value: u64, width: u32): usize {
    if (<i64>value >= 0) return Put.decimal(at, value, width);
    store<u8>(at, 45);
    return Put.decimal(at + 1, 0 - value, width);
  }

  @inline static pointer(at: usize, value: u64): usize {
    store<u64>(at, value === 0 ? 0x296c696e28 : 0x7830); // "(nil)" or "0x"
    return value === 0 ? at + 5 : Digits.putHex(at + 2, value, 1);
  }

  @inline static text(printer: Printer, step: Step, row: Row, at: usize): usize {
    const start = step.start(row.record, row.size);
    const length = Bytes.stringLength(start, step.end(row.record, row.size));
    return at + length > printer.limit ? 0 : Bytes.copy(at, start, length);
  }

  @inline static remembered(memo: Memo, first: u64, second: u64, at: usize): usize {
    const entry = memo.find(first, second);
    if (!entry.isUsed) return 0;
    memo.credit++;
    return entry.copyText(at);
  }

  @inline static seconds(printer: Printer, step: Step, row: Row, at: usize): usize {
    const microseconds = (row.nanoseconds + 500) / 1000;
    if (row.seconds !== printer.shownSeconds || microseconds === 1000000) return 0;
    Bytes.copy16(at, printer.secondsText);
    const point = at + printer.secondsLength;
    return step.width === 6 ? Digits.putSix(point, microseconds) : Digits.putNine(point, row.nanoseconds);
  }
}

/**
 * Runs steps until one is the last or has a rare value, and leaves that in `printer.step`, with its literal printed.
 * This calls nothing, so that V8 keeps its variables in registers.
 */
function runSteps(printer: Printer, row: Row, first: usize, at: usize): usize {
  const record = row.record;
  let step = changetype<Step>(first);
  while (true) {
    Bytes.copy16(at, changetype<usize>(step) + LITERAL_OFFSET);
    if (step.literalLength > 16) Bytes.copy16(at + 16, changetype<usize>(step) + LITERAL_OFFSET + 16);
    at += step.literalLength;
    let end: usize = 0;
    switch (step.kind) {
      case StepKind.Literal:
        end = at;
        break;
      case StepKind.Signed:
        end = Put.signed(at, step.number(record), step.width);
        break;
      case StepKind.Unsigned:
        end = Put.decimal(at, step.number(record), step.width);
        break;
      case StepKind.Hex:
        end = Digits.putHex(at, step.number(record), step.width);
        break;
      case StepKind.Pointer:
        end = Put.pointer(at, step.number(record));
        break;
      case StepKind.Text:
        end = Put.text(printer, step, row, at);
        break;
      case StepKind.Memo:
        end = Put.remembered(step.memo, step.firstKey(record), 0, at);
        break;
      case StepKind.WideMemo:
        end = Put.remembered(step.memo, step.firstKey(record), step.secondKey(record), at);
        break;
      case StepKind.MemoByCpu:
        end = Put.remembered(step.memo, step.firstKey(record), row.stream.cpu, at);
        break;
      case StepKind.Seconds:
        end = Put.seconds(printer, step, row, at);
        break;
      case StepKind.UnlessMinusOne:
        end = load<i64>(record + step.offset) === -1 ? 0 : at;
        break;
      case StepKind.Chomp:
        end = at > printer.lineStart && load<u8>(at - 1) === 10 ? at - 1 : at;
    }
    if (end === 0) break;
    at = end;
    step = changetype<Step>(changetype<usize>(step) + STEP_BYTES);
  }
  printer.step = step;
  return at;
}

/** Prints the value that `runSteps` stopped at: a long number here, and anything else in TypeScript. */
function putRare(printer: Printer, step: Step, row: Row, at: usize): usize {
  switch (step.kind) {
    case StepKind.Signed:
    case StepKind.Unsigned: {
      const value = step.number(row.record);
      const minus = <u32>(step.kind === StepKind.Signed && <i64>value < 0);
      store<u8>(at, 45);
      return Digits.pad(at + minus, Digits.putDecimal(at + minus, minus ? 0 - value : value), step.width - minus, 48);
    }
    case StepKind.Time:
      if (row.seconds < 1 || row.seconds > MOST_SECONDS) break;
      return Digits.putNine(Digits.putDecimal(at, <u64>(<i64>row.seconds)), row.nanoseconds);
    case StepKind.Seconds:
      showSeconds(printer, row.seconds);
      break;
    case StepKind.Memo:
    case StepKind.WideMemo:
      return learnText(printer, step, row, step.secondKey(row.record), at);
    case StepKind.MemoByCpu:
      return learnText(printer, step, row, row.stream.cpu, at);
  }
  return call(step.callback, changetype<usize>(row), at);
}

function learnText(printer: Printer, step: Step, row: Row, secondKey: u64, at: usize): usize {
  const firstKey = step.firstKey(row.record);
  // The callback may move the line, and may make the memo forget.
  const column = at - printer.lineStart;
  const revision = step.memo.revision;
  const end = call(step.callback, changetype<usize>(row), at);
  const start = printer.lineStart + column;
  if (step.memo.revision === revision) step.memo.remember(firstKey, secondKey, start, <u32>(end - start));
  return end;
}

function showSeconds(printer: Printer, seconds: f64): void {
  if (seconds < 0 || seconds > MOST_SECONDS) return;
  const start = printer.secondsText;
  const point = Digits.pad(start, Digits.putDecimal(start, <u64>seconds), 5, 32);
  store<u8>(point, 46);
  printer.secondsLength = <u32>(point + 1 - start);
  printer.shownSeconds = seconds;
}

/** Prints from `printer.lineStart` on, which it moves. Returns the first row that is still to be printed. */
export function printRows(printer: Printer, first: usize, end: usize): usize {
  let next = first;
  for (; next < end && printer.lineStart < printer.enough; next += Row.bytes) {
    const row = changetype<Row>(next);
    const rule = row.rule;
    const isRare = row.size < rule.stepsSize || row.lost !== 0;
    const steps = isRare ? rule.rareSteps : rule.steps;
    if (steps === 0) {
      call(printer.plan, next, isRare);
      next -= Row.bytes;
      continue;
    }
    let at = runSteps(printer, row, steps, printer.lineStart);
    for (let step = printer.step; step.kind !== StepKind.End; step = printer.step) {
      const rest = changetype<usize>(step) + (step.kind === StepKind.UnlessMinusOne ? 2 : 1) * STEP_BYTES;
      at = runSteps(printer, row, rest, putRare(printer, step, row, at));
    }
    printer.lineStart = at;
  }
  return next;
}
