// `Printer`, which prints single records, and `checkFormats`. A whole report is in report.ts.

import { checkOptions } from '../check-options.js';
import { compilePrinter } from '../compiler/compile-printer.js';
import { ParseError, positionIn } from '../errors.js';
import type { TepEvent } from '../format/event.js';
import { parseWithPositions } from '../format/print-format.js';
import { orFault, SourceFault } from '../format/syntax.js';
import { PLUGIN_OPTIONS } from '../plugins/index.js';
import { LinePrinter } from '../print/line.js';
import { PRINT_OPTIONS, PrintSession, type PrintOptions } from '../print/session.js';
import { TraceSeq } from '../seq/trace-seq.js';
import type { RecordPrinter } from '../tep/handlers.js';
import type { TraceRecord } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';

/**
 * Prints single records. Each event's printer is compiled when its first record comes.
 *
 * @example
 * const printer = new Printer(trace.tep, { dialect: 'kernel' });
 * for (const record of trace.records('sched_switch')) console.log(printer.line(record));
 */
export class Printer {
  private readonly lines: LinePrinter;
  private readonly scratch = new TraceSeq();

  /**
   * Makes a printer for the records of one `Tep`.
   *
   * @throws `INVALID_ARGUMENT` for a mistake in the options, and `UNKNOWN_EVENT` if one names an event that is not
   * there.
   */
  constructor(tep: Tep, options: PrintOptions = {}) {
    checkOptions(options, PRINT_OPTIONS);
    this.lines = new LinePrinter(new PrintSession(tep, options));
  }

  /** The options that `pluginOptions` takes, with their defaults. */
  static get pluginOptions(): Record<string, boolean> {
    return { ...PLUGIN_OPTIONS };
  }

  /**
   * Appends the record's whole line, without a newline.
   *
   * @throws `HANDLER` if a handler or a print function throws.
   */
  printLine(seq: TraceSeq, record: TraceRecord): void {
    this.lines.printLine(seq, record);
  }

  /**
   * Appends what follows the event's name; or the time, where the kernel prints an event with its own code.
   *
   * @throws `HANDLER` if a handler or a print function throws.
   */
  printText(seq: TraceSeq, record: TraceRecord): void {
    this.lines.printText(seq, record);
  }

  /**
   * What `printLine` appends, as a string.
   *
   * @throws `HANDLER` if a handler or a print function throws.
   */
  line(record: TraceRecord): string {
    this.scratch.reset();
    this.printLine(this.scratch, record);
    return this.scratch.toString();
  }

  /**
   * What `printText` appends, as a string.
   *
   * @throws `HANDLER` if a handler or a print function throws.
   */
  text(record: TraceRecord): string {
    this.scratch.reset();
    this.printText(this.scratch, record);
    return this.scratch.toString();
  }

  /**
   * Compiles a print format of your own for an event, into a handler as fast as the built-in ones.
   *
   * @throws `SYNTAX`, as a `ParseError`, if the print format does not parse or calls an unknown function.
   * @example
   * const event = trace.tep.findEventByName('sched_switch');
   * trace.tep.registerEventHandler({ id: event.id }, new Printer(trace.tep).compile(event, '"to %d", REC->next_pid'));
   */
  compile(event: TepEvent, printFormat: string): (seq: TraceSeq, record: TraceRecord) => void {
    const own = this.compileFor(event, printFormat);
    // The offsets are built in, so a record of another event needs a printer of its own.
    const others = new Map<TepEvent, RecordPrinter>();
    return (seq, record) => {
      if (record.event === event) return own(seq, record);
      if (!others.has(record.event)) others.set(record.event, this.compileFor(record.event, printFormat));
      others.get(record.event)!(seq, record);
    };
  }

  private compileFor(event: TepEvent, printFormat: string): RecordPrinter {
    const fail = (message: string, at: number) => new ParseError('SYNTAX', message, positionIn(printFormat, at));
    try {
      const { print, problems } = compilePrinter(
        this.lines.session.environment(event),
        parseWithPositions(printFormat),
      );
      if (print) return print;
      const { message, at } = problems.find(({ kind }) => kind !== 'value')!;
      throw fail(message, at);
    } catch (error) {
      throw error instanceof SourceFault ? fail(error.message, error.at) : error;
    }
  }
}

/** Something that keeps an event from being printed in full. */
export interface FormatProblem {
  /** The event whose format has the problem. */
  readonly event: TepEvent;
  /**
   * 'syntax' and 'function' (an unknown one) make the event print as fields. 'value' is a fact that the capture
   * lacks, and leaves a placeholder or a raw number.
   */
  readonly kind: 'syntax' | 'function' | 'value';
  /** What is wrong or missing. */
  readonly message: string;
  /** The line in the format file, from 1. */
  readonly line: number;
  /** The column in that line, from 1. */
  readonly column: number;
}

/**
 * Compiles every format, and returns what stands in the way of printing each in full. A bad format is not thrown.
 *
 * @example
 * for (const { event, message } of checkFormats(trace.tep)) console.log(event.name, message);
 */
export function checkFormats(tep: Tep): FormatProblem[] {
  const session = new PrintSession(tep, {});
  return tep.listEvents('system').flatMap((event) => {
    const inFields = event.shape.faults.map(({ message, line, column }): FormatProblem => ({
      event,
      kind: 'syntax',
      message,
      line,
      column,
    }));
    const format = orFault(() => parseWithPositions(event.printFormat));
    const { problems } = compilePrinter(session.environment(event), format);
    const distinct = new Map(problems.toReversed().map((problem) => [problem.message, problem]));
    const inText = [...distinct.values()].sort((a, b) => a.at - b.at);
    return [...inFields, ...inText.map(({ kind, message, at }) => ({ event, kind, message, ...event.positionOf(at) }))];
  });
}
