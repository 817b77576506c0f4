// An event's format file:
//
//   name: sched_waking
//   ID: 313
//   format:
//   	field:unsigned short common_type;	offset:0;	size:2;	signed:0;
//   	…
//   print fmt: "comm=%s pid=%d", REC->comm, REC->pid
//
// Only the first two lines are read until something asks for more.

import { ParseError, positionIn, type WarningListener } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { ByteWriter } from '../seq/byte-writer.js';
import type { RecordData } from '../seq/record-data.js';
import type { Dialect, Machine, PrintTarget } from '../seq/target.js';
import { decodeText, savedText } from '../seq/text.js';
import { isFieldLine, parseDeclaration } from './declaration.js';
import { compileDecoder, type Decoder, type Fields } from './decoder.js';
import { fieldsPrintedAsMemory } from './field-uses.js';
import { TepField } from './field.js';
import { readHeading, type Heading } from './heading.js';
import { parsePrintFormat, type PrintFormat } from './print-format.js';
import { printerOfSteps, rawListSteps, type RawPrinter } from './raw-text.js';
import { orFault, SourceFault } from './syntax.js';

/** What an event needs from its Tep. */
export interface EventHost extends Machine {
  /** @internal */
  target(dialect: Dialect): PrintTarget;
  /** @internal */
  readonly warn: WarningListener;
  /** @internal */
  readonly revision: number;
  /** @internal How the bytes of a string field become its value. */
  readonly decodeString: typeof decodeText;
}

/** @internal The parsed fields of an event, with those that every record is asked for looked up once. */
export interface EventShape {
  readonly common: readonly TepField[];
  readonly own: readonly TepField[];
  readonly locators: readonly TepField[];
  /** No intact record is shorter. */
  readonly minimumSize: number;
  readonly pid: TepField | undefined;
  readonly flags: TepField | undefined;
  readonly preemptCount: TepField | undefined;
  readonly faults: readonly ParseError[];
}

const PRINT_FORMAT = /^[ \t]*print fmt:/m;

/**
 * One type of event, as its format file describes it. A lookup that finds nothing returns undefined.
 *
 * @example
 * const event = trace.tep.findEventByName('sched', 'sched_switch');
 * for (const { type, name, offset } of event.fields) console.log(offset, type, name);
 */
export class TepEvent {
  /** The system that the event is in, such as `sched`. */
  readonly system: string;
  /** The number that its records start with. It differs from kernel to kernel. */
  readonly id: number;
  /** @internal */
  readonly host: EventHost;
  private readonly heading: Heading;
  private decodedName: string | undefined = undefined;
  private decodedText: string | undefined = undefined;
  private foundPrintFormat: number | undefined = undefined;
  private parsedShape: EventShape | undefined = undefined;
  private parsedPrint: PrintFormat | SourceFault | undefined = undefined;
  private fieldPrinter: RawPrinter | undefined = undefined;
  private decoder: Decoder | undefined = undefined;

  /** @internal */
  constructor(
    host: EventHost,
    system: string,
    private readonly source: Uint8Array,
    private readonly start = 0,
    private readonly end = source.length,
  ) {
    this.heading = readHeading(source, start, end);
    this.id = this.heading.id;
    this.system = system;
    this.host = host;
  }

  /** The event's name, such as `sched_switch`. */
  get name(): string {
    return (this.decodedName ??= decodeText(this.source, this.heading.nameStart, this.heading.nameEnd));
  }

  /** The whole format file. */
  get format(): string {
    return (this.decodedText ??= savedText(this.source.subarray(this.start, this.end)));
  }

  /** @internal The format file as it was stored. */
  get formatBytes(): Uint8Array {
    return this.source.subarray(this.start, this.end);
  }

  /** @internal The format without its name and ID. The events of one class (DECLARE_EVENT_CLASS) have the same. */
  get classText(): string {
    return this.format.replace(/^name: \w+\nID: \d+\n/, '');
  }

  /** What follows `print fmt:`, or '' if the format has none. */
  get printFormat(): string {
    return this.format.slice(this.printFormatStart).trimEnd();
  }

  /** The fields that every event starts with. */
  get commonFields(): readonly TepField[] {
    return this.shape.common;
  }

  /** The event's own fields. */
  get fields(): readonly TepField[] {
    return this.shape.own;
  }

  /** One of the event's own fields, by name. */
  findField(name: string): TepField | undefined {
    return this.fields.find((field) => field.name === name);
  }

  /** One of the common fields, by a name such as `common_pid`. */
  findCommonField(name: string): TepField | undefined {
    return this.commonFields.find((field) => field.name === name);
  }

