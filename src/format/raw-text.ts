// Prints fields as `trace-cmd report -R` does: ` name=value`, without the rest of the print format. A number still
// takes its conversion from that format, so with `"ptr=0x%lx", REC->ptr` it prints in hex.

import type { ByteWriter } from '../seq/byte-writer.js';
import { argumentSize, isPlainNumber, printsSymbol, readsMemory, type Conversion } from '../seq/conversion.js';
import { isPrintable } from '../seq/memory-forms.js';
import { putEightHex, putHex64, putSigned64, putUnsigned64 } from '../seq/numbers.js';
import { putNumber } from '../seq/printf.js';
import type { RecordData } from '../seq/record-data.js';
import { stringEnd, toByteString } from '../seq/text.js';
import type { TepEvent } from './event.js';
import { codeOf } from './field-uses.js';
import type { TepField } from './field.js';
import type { PrintFormat } from './print-format.js';
import { runSteps, type StepOf, type StepValue } from './steps.js';
import { recordFieldName, withoutCasts } from './syntax.js';

export type RawPrinter = (out: ByteWriter, record: RecordData) => void;

type RawStep = StepOf<RawPrinter>;

interface Spelling {
  readonly conversion: Conversion;
  /** Whether "0x" stands before it. */
  readonly prefixed: boolean;
  readonly index: number;
}

const KNOWN_TO_TRACE_CMD =
  /^(__(print|get)_(rel_)?(str|flags|symbolic|hex|hex_str|array|dynamic_array|dynamic_array_len|bitmask|cpumask)|__builtin_(expect|constant_p|bswap\d+)|__fswab\d+|__le16_to_cpup|sizeof|jiffies_to_msecs|jbd2_dev_to_name|scsi_trace_parse_cdb|xen_hypercall_name)$/;

/**
 * The pieces to take conversions from. There are none for a format that trace-cmd cannot parse: it then prints plain
 * numbers, and we do the same so that programs that read its text keep working.
 */
