// Opens the captures that a command names, and decides its exit status.

import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { invalidArgument, messageOf, TraceEventError } from '../errors.js';
import { openTrace, type Supplements, type Tep, type Trace, type TraceWarning } from '../index.js';
import { LIMITS } from '../limits.js';
import { readSmallFile } from '../node/files.js';
import { noteInputs, refuseInput } from '../node/input-files.js';
import { shownUrl } from '../trace/streams.js';
import type { InputArguments, OpenFlags } from './arguments.js';
import { importExternal } from '../node/built-in.js';
import { expectLittleJavaScript, isSmallFile } from './jit.js';
import { complain } from './output.js';

export const EXIT_FAILURE = 1;
/** The command did its work on what was left of a damaged capture. */
export const EXIT_SALVAGED = 2;

const MOST_WARNINGS = 50;

export interface Opened extends InputArguments {
  readonly trace: Trace;
  /** The path as messages show it: a URL has lost its password and its query. */
  readonly name: string;
  /** For the options of whatever reads the records. */
  readonly onLostEvents: LostEvents['add'];
}

let warningCount = 0;

function warn(path: string, { message }: TraceWarning): void {
  if (++warningCount <= MOST_WARNINGS) complain(`${path}: warning: ${message}`);
  else if (warningCount === MOST_WARNINGS + 1) complain('further warnings are not shown');
}

/** Adds up the gaps that a command passes, to tell of them when it is done. */
export class LostEvents {
  private count = 0;
  private uncountedGaps = 0;

  readonly add = (count: number | 'unknown'): void => {
    if (count === 'unknown') this.uncountedGaps++;
    else this.count += count;
  };

  tell(sizeFlag: string): void {
    const { count, uncountedGaps } = this;
    const gaps = `an unknown number of events in ${uncountedGaps} ${uncountedGaps === 1 ? 'gap' : 'gaps'}`;
    const parts = [
      ...(count > 0 ? [`${count} ${count === 1 ? 'event' : 'events'}`] : []),
      ...(uncountedGaps > 0 ? [gaps] : []),
    ];
    if (parts.length > 0)
      complain(`warning: the kernel lost ${parts.join(', and ')} while recording; a larger buffer (${sizeFlag}) helps`);
  }
}

export async function loadPlugin(path: string, tep: Tep): Promise<void> {
  try {
    const { default: register } = (await importExternal(pathToFileURL(resolve(path)).href)) as { default?: unknown };
    if (typeof register !== 'function') throw new Error('its default export must be a function that takes a Tep');
    await register(tep);
  } catch (cause) {
    throw new TraceEventError('HANDLER', `cannot load the plugin ${path}: ${messageOf(cause).split('\n')[0]}`, {
      cause,
    });
  }
}

export function supplementsOf({ define, hz, arch, kallsyms, btf }: OpenFlags): Supplements {
  return {
    define,
    hz,
    architecture: arch,
    kallsyms: kallsyms === undefined ? undefined : readSmallFile(kallsyms),
    btf: btf?.map((file) => readSmallFile(file, LIMITS.spooledBytes)),
  };
}

const shownPath = (path: string): string => (/^https?:\/\//i.test(path) ? shownUrl(path) : path);

async function open(
  { path, offset, countsPerSecond }: InputArguments,
  flags: OpenFlags,
  formats?: Tep,
): Promise<Trace> {
  const options = {
    ...supplementsOf(flags),
    strict: flags.strict,
    exactText: flags.exactText,
    threads: flags.threads,
    time: { offset, countsPerSecond, date: !flags.nodate, raw: flags.rawTs },
    onWarning: flags.quiet ? undefined : (warning: TraceWarning) => warn(shownPath(path), warning),
  };
  if (path === '-' && process.stdin.isTTY) throw invalidArgument('standard input is a terminal, not a capture');
  try {
    const trace = await openTrace(path === '-' ? process.stdin : path, { ...options, formats });
    noteInputs(trace.file, [flags.formats ?? [], flags.kallsyms ?? [], flags.btf ?? [], flags.plugin ?? []].flat());
    return trace;
  } catch (error) {
    if (error instanceof TraceEventError && !/^cannot (open|fetch) |is not a file URL/.test(error.message))
      error.message = `${shownPath(path)}: ${error.message}`;
    throw error;
  }
}

export async function withCaptures(
  inputs: readonly InputArguments[],
  flags: OpenFlags,
  work: (opened: Opened[]) => unknown,
  { runsInCore = false } = {},
): Promise<void> {
  const opened: Opened[] = [];
  const lost = new LostEvents();
  let model: Trace | undefined;
  if (runsInCore || inputs.every(({ path }) => isSmallFile(path))) expectLittleJavaScript();
  try {
    if (flags.formats !== undefined) model = await open({ path: flags.formats, filter: [], exclude: [] }, flags);
    for (const input of inputs)
      opened.push({
        ...input,
        name: shownPath(input.path),
        trace: await open(input, flags, model?.tep),
        onLostEvents: lost.add,
      });
    refuseInput(
      opened.map(({ trace }) => trace.file),
      1,
      'standard output',
    );
    for (const { trace } of opened) for (const plugin of flags.plugin ?? []) await loadPlugin(plugin, trace.tep);
    await work(opened);
    if (!flags.quiet) lost.tell(opened[0]?.trace.info.kind === 'perf.data' ? 'perf record -m' : 'record -b');
    if (opened.some(({ trace }) => trace.dataWasLost)) process.exitCode ??= EXIT_SALVAGED;
  } finally {
    for (const { trace } of opened) trace.close();
    model?.close();
  }
}

export function withCapture(
  inputs: readonly InputArguments[],
  flags: OpenFlags,
  work: (opened: Opened) => unknown,
): Promise<void> {
  if (inputs.length > 1) throw invalidArgument(`this command takes one capture, not ${inputs.length}`);
  return withCaptures(inputs, flags, ([opened]) => work(opened!));
}
