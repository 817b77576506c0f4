// Builds JavaScript functions from generated source. No other module turns text into code.
//
// A capture must never be able to inject code. So generated source holds only numbers and names that the generator
// chose, and whatever came from a file or a filter is passed in as a value, through `constant`. As a check, `build`
// refuses source with a quote in it.

import { TraceEventError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { onceForEachText } from './by-text.js';
import { SourceFault } from './syntax.js';

function compile(parameter: string, body: string): (argument: unknown) => unknown {
  try {
    return new Function(parameter, body) as (argument: unknown) => unknown;
  } catch (cause) {
    if (!(cause instanceof EvalError)) throw cause;
    const remedy =
      "run Node without --disallow-code-generation-from-strings, or allow 'unsafe-eval' in the content security policy";
    throw new TraceEventError(
      'UNSUPPORTED',
      `this runtime forbids generated code, which decoders are made of; ${remedy}`,
      { cause },
    );
  }
}

/** Most conversions compile to the same source as some other, and differ at most in their constants. */
const factoryOf = onceForEachText((source) => compile('constants', source), 1_000_000);

/** Throws a clear error before a library that generates code can throw an obscure one. */
export const checkCodeGeneration = (): void => void compile('unused', '');

const OFFSET_IN_RECORD = /(?<=\bo \+ )\d+\b/g;
let builtApart = 0;

export class Code {
  private readonly constants = new Map<unknown, string>();
  private lines: string[] = [];
  private names = 0;

  /** The name under which generated code sees a value. */
  constant(value: unknown): string {
    let name = this.constants.get(value);
    if (name === undefined) this.constants.set(value, (name = `k${this.constants.size}`));
    return name;
  }

  /** An expression that calls an ordinary function from the generated code. */
  call(callee: (...args: never[]) => unknown, ...args: (string | number)[]): string {
    return `${this.constant(callee)}(${args.join(', ')})`;
  }

  emit(statement: string): void {
    this.lines.push(statement);
  }

  /** Declares a variable, and returns its name. */
  variable(initial: string): string {
    if (this.names === LIMITS.expressionSteps) {
      throw new SourceFault(`more operations than the limit of ${LIMITS.expressionSteps}`, 0, 'LIMIT');
    }
    const name = `t${this.names++}`;
    this.emit(`let ${name} = ${initial};`);
    return name;
  }

  /** Runs `generate` and returns what it emitted, without adding that to the body. Branches of an `if` are made so. */
  capture<Result>(generate: () => Result): { source: string; result: Result } {
    const outer = this.lines;
    const inner = (this.lines = []);
    try {
      const result = generate();
      return { source: inner.join('\n'), result };
    } finally {
      this.lines = outer;
    }
  }

  /** A function of these parameters, whose body is everything emitted. */
  build<Compiled>(...parameters: string[]): Compiled {
    // With its offsets into the record as constants, one source serves the same field of many events.
    const body = this.lines.join('\n').replace(OFFSET_IN_RECORD, (offset) => this.constant(Number(offset)));
    return this.functionOf(parameters, body);
  }

  /**
   * The same, for a function that runs for every record. V8 learns about all functions of one source together, and
   * would find that their constants differ. So this one gets a source of its own.
   */
  buildApart<Compiled>(...parameters: string[]): Compiled {
    return this.functionOf(parameters, `${this.lines.join('\n')} // ${++builtApart}`);
  }

  private functionOf<Compiled>(parameters: readonly string[], body: string): Compiled {
    // The parentheses tell V8 to compile the function now, instead of scanning it now and again at its first call.
    const source = `return (function (${parameters.join(', ')}) {\n${body}\n});`;
    if (/["'`\\]/.test(source)) throw new Error('generated code holds text');
    const names = [...this.constants.values()].map((name, index) => `const ${name} = constants[${index}];`);
    const factory = factoryOf(`'use strict'; ${names.join(' ')} ${source}`);
    return factory([...this.constants.keys()]) as Compiled;
  }
}