function formatOf(event: TepEvent): PrintFormat {
  const code = codeOf(event);
  const calls = [...code.matchAll(/\b([A-Za-z_]\w*)\(/g)].map((match) => match[1]!);
  const isPlain =
    event.name === 'bprint' || code.includes('({') || !calls.every((name) => KNOWN_TO_TRACE_CMD.test(name));
  return isPlain ? [] : event.printPieces;
}

/** The first conversion that prints this field alone. The search begins at `start`, and wraps around. */
function spellingOf(format: PrintFormat, field: TepField, start: number): Spelling | undefined {
  for (let step = 0; step < format.length && field.kind === 'number'; step++) {
    const index = (start + step) % format.length;
    const slot = format[index]!;
    if (typeof slot === 'string' || slot.width || slot.precision || readsMemory(slot.conversion)) continue;
    if (recordFieldName(withoutCasts(slot.value)) !== field.name) continue;
    const before = format[index - 1];
    return { conversion: slot.conversion, prefixed: typeof before === 'string' && before.endsWith('0x'), index };
  }
  return undefined;
}

function plainNumber(field: TepField): RawStep[] {
  const { offset, size, signed, declaration } = field;
  const isLong = declaration.words.includes('long');
  const isHex = declaration.pointers > 0 || (isLong && (!signed || size === 4));
  const put = isHex ? putHex64 : signed ? putSigned64 : putUnsigned64;
  const print: RawPrinter = (out, record) => {
    const start = out.length;
    out.length = put(out.room(start), start, isHex && size < 8 ? 0 : field.high(record), field.low(record));
    if (signed && size === 2 && !isHex) out.pad(start, 2);
  };
  const kind = isHex ? 'hex' : signed ? 'signed' : 'unsigned';
  const value: StepValue =
    signed && size < 4
      ? { kind: 'memo', reads: [field] }
      : { kind, number: { offset, size, signed: kind === 'signed' }, width: 0 };
  return [isHex ? '0x' : '', { ...value, print }];
}

function putByteList(out: ByteWriter, bytes: Uint8Array, start: number, end: number): void {
  out.puts('ARRAY[');
  const view = out.room(out.length + 4 * (end - start));
  for (let at = start; at < end; at++, out.length += 4) {
    putEightHex(view, out.length, bytes[at]! << 24);
    view.setUint16(out.length + 2, 0x2c20); // ", "
  }
  if (end > start) out.length -= 2;
  out.puts(']');
}

function arrayPrinter(field: TepField): RawPrinter {
  const isString = field.kind === 'string';
  const isMarker = isString && field.location === 'trailing' && field.event.name === 'print';
  const mayBeText = isString || /char|[us]8/.test(field.type);
  const isText = (byte: number) => isPrintable(byte) || (byte >= 9 && byte <= 13);
  return (out, record) => {
    const { bytes } = record;
    const [start, limit] = [field.startIn(record), field.endIn(record)];
    const end = stringEnd(bytes, start, limit);
    let showsText = mayBeText;
    for (let at = start; at < end && showsText && !isMarker; at++) showsText &&= isText(bytes[at]!);
    // trace-cmd stops at the first zero of any bytes, and so prints the address ::1 as nothing.
    for (let at = end; at < limit && showsText && !isString; at++) showsText &&= bytes[at] === 0;
    if (showsText) out.putBytes(bytes, start, end);
    else putByteList(out, bytes, start, limit);
  };
}

function plainArray(field: TepField): RawStep[] {
  const print = arrayPrinter(field);
  const isFixed = field.location === 'fixed' && !field.countField;
  return [isFixed ? { kind: 'memo', reads: [field], print } : { kind: 'call', print }];
}

/** The core prints a number whose bits the conversion takes as they are, and remembers the text of any other. */
function spelledValue(field: TepField, conversion: Conversion): StepValue {
  const { offset, size, signed, event } = field;
  const { type, width } = conversion;
  const wanted = argumentSize(conversion, event.host.longSize);
  if (!isPlainNumber(conversion) || size > wanted || (size < wanted && signed)) return { kind: 'memo', reads: [field] };
  const kind = type === 'p' ? 'pointer' : type === 'd' ? 'signed' : type === 'u' ? 'unsigned' : 'hex';
  return { kind, number: { offset, size, signed: type === 'd' && size === wanted }, width };
}

function spelledNumber(field: TepField, { conversion, prefixed }: Spelling): RawStep[] {
  const isSymbol = printsSymbol(conversion);
  const print: RawPrinter = (out, record) => {
    const { target } = field.event;
    const high = field.size === 8 || conversion.type === 'd' ? field.high(record) : 0;
    const low = field.low(record);

    if (!isSymbol) return putNumber(out, conversion, target, high, low);
    (/^[sf]/.test(conversion.form) ? target.rawNames : target.rawOffsets).write(out, high, low);
  };
  return [prefixed ? '0x' : '', { ...spelledValue(field, conversion), print }];
}

function stepsOf(field: TepField, spelling: Spelling | undefined): RawStep[] {
  return field.kind !== 'number' ? plainArray(field) : spelling ? spelledNumber(field, spelling) : plainNumber(field);
}

export function printerOfSteps(steps: readonly RawStep[]): RawPrinter {
  return (out, record) => runSteps(steps, out, record);
}

export function rawPrinter(field: TepField): RawPrinter {
  return printerOfSteps(stepsOf(field, spellingOf(formatOf(field.event), field, 0)));
}

/**
 * Prints ` name=value` for each field. As in trace-cmd, the search for a field's conversion begins after that of the
 * field before, and once the format's last piece has been used, the remaining fields print plainly.
 */
export function rawListSteps(event: TepEvent): RawStep[] {
  const format = formatOf(event);
  let next = 0;
  return event.fields.flatMap((field) => {
    const spelling = next < format.length ? spellingOf(format, field, next) : undefined;
    if (spelling) next = spelling.index + 1;
    return [toByteString(` ${field.name}=`), ...stepsOf(field, spelling)];
  });
}
