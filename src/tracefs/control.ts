// Writing to control files.

import { closeSync, constants, openSync, readFileSync, writeSync } from 'node:fs';
import { constants as osConstants } from 'node:os';
import { invalidArgument, TraceEventError } from '../errors.js';
import { errnoCode, systemMessage } from '../node/files.js';
import { encodeText } from '../seq/text.js';

/** The kernel, or the file system, refused. */
export class TracefsError extends TraceEventError {
  override name = 'TracefsError';
  /** Such as 'EBUSY'. */
  readonly errno: string;
  readonly errorNumber: number | undefined;
  readonly path: string;
  /** What the kernel added to `error_log` for this failure, if anything. */
  readonly errorLog: string | undefined;

  /** @internal */
  constructor(errno: string, message: string, path: string, errorLog?: string, cause?: unknown) {
    super('TRACEFS', `${message} (${errno})${errorLog ? `\n${errorLog}` : ''}`, { cause });
    this.errno = errno;
    this.errorNumber = (osConstants.errno as Record<string, number>)[errno];
    this.path = path;
    this.errorLog = errorLog;
  }
}

/** @internal */
export const hasErrno = (error: unknown, ...names: string[]): boolean =>
  error instanceof TracefsError && names.includes(error.errno);

/** @internal */
export function attempt<Result>(
  action: string,
  path: string,
  operation: () => Result,
  errorLog?: () => string | undefined,
): Result {
  try {
    return operation();
  } catch (cause) {
    const errno = errnoCode(cause);
    if (cause instanceof TraceEventError || errno === undefined) throw cause;
    throw new TracefsError(errno, `cannot ${action} ${path}: ${systemMessage(cause)}`, path, errorLog?.(), cause);
  }
}

/** @internal The kernel stops at a NUL, so text after one would show in a log and never run. */
export function withoutTerminator(text: string): string {
  const bare = text.replace(/\0$/, '');
  if (bare.includes('\0'))
    throw invalidArgument(`there is text after a NUL, at index ${bare.indexOf('\0')}; nothing was written`);
  return bare;
}

/** @internal The kernel runs a word that has no end only at close, where its error is lost. */
export function controlBytes(data: string | Uint8Array): Uint8Array {
  if (typeof data !== 'string') return data;
  const text = withoutTerminator(data);
  return encodeText(text === '' || text.endsWith('\n') ? text : `${text}\n`);
}

function logEntries(paths: readonly string[]): string[] {
  return paths.flatMap((path) => {
    try {
      return readFileSync(path, 'utf8')
        .split(/^(?=\[ *\d+\.\d+\])/m)
        .map((entry) => entry.trimEnd());
    } catch {
      // error_log came in 5.2.
      return [];
    }
  });
}

export type OpenMode = 'read' | 'read-write' | 'truncate' | 'append';

const { O_RDONLY, O_RDWR, O_WRONLY, O_TRUNC, O_APPEND } = constants;
/** None creates a file. */
const FLAGS: Record<OpenMode, number> = {
  read: O_RDONLY,
  'read-write': O_RDWR,
  truncate: O_WRONLY | O_TRUNC,
  append: O_WRONLY | O_APPEND,
};

/** An open file of an instance. */
export class TracefsFile {
  private openDescriptor: number | undefined;

  /** @internal */
  constructor(
    readonly path: string,
    mode: OpenMode,
    private readonly errorLogs: readonly string[],
  ) {
    if (!Object.hasOwn(FLAGS, mode)) throw invalidArgument(`the mode is one of ${Object.keys(FLAGS).join(', ')}`);
    this.openDescriptor = attempt('open', path, () => openSync(path, FLAGS[mode]));
  }

  /** For node:fs. */
  get descriptor(): number {
    if (this.openDescriptor === undefined) throw new TraceEventError('CLOSED', `${this.path} has been closed`);
    return this.openDescriptor;
  }

  /** From the current position to the end. */
  read(): string {
    return attempt('read', this.path, () => readFileSync(this.descriptor, 'utf8'));
  }

  /** Text gets a final newline; bytes go as they are. */
  write(data: string | Uint8Array): void {
    const bytes = controlBytes(data);
    const logged = new Set(logEntries(this.errorLogs));
    // Some files take one word a call, and say so by a short count.
    const writeAll = () => {
      for (let done = 0, count; done < bytes.length; done += count) {
        count = writeSync(this.descriptor, bytes, done);
        if (count === 0) throw new TracefsError('EIO', `${this.path} took none of the text`, this.path);
      }
    };
    const what = typeof data === 'string' ? `write ${JSON.stringify(data.trim().slice(0, 200))} to` : 'write to';
    attempt(what, this.path, writeAll, () =>
      logEntries(this.errorLogs).findLast((entry) => entry && !logged.has(entry)),
    );
  }

  close(): void {
    const descriptor = this.openDescriptor;
    this.openDescriptor = undefined;
    if (descriptor !== undefined) attempt('close', this.path, () => closeSync(descriptor));
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
