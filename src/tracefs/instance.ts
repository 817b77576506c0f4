import { existsSync, realpathSync, rmdirSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { invalidArgument, TraceEventError } from '../errors.js';
import { regexMatcher } from '../filter/patterns.js';
import { eventsIn, isFile, isFolder, systemsIn } from '../node/folder.js';
import type { TraceRecord } from '../tep/record.js';
import type { Selection } from '../trace/selection.js';
import type { Trace } from '../trace/trace.js';
import { attempt, controlBytes, TracefsFile, type OpenMode } from './control.js';
import { FunctionFilter, type FunctionFilterResult } from './function-filter.js';
import { readInstance, type ReadTraceOptions } from './raw-events.js';

/** Regular expressions over the whole name. One that is left out means all. */
export interface EventPatterns {
  readonly system?: string | undefined;
  readonly event?: string | undefined;
}

const leaves = (path: string): boolean => isAbsolute(path) || path.split(sep)[0] === '..';

/** A ring buffer with its own control files. The top level is one too, named ''. */
export class Instance {
  readonly path: string;

  /** @internal */
  constructor(
    private readonly root: string,
    readonly name: string,
    /** Whether the call that returned this made it. */
    readonly isNew = false,
  ) {
    this.path = name ? join(root, 'instances', name) : root;
  }

  /** The full path of one of the instance's files. Throws if the name leads out of the instance. */
  pathOf(file: string): string {
    const path = join(this.path, file);
    const isOutside = file.includes('\0') || isAbsolute(file) || file.split('/').includes('..');
    // A copy can hold links, which tracefs never does.
    if (isOutside || (existsSync(path) && leaves(relative(realpathSync(this.path), realpathSync(path))))) {
      throw invalidArgument(`${JSON.stringify(file)} is not inside the instance`);
    }
    return path;
  }

  fileExists(file: string): boolean {
    return isFile(this.pathOf(file));
  }

  folderExists(folder: string): boolean {
    return isFolder(this.pathOf(folder));
  }

  open(file: string, mode: OpenMode = 'read-write'): TracefsFile {
    return new TracefsFile(
      this.pathOf(file),
      mode,
      [...new Set([this.root, this.path])].map((folder) => join(folder, 'error_log')),
    );
  }

  read(file: string): string {
    return this.using(file, 'read', (opened) => opened.read());
  }

  /** The number that a file starts with. */
  readNumber(file: string): number {
    const text = this.read(file).trim();
    const digits = /^(0x[\da-f]+|-?\d+)(?![\w.,])/i.exec(text)?.[0];
    if (digits === undefined)
      throw invalidArgument(`${file} does not hold a number, but ${JSON.stringify(text.slice(0, 40))}`);
    if (Number.isSafeInteger(Number(digits))) return Number(digits);
    throw new TraceEventError('INEXACT', `${file} holds ${digits}, too large for a number; use read()`);
  }

  /** Replaces what the file holds. */
  write(file: string, data: string | Uint8Array): void {
    this.send(file, 'truncate', data);
  }

  writeNumber(file: string, value: number | bigint): void {
    if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) throw invalidArgument(`${value} is not an integer`);
    this.write(file, String(value));
  }

  append(file: string, data: string | Uint8Array): void {
    this.send(file, 'append', data);
  }

  clear(file: string): void {
    this.write(file, '');
  }

  /** Returns how many events matched. If none does, it throws with the code UNKNOWN_EVENT. */
  enableEvents(patterns: EventPatterns = {}): number {
    return this.switchEvents(patterns, 1);
  }

  disableEvents(patterns: EventPatterns = {}): number {
    return this.switchEvents(patterns, 0);
  }

  eventsEnabled(patterns: EventPatterns = {}): 'all' | 'some' | 'none' {
    // "0*" is an event that only a trigger keeps alive.
    const states = new Set(this.enableFiles(patterns).map((file) => this.read(file).startsWith('1')));
    return states.size > 1 ? 'some' : states.has(true) ? 'all' : 'none';
  }

  /** Adds to the functions that the function tracers follow, or with `reset`, replaces them. */
  setFunctionFilter(patterns: readonly string[], { reset = false } = {}): FunctionFilterResult {
    return this.filterFunctions('set_ftrace_filter', patterns, reset);
  }

  /** The same for the functions that they leave out. */
  setFunctionNotrace(patterns: readonly string[], { reset = false } = {}): FunctionFilterResult {
    return this.filterFunctions('set_ftrace_notrace', patterns, reset);
  }

  /** The instance's raw pages as a Trace, to be closed after use. A live kernel gives each page only once. */
  readTrace(options: ReadTraceOptions = {}): Trace {
    return readInstance(this, this.root, options);
  }

  /** The records of `readTrace`, in time order. */
  *records(options: ReadTraceOptions & Selection = {}): Generator<TraceRecord> {
    const trace = this.readTrace(options);
    try {
      yield* trace.records(options);
    } finally {
      trace.close();
    }
  }

  destroy(): void {
    if (!this.name) throw invalidArgument('the top level cannot be destroyed');
    attempt('remove', this.path, () => rmdirSync(this.path));
  }

  /** Destroys the instance if this program made it. */
  [Symbol.dispose](): void {
    if (this.isNew && isFolder(this.path)) this.destroy();
  }

  private using<Result>(file: string, mode: OpenMode, use: (opened: TracefsFile) => Result): Result {
    const opened = this.open(file, mode);
    try {
      return use(opened);
    } finally {
      opened.close();
    }
  }

  private send(file: string, mode: OpenMode, data: string | Uint8Array): void {
    // Text is checked first, since opening a file can already clear it.
    controlBytes(data);
    this.using(file, mode, (opened) => opened.write(data));
  }

  /** ftrace's own events have no `enable` file. */
  private enableFiles({ system, event }: EventPatterns): string[] {
    const [inSystem, isEvent] = [system, event].map((pattern) => regexMatcher(pattern ?? '.*', { whole: true }));
    const files = systemsIn(this.path)
      .filter(inSystem!)
      .flatMap((name) =>
        eventsIn(this.path, name)
          .filter(isEvent!)
          .map((each) => `events/${name}/${each}/enable`),
      )
      .filter((file) => this.fileExists(file));
    if (files.length === 0)
      throw new TraceEventError('UNKNOWN_EVENT', `no event matches ${system ?? '.*'}/${event ?? '.*'}`);
    return files;
  }

  /** One event that refuses does not stop the rest. The first failure is thrown at the end. */
  private switchEvents(patterns: EventPatterns, state: 0 | 1): number {
    const files = this.enableFiles(patterns);
    const failures = files.flatMap((file) => {
      try {
        this.writeNumber(file, state);
        return [];
      } catch (error) {
        return [error];
      }
    });
    if (failures.length > 0) throw failures[0];
    return files.length;
  }

  private filterFunctions(file: string, patterns: readonly string[], reset: boolean): FunctionFilterResult {
    const filter = new FunctionFilter(patterns, () => new Instance(this.root, '').read('available_filter_functions'));
    if (reset && filter.matchesNothing) return { unmatched: [...patterns] };
    return this.using(file, reset ? 'truncate' : 'append', (opened) => filter.apply((words) => opened.write(words)));
  }
}
