// `traceevent report`, with the flags of `trace-cmd report`. Those that list something instead are in listings.ts.

import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { invalidArgument } from '../errors.js';
import { filterOf } from '../filter/selection.js';
import { writeReport, type ReportOptions } from '../index.js';
import {
  addInputOptions,
  addSelectionOptions,
  addSupplementOptions,
  collect,
  Inputs,
  selectionOf,
} from './arguments.js';
import type { OpenFlags, SelectionFlags } from './arguments.js';
import { withCaptures, type Opened } from './captures.js';
import { addListingOptions, listing, type ListingFlags } from './listings.js';
import { print, printLines } from './output.js';

interface ReportFlags extends OpenFlags, Omit<SelectionFlags, 'event'>, ListingFlags {
  only?: string[];
  kernel?: boolean;
  N?: boolean;
  R?: boolean;
  r?: string[];
  n?: string[];
  O?: Record<string, boolean>;
  t?: boolean;
  l?: boolean;
  w?: boolean;
  T?: boolean;
  tsDiff?: boolean;
  tsCheck?: boolean;
  alignTs?: boolean;
}

function pluginOption(text: string, earlier: Record<string, boolean> = {}): Record<string, boolean> {
  const [name = '', value = '1'] = text.toLowerCase().split('=');
  if (!/^([01]|true|false)$/.test(value)) throw new InvalidArgumentError('The value is 1, 0, true or false.');
  return { ...earlier, [name]: value === '1' || value === 'true' };
}

function styleOf(flags: ReportFlags): ReportOptions {
  return {
    dialect: flags.kernel ? 'kernel' : 'trace-cmd',
    plugins: !flags.N,
    pluginOptions: flags.O,
    raw: flags.R ?? flags.r,
    withoutHandlers: flags.n,
    latency: flags.l,
    nanoseconds: flags.t,
    wakeups: flags.w,
    timeDifferences: flags.tsDiff,
    checkTimes: flags.tsCheck,
    alignTimes: flags.alignTs,
  };
}

function* rulesOf({ trace, filter, exclude }: Opened, { only }: ReportFlags): Generator<string> {
  for (const text of [...filter, ...exclude]) {
    const rules = filterOf(trace.tep, text, only);
    for (const event of rules.events()) yield ` '${event.name}: ${rules.ruleText(event)}'`;
  }
}

async function report(opened: Opened[], flags: ReportFlags): Promise<void> {
  const list = listing(flags);
  if (list) return opened.forEach((capture) => printLines(list(capture)));
  if (flags.T) printLines(opened.flatMap((capture) => [...rulesOf(capture, flags)]));
  const inputs = opened.map(({ trace, name, filter, exclude }) => ({ trace, name: basename(name), filter, exclude }));
  // The text has a line for every gap, unless the records after one are all left out.
  const showsEveryGap =
    !(flags.only ?? flags.pid ?? flags.comm ?? flags.I ?? flags.S) &&
    opened.every(({ filter, exclude }) => filter.length + exclude.length === 0);

  await writeReport(inputs, print, {
    ...selectionOf({ ...flags, event: flags.only }, opened[0]!.trace),
    ...styleOf(flags),
    reuseBuffers: true,
    onLostEvents: showsEveryGap ? undefined : opened[0]!.onLostEvents,
  });
}

/** The other commands take `-e EVENTS`. Here `-e` is trace-cmd's, so the events would be opened as a file. */
function refuseEventsAsFile(files: readonly string[]): void {
  const events = files.find((path) => !/^-$|^https?:|^\.{0,2}\/|\.\w+$/.test(path) && !existsSync(path));
  if (events === undefined) return;
  throw invalidArgument(
    `there is no file '${events}'; to choose events, write --only '${events}' (as in trace-cmd, -e prints the byte order)`,
  );
}

export function defineReport(command: Command): void {
  const inputs = new Inputs();
  addInputOptions(command.argument('[files...]', 'several are merged in time order'), inputs)
    .optionsGroup('Text:')
    .option('--kernel', "print as the kernel's trace file does")
    .option('-N', "turn trace-cmd's plugins off")
    .option('-n <events>', 'print these events by their format, without handlers', collect)
    .option('-R', 'print fields in place of text')
    .option('-r <events>', 'print fields for these events', collect)
    .option('-O <option>', 'set a plugin option: [plugin:]name[=0]', pluginOption)
    .option('-t', 'show times to the nanosecond')
    .option('-l', 'use the narrow latency columns')
    .option('-w', 'show wake-up latencies')
    .option('-T', 'first show how each filter reads for each event');
  addSelectionOptions(command, inputs, '--only <events>')
    .option('--align-ts', 'count times from the first record')
    .option('--ts-diff', 'show the time since the line before')
    .option('--ts-check', 'warn when time goes backwards on a CPU');
  addListingOptions(addSupplementOptions(command));
  command.addOption(new Option('--profile').hideHelp()).on('option:profile', () => {
    throw invalidArgument("in place of --profile, use 'traceevent latency functions FILE', or another kind of latency");
  });
  command.action((files: string[], flags: ReportFlags) => {
    if (flags.e) refuseEventsAsFile(files);
    return withCaptures(inputs.resolve(files), flags, (opened) => report(opened, flags), { runsInCore: true });
  });
}
