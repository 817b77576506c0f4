// Documentation/trace/kprobetrace.rst

import { invalidArgument } from '../errors.js';
import { DynamicEvent, identifier, oneLine } from './dynamic-event.js';
import type { Tracefs } from './tracefs.js';

export interface KprobeDescription {
  readonly name: string;
  /** Default 'kprobes'. */
  readonly system?: string;
  /** `function`, `function+offset`, `module:function` or an address. */
  readonly symbol: string;
  /** What to record, as in `dfd=$arg1:s32 path=+0($arg2):ustring`. */
  readonly fetch?: string;
}

/** An event at an instruction of the kernel. */
export class Kprobe extends DynamicEvent {
  /** The line for `kprobe_events`. */
  readonly definition: string;

  constructor(tracefs: Tracefs, description: KprobeDescription);
  /** @internal */
  constructor(tracefs: Tracefs, description: KprobeDescription, kind: string);
  constructor(tracefs: Tracefs, { name, system = 'kprobes', symbol, fetch = '' }: KprobeDescription, kind = 'p') {
    super(tracefs, identifier('a system', system), identifier('an event', name));
    if (!/^[\w.:+%$-]+$/.test(symbol)) throw invalidArgument(`${JSON.stringify(symbol)} is not a place to probe`);
    this.definition = `${kind}:${system}/${name} ${symbol} ${oneLine(fetch)}`.trimEnd();
  }

  protected define(): void {
    this.tracefs.top.append('kprobe_events', this.definition);
  }

  protected undefine(): void {
    this.tracefs.top.append('kprobe_events', `-:${this.system}/${this.name}`);
  }
}

/** An event at a function's return, where `$retval` can be fetched. */
export class Kretprobe extends Kprobe {
  /** `maxActive` is how many calls can be followed at once. */
  constructor(tracefs: Tracefs, description: KprobeDescription & { readonly maxActive?: number }) {
    const { maxActive } = description;
    if (maxActive !== undefined && !(Number.isInteger(maxActive) && maxActive > 0))
      throw invalidArgument('maxActive must be a whole number above 0');
    super(tracefs, description, `r${maxActive ?? ''}`);
  }
}
