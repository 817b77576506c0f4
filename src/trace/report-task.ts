import type { Cursor } from '../parser/cursor.js';
import type { TaskNames } from '../print/task-names.js';
import type { TraceSeq } from '../seq/trace-seq.js';
import type { Report } from './report.js';
import { CHUNK_BYTES, LARGEST_SLICE_TEXT, type Task } from './task.js';

type Name = [pid: number, name: Uint8Array];

/** The tasks that a slice found nameless, and the names that it learnt. */
interface Names {
  readonly missed: number[];
  readonly learnt: Name[];
}

/** A report of one capture in slices. A slice stands if no earlier one named a task that it took to be nameless. */
export class ReportTask implements Task<Names> {
  readonly prints = true;
  private readonly tasks: TaskNames;

  constructor(private readonly report: Report) {
    this.tasks = report.lines[0]!.session.tasks;
  }

  get plans(): Task['plans'] {
    return this.report.plans;
  }

  get canSplit(): boolean {
    return this.report.sources.length === 1 && !this.report.printer.isStateful;
  }

  run(cursor: Cursor): Iterable<Uint8Array | undefined> {
    return this.report.body(cursor);
  }

  runSlice(cursor: Cursor, out: TraceSeq, news: readonly unknown[]): Names | undefined {
    const { tasks } = this;
    const missed = (tasks.missed = new Set());
    this.take(news as Name[]);
    try {
      while (this.canSplit && out.length < LARGEST_SLICE_TEXT) {
        if (this.report.printer.fill(out, cursor, out.length + CHUNK_BYTES)) continue;
        const learnt = [...missed].flatMap((pid): Name[] =>
          tasks.learnt.has(pid) ? [[pid, tasks.learnt.get(pid)!]] : [],
        );
        return this.canSplit ? { missed: [...missed], learnt } : undefined;
      }
      return undefined;
    } finally {
      // They are not facts until the slice is accepted, and then they come back as news.
      for (const pid of missed) tasks.learnt.delete(pid);
      if (missed.size > 0) tasks.onChange();
    }
  }

  accept({ missed, learnt }: Names): boolean {
    if (missed.some((pid) => this.tasks.learnt.has(pid))) return false;
    this.take(learnt);
    return true;
  }

  news(from: number): Name[] {
    return from < this.tasks.learnt.size ? [...this.tasks.learnt].slice(from) : [];
  }

  private take(names: readonly Name[]): void {
    for (const [pid, name] of names) this.tasks.learnt.set(pid, name);
    if (names.length > 0) this.tasks.onChange();
  }
}
