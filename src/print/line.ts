// One record as one line, in either dialect:
//
//           <idle>-0     [002] d.h2.    86.256639: hrtimer_start:        hrtimer=0xff27e68bffb26418 …
//           <idle>-0       [002] d.h2.    86.256639: hrtimer_start: hrtimer=ff27e68bffb26418 …
//
// A report has the core run the line's steps. For single records they are run here.

import { invalidArgument } from '../errors.js';
import type { TepEvent } from '../format/event.js';
import type { TepField } from '../format/field.js';
import { runSteps } from '../format/steps.js';
import { hex } from '../seq/target.js';
import { TextCache } from '../seq/text-cache.js';
import { toByteString } from '../seq/text.js';
import type { TraceSeq } from '../seq/trace-seq.js';
import { stepsOf, type RecordPrinter, type Step } from '../tep/handlers.js';
import type { RecordOrigin, TraceRecord } from '../tep/record.js';
import { flagStyle, type FlagStyle } from './latency-flags.js';
import type { PrintSession } from './session.js';
import { timeSteps } from './time-column.js';

interface EventLine {
  /** The task, the CPU and the flags. */
  readonly head: Step[];
  /** The event's name and its padding, as a byte string. */
  readonly label: string;
  readonly print: RecordPrinter;
  readonly dropsNewline: boolean;
}

const NAME_WIDTH = 22;
/** Where nearly every kernel has the PID, and the flags with the preemption count. */
const USUAL_PID = [{ offset: 4, size: 4 }];
const USUAL_FLAGS = [{ offset: 2, size: 2 }];
const CHOMP: Step = { kind: 'chomp', print: (seq) => seq.chomp(0) };

export class LinePrinter {
  private readonly lines = new Map<TepEvent, EventLine>();
  private revision: number;

  private flags: FlagStyle;
  private time: { origin: RecordOrigin; steps: Step[] } | undefined;
  /** By CPU, and by flags and preemption count together. */
  private readonly cpuColumns = new TextCache((out, cpu, flags) =>
    out.puts(this.cpuText(cpu, flags >> 8, flags & 255)),
  );

  constructor(readonly session: PrintSession) {
    this.revision = session.tep.revision;
    this.flags = flagStyle(session.tep, session.dialect);
  }

  /** The task's name and PID. It changes when a task's name is learnt. */
  readonly printTask: RecordPrinter = (seq, { pid }) => {
    const { dialect, tasks } = this.session;
    const { isNarrow } = this;
    const name = tasks.nameOf(pid);
    const start = seq.length;
    seq.putBytes(name, 0, isNarrow ? Math.min(8, name.length) : name.length);
    seq.pad(start, isNarrow ? 8 : 16);
    seq.puts(`-${String(pid).padEnd(dialect === 'kernel' ? 7 : 5)} `);
  };

  /** The CPU and the flags. They are remembered apart from the task, since most tasks meet few of their values twice. */
  private readonly printCpu: RecordPrinter = (seq, { cpu, flags, preemptCount }) =>
    this.cpuColumns.write(seq, cpu, ((flags & 255) << 8) | (preemptCount & 255));

  private readonly usualHead: Step[] = [
    { kind: 'memo', reads: USUAL_PID, print: this.printTask },
    { kind: 'memo', reads: USUAL_FLAGS, readsCpu: true, print: this.printCpu },
  ];

  /** The line of a record's event and buffer, without its newline. `afterTime` goes in place of the time's colon. */
  stepsOf({ event, origin }: TraceRecord, afterTime: Step = ': '): Step[] {
    const { head, label, print, dropsNewline } = this.lineOf(event);
    return [...head, ...this.timeOf(origin), afterTime, label, ...stepsOf(print), ...(dropsNewline ? [CHOMP] : [])];
  }

  /** The line, without its newline. */
  printLine(seq: TraceSeq, record: TraceRecord): void {
    const line = this.lineOf(record.event);
    seq.recordStart = seq.length;
    runSteps(line.head, seq, record);
    runSteps(this.timeOf(record.origin), seq, record);
    seq.putByteString(': ');
    seq.putByteString(line.label);
    this.printBody(seq, record, line);
  }

  /** What follows the event's name. */
  printText(seq: TraceSeq, record: TraceRecord): void {
    seq.recordStart = seq.length;
    this.printBody(seq, record, this.lineOf(record.event));
  }

  /** The event's name and text, as the kernel puts them in a function graph's comments. */
  printLabelled(seq: TraceSeq, record: TraceRecord): void {
    seq.putByteString(this.lineOf(record.event).label);
    this.printText(seq, record);
  }

  private printBody(seq: TraceSeq, record: TraceRecord, line: EventLine): void {
    const start = seq.length;
    line.print(seq, record);
    if (line.dropsNewline) seq.chomp(start);
    seq.recordStart = -1;
  }

  private timeOf(origin: RecordOrigin): Step[] {
    const { dialect, options } = this.session;
    if (this.time?.origin !== origin)
      this.time = { origin, steps: timeSteps(origin, dialect, options.nanoseconds ? 9 : 6) };
    return this.time.steps;
  }

  private lineOf(event: TepEvent): EventLine {
    const { tep, dialect } = this.session;
    if (this.revision !== tep.revision) {
      this.revision = tep.revision;
      this.flags = flagStyle(tep, dialect);
      this.lines.clear();
      this.cpuColumns.clear();
    }
    let line = this.lines.get(event);
    if (!line) this.lines.set(event, (line = this.createLine(event)));
    return line;
  }

  private createLine(event: TepEvent): EventLine {
    const { session } = this;
    if (event.host !== session.tep) throw invalidArgument('the record is from another Tep than the printer is for');
    const { print, isLabelled } = session.printerFor(event);
    const isKernel = session.dialect === 'kernel';
    return {
      head: this.headOf(event),
      label: isLabelled ? toByteString(`${event.name}: `.padEnd(isKernel ? 0 : NAME_WIDTH)) : '',
      print,
      // The kernel adds a newline to a print format's text, even to one that ends in a newline.
      dropsNewline: !isKernel || !isLabelled,
    };
  }

  private headOf(event: TepEvent): Step[] {
    const { dialect, options } = this.session;
    const { flags, preemptCount, pid } = event.shape;
    const isAt = (field: TepField | undefined, offset: number, size: number) =>
      field?.offset === offset && field.size === size;
    const isUsual = isAt(flags, 2, 1) && isAt(preemptCount, 3, 1) && isAt(pid, 4, 4);
    const head: Step[] = isUsual
      ? this.usualHead
      : [this.printTask, this.printCpu].map((print) => ({ kind: 'call', print }));
    const more = options.raw === true && dialect !== 'kernel' ? undefined : this.flags.more(event);
    return more ? [...head, { kind: 'call', print: (seq, record) => seq.puts(more(record)) }] : head;
  }

  private get isNarrow(): boolean {
    const { dialect, options } = this.session;
    return options.latency === true && dialect !== 'kernel';
  }

  private cpuText(cpu: number, flags: number, preemptCount: number): string {
    const { dialect, options } = this.session;
    const column = this.isNarrow ? String(cpu).padStart(3) : `[${String(cpu).padStart(3, '0')}]`;
    if (options.raw === true && dialect !== 'kernel') return `${column}-0x${hex(flags)}`;
    const letters = this.flags.text(flags, preemptCount);
    return column + (this.isNarrow || !letters ? '' : ' ') + letters;
  }
}
