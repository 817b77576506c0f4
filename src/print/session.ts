// Chooses and keeps each event's printer: raw fields, a user's handler, a built-in one, or its print format.

import { checkChoice, type OptionKinds } from '../check-options.js';
import { Environment } from '../compiler/environment.js';
import { SharedSteps } from '../compiler/shared-steps.js';
import { compileSteps } from '../compiler/steps.js';
import { invalidArgument } from '../errors.js';
import { findAllEvents } from '../filter/event-patterns.js';
import type { TepEvent } from '../format/event.js';
import { parsePrintFormat, type PrintFormat } from '../format/print-format.js';
import { rawListSteps } from '../format/raw-text.js';
import type { Dialect, PrintTarget } from '../seq/target.js';
import { suggestion } from '../suggest.js';
import { withSteps, type EventPrinter, type PrintContext, type RecordPrinter } from '../tep/handlers.js';
import type { Tep } from '../tep/tep.js';
import { TaskNames } from './task-names.js';

/** How records are printed. The flags in brackets are those of `traceevent report`. */
export interface PrintOptions {
  /** Default 'trace-cmd'. */
  readonly dialect?: Dialect | undefined;
  /** False turns trace-cmd's plugins off (`-N`). Your own handlers still run. */
  readonly plugins?: boolean | undefined;
  /** Such as `{ 'fgraph:tailprint': true }` (`-O`). The plugin's name may be left out. */
  readonly pluginOptions?: Readonly<Record<string, boolean>> | undefined;
  /** Prints fields in place of text: for all events (`-R`), or for those that match (`-r`). */
  readonly raw?: boolean | readonly string[] | undefined;
  /** Events to print by their print format, whatever handlers they have (`-n`). */
  readonly withoutHandlers?: readonly string[] | undefined;
  /** The narrower columns of `-l`. */
  readonly latency?: boolean | undefined;
  /** Times with nine decimals (`-t`). */
  readonly nanoseconds?: boolean | undefined;
}

export const PRINT_OPTIONS: OptionKinds<PrintOptions> = {
  dialect: 'value',
  plugins: 'switch',
  pluginOptions: 'value',
  raw: 'value',
  withoutHandlers: 'value',
  latency: 'switch',
  nanoseconds: 'switch',
};

function resolveOptions(
  defaults: ReadonlyMap<string, boolean>,
  given: PrintOptions['pluginOptions'] = {},
): Map<string, boolean> {
  const options = new Map(defaults);
  for (const [name, value] of Object.entries(given)) {
    const matches = [...options.keys()].filter((full) => full === name || full.endsWith(`:${name}`));
    const known = [...options.keys()].map((full) => (name.includes(':') ? full : full.split(':')[1]!));
    if (matches.length === 0) throw invalidArgument(`there is no plugin option '${name}'${suggestion(name, known)}`);
    for (const full of matches) options.set(full, value);
  }
  return options;
}

const nothingCompiled = (revision: number) => ({
  revision,
  classes: new Map<string, RecordPrinter>(),
  steps: new SharedSteps(),
});

export class PrintSession implements PrintContext {
  readonly dialect: Dialect;
  readonly tasks: TaskNames;
  private readonly pluginOptions: Map<string, boolean>;
  private readonly rawEvents: Set<TepEvent>;
  private readonly unhandledEvents: Set<TepEvent>;
  private lastCompiled = nothingCompiled(-1);

  constructor(
    readonly tep: Tep,
    readonly options: PrintOptions,
    readonly mayLookAhead = false,
  ) {
    this.dialect = checkChoice('the dialect', options.dialect ?? 'trace-cmd', ['trace-cmd', 'kernel']);
    this.tasks = new TaskNames(tep);
    this.pluginOptions = resolveOptions(tep.registry.options, options.pluginOptions);
    this.rawEvents = findAllEvents(
      tep,
      typeof options.raw === 'object' || typeof options.raw === 'string' ? options.raw : [],
    );
    this.unhandledEvents = findAllEvents(tep, options.withoutHandlers ?? []);
  }

  get target(): PrintTarget {
    return this.tep.target(this.dialect);
  }

  option(name: string): boolean {
    return this.pluginOptions.get(name) ?? false;
  }

  environment(event: TepEvent): Environment {
    return new Environment(this.tep, this.target, event);
  }

  compile(event: TepEvent, ...parts: (string | PrintFormat)[]): RecordPrinter | undefined {
    const format = parts.flatMap((part) => (typeof part === 'string' ? parsePrintFormat(part) : part));
    return compileSteps(this.environment(event), format, this.compiled.steps);
  }

  /** What has been compiled since the Tep last changed. */
  private get compiled() {
    if (this.lastCompiled.revision !== this.tep.revision) this.lastCompiled = nothingCompiled(this.tep.revision);
    return this.lastCompiled;
  }

  /** The events of one class share a printer, and so the text that the core remembers. */
  private compileClass(event: TepEvent): RecordPrinter | undefined {
    const { classes, steps } = this.compiled;
    // A stack's length is the one thing that follows from an event's name.
    const key = `${event.system} ${event.fields.some((field) => field.countField)} ${event.classText}`;
    const print = classes.get(key) ?? compileSteps(this.environment(event), event.parsedPrintFormat, steps);
    if (print) classes.set(key, print);
    return print;
  }

  formatPrinter(event: TepEvent): RecordPrinter {
    return (
      this.compileClass(event) ??
      ((seq, record) => {
        event.fields.forEach((field, index) => {
          seq.puts(`${index > 0 ? ' ' : ''}${field.name}=`);
          seq.printFieldContent(field, record);
        });
      })
    );
  }

  isRaw(event: TepEvent): boolean {
    return this.options.raw === true || this.rawEvents.has(event);
  }

  printerFor(event: TepEvent): EventPrinter {
    if (this.isRaw(event)) {
      const print = withSteps(rawListSteps(event), (seq, record) => seq.printFields(event, record));
      return { print, isLabelled: true };
    }
    const byDefault = this.defaultPrinter(event);
    const user = this.unhandledEvents.has(event) ? undefined : this.tep.registry.handlers.find(event, ['user']).at(-1);
    return { print: user?.create(event, this) ?? byDefault.print, isLabelled: byDefault.isLabelled };
  }

  defaultPrinter(event: TepEvent): EventPrinter {
    const usesPlugins =
      this.dialect === 'trace-cmd' && this.options.plugins !== false && !this.unhandledEvents.has(event);
    for (const handler of this.tep.registry.handlers.find(
      event,
      usesPlugins ? ['plugin', 'trace-cmd'] : [this.dialect],
    )) {
      const print = handler.create(event, this);
      if (print) return { print, isLabelled: handler.role !== 'kernel' };
    }
    return { print: this.formatPrinter(event), isLabelled: true };
  }
}
