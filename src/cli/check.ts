import type { Command } from 'commander';
import { checkFormats, type FormatProblem, type Tep } from '../index.js';
import { addInputOptions, addSupplementOptions, Inputs, type OpenFlags } from './arguments.js';
import { withCapture } from './captures.js';
import { printJson, printLines } from './output.js';

export function problemLine({ event, line, column, message }: FormatProblem): string {
  return `${event.system}/${event.name}:${line}:${column}: ${message}`;
}

function check(tep: Tep, asJson: boolean): void {
  const problems = checkFormats(tep);
  const formats = tep.listEvents().length;
  const unprintable = new Set(problems.filter(({ kind }) => kind !== 'value').map(({ event }) => event));
  const printable = formats - unprintable.size;
  const lackingValues = new Set(problems.map(({ event }) => event)).size - unprintable.size;
  if (asJson) {
    const list = problems.map(({ event, ...problem }) => ({ system: event.system, event: event.name, ...problem }));
    return printJson({ formats, printable, lackingValues, problems: list });
  }
  const share = (Math.floor((1000 * printable) / Math.max(formats, 1)) / 10).toFixed(1);
  const summary = `${printable} of ${formats} formats (${share}%) are printable with no unknown syntax or function`;
  printLines([
    ...problems.map(problemLine),
    `${summary}; ${lackingValues} of those need a value that the capture lacks`,
  ]);
}

export function defineCheck(command: Command): void {
  const inputs = new Inputs();
  addSupplementOptions(
    addInputOptions(
      command.argument('[file]', 'a capture, or a folder of formats').option('--json', 'print JSON'),
      inputs,
    ),
  );
  command.action((file: string | undefined, flags: OpenFlags & { json?: boolean }) =>
    withCapture(inputs.resolve(file ? [file] : []), flags, ({ trace }) => check(trace.tep, flags.json ?? false)),
  );
}