  /** A common field of this name, or else one of the event's own. */
  findAnyField(name: string): TepField | undefined {
    return this.findCommonField(name) ?? this.findField(name);
  }

  /** @internal What `console.log` shows, in place of the whole Tep that the event belongs to. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `TepEvent ${this.system}/${this.name} (ID ${this.id})`;
  }

  /** @internal One of the event's own fields, if it is a number. */
  findNumberField(name: string): TepField | undefined {
    return this.fields.find((field) => field.name === name && field.kind === 'number');
  }

  /** @internal */
  get target(): PrintTarget {
    return this.host.target('trace-cmd');
  }

  /** @internal */
  get shape(): EventShape {
    return (this.parsedShape ??= this.parseFields());
  }

  /** @internal */
  get parsedPrintFormat(): PrintFormat | SourceFault {
    return (this.parsedPrint ??= orFault(() => parsePrintFormat(this.printFormat)));
  }

  /** @internal The pieces of the print format, or none if it cannot be understood. */
  get printPieces(): PrintFormat {
    const format = this.parsedPrintFormat;
    return format instanceof SourceFault ? [] : format;
  }

  /** @internal */
  decode(record: RecordData): Fields {
    return (this.decoder ??= compileDecoder(this.fields))(record);
  }

  /** @internal */
  printFields(out: ByteWriter, record: RecordData): void {
    (this.fieldPrinter ??= printerOfSteps(rawListSteps(this)))(out, record);
  }

  /** @internal Whether the record is long enough for the fields, and its locators stay inside it. */
  fits(record: Omit<RecordData, 'event'>): boolean {
    const { minimumSize, locators } = this.shape;
    if (record.size < minimumSize) return false;
    for (let i = 0; i < locators.length; i++) if (locators[i]!.pointsOutside(record)) return false;
    return true;
  }

  /** @internal The line and column in the format file of an index into `printFormat`. */
  positionOf(index: number): { line: number; column: number } {
    return positionIn(this.format, this.printFormatStart + index);
  }

  private get printFormatStart(): number {
    return (this.foundPrintFormat ??= this.findPrintFormat());
  }

  private findPrintFormat(): number {
    const match = PRINT_FORMAT.exec(this.format);
    if (!match) return this.format.length;
    const end = match.index + match[0].length;
    return this.format[end] === ' ' ? end + 1 : end;
  }

  private parseFields(): EventShape {
    const all: TepField[] = [];
    const faults: ParseError[] = [];
    let memory: Set<string> | undefined;
    for (const [index, line] of this.format.slice(0, this.printFormatStart).split('\n').entries()) {
      if (!isFieldLine(line)) continue;
      try {
        if (all.length === LIMITS.fields)
          throw new SourceFault(`more fields than the limit of ${LIMITS.fields}`, 0, 'LIMIT');
        const declaration = parseDeclaration(line, this.host.longSize);
        const isMemory =
          declaration.kind === 'string' && (memory ??= fieldsPrintedAsMemory(this)).has(declaration.name);
        all.push(new TepField(this, declaration, isMemory));
      } catch (error) {
        if (!(error instanceof SourceFault)) throw error;
        faults.push(new ParseError(error.code, error.message, { line: index + 1, column: error.at + 1 }));
        const message = `${this.system}:${this.name} lacks the field on line ${index + 1} of its format: ${error.message}`;
        this.host.warn({ code: 'BAD_FORMAT', message });
        if (error.code === 'LIMIT') break;
      }
    }
    const [size, callers] = ['size', 'caller'].map((name) => all.find((field) => field.name === name));
    if (this.name === 'kernel_stack' && size?.kind === 'number' && callers) callers.countField = size;
    return shapeOf(all, faults);
  }
}

function shapeOf(all: readonly TepField[], faults: readonly ParseError[]): EventShape {
  const firstOwn = all.findIndex((field) => !field.name.startsWith('common_'));
  const common = firstOwn < 0 ? all : all.slice(0, firstOwn);
  const number = (name: string) => common.find((field) => field.name === name && field.kind === 'number');
  const isLocator = (field: TepField) => field.location.endsWith('_loc');
  // A fixed array may be cut short by the record's end, as a stack's is.
  const ends = all.map((field) => (field.kind === 'number' || isLocator(field) ? field.offset + field.size : 0));
  return {
    common,
    own: all.slice(common.length),
    locators: all.filter(isLocator),
    minimumSize: Math.max(0, ...ends),
    pid: number('common_pid'),
    flags: number('common_flags'),
    preemptCount: number('common_preempt_count'),
    faults,
  };
}
