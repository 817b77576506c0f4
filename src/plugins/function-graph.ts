// The function-graph tracer, in trace-cmd's layout. The kernel's layout replaces the whole line, so that is in
// src/print/kernel-graph.ts.

import { FunctionArguments, hasArguments } from '../print/function-arguments.js';
import { durationMark, graphFields, takeLeafExit } from '../print/graph-calls.js';
import { padWithZeros, putUnsigned32 } from '../seq/numbers.js';
import { hex } from '../seq/target.js';
import type { TraceSeq } from '../seq/trace-seq.js';
import type { PrintContext } from '../tep/handlers.js';
import type { TraceRecord } from '../tep/record.js';
import { cachedField, handler } from './define.js';

export const GRAPH_OPTIONS = {
  'fgraph:tailprint': false,
  'fgraph:depth': false,
  'fgraph:retval-skip': false,
  'fgraph:retval-dec': false,
  'fgraph:retval-hex': false,
};

const MARKS = [1e9, 1e6, 1e5, 1e4].map((threshold, i) => [threshold, '$#!+'[i]!] as const);
const NO_DURATION = `${' '.repeat(13)}|  `;
const LARGEST_ERRNO = 4095n;

function printDuration(seq: TraceSeq, duration: number): void {
  seq.puts(durationMark(duration, MARKS));
  seq.putc(32);
  const start = seq.length;
  const whole = Math.floor(duration / 1000);
  if (duration >= 0 && duration < 1e9) {
    const point = putUnsigned32(seq.view, start, whole | 0);
    seq.view.setUint8(point, 46);
    seq.length = padWithZeros(
      seq.view,
      point + 1,
      putUnsigned32(seq.view, point + 1, (duration - whole * 1000) | 0),
      3,
    );
  } else seq.puts(`${whole}`);
  seq.puts(' us ');
  seq.pad(start, -11);
  seq.puts('|  ');
}

/** What the options add after a call: its depth, and from its exit, the value that it returned. */
function suffixPrinter(context: PrintContext): (seq: TraceSeq, depth: number, exit: TraceRecord | undefined) => void {
  const [showsDepth, skips, decimal, hexadecimal] = ['depth', 'retval-skip', 'retval-dec', 'retval-hex'].map((name) =>
    context.option(`fgraph:${name}`),
  );
  return (seq, depth, exit) => {
    if (showsDepth) seq.puts(` (${depth})`);
    const field = exit && !skips ? graphFields(exit.event)!.retval : undefined;
    if (!exit || !field) return;
    const value = field.bigint(exit);
    const signed = BigInt.asIntN(8 * field.size, value);
    const isError = signed < 0n && signed >= -LARGEST_ERRNO;
    seq.puts(decimal || (isError && !hexadecimal) ? ` (ret=${signed})` : ` (ret=0x${hex(value)})`);
  };
}

const nameOf = ({ tep }: PrintContext, address: bigint): string => tep.findFunction(address)?.name ?? hex(address);

export const graphHandlers = [
  handler('plugin', 'ftrace', /^(funcgraph|fgraph_retaddr)_entry$/, (event, context) => {
    const fields = graphFields(event);
    if (!fields) return undefined;
    const args = new FunctionArguments(context.tep);
    const recordsArguments = hasArguments({ event });
    const emptyArguments = (address: bigint) => (event.findField('args') && args.takesAny(address) ? '(...)' : '()');
    const printName = cachedField(
      fields.func,
      context.target.cache((address) => nameOf(context, address)),
    );
    const printEmptyArguments = cachedField(fields.func, context.target.cache(emptyArguments));
    const caller = event.findNumberField('retaddr');
    const printCaller =
      caller &&
      cachedField(
        caller,
        context.target.cache((address) => ` /* <-${nameOf(context, address)} */`),
      );
    const printSuffix = suffixPrinter(context);
    return (seq, record) => {
      const exit = context.mayLookAhead ? takeLeafExit(record, fields) : undefined;
      if (exit) printDuration(seq, graphFields(exit.event)!.duration(exit));
      else seq.puts(NO_DURATION);
      seq.repeat(32, 2 * fields.depth(record));
      printName(seq, record);
      if (recordsArguments(record)) seq.puts(args.text(record, fields.func.bigint(record)));
      else printEmptyArguments(seq, record);
      seq.puts(exit ? ';' : ' {');
      printCaller?.(seq, record);
      printSuffix(seq, fields.depth(record), exit);
    };
  }),
  handler('plugin', 'ftrace', /^funcgraph_exit$/, (event, context) => {
    const fields = graphFields(event);
    if (!fields) return undefined;
    const names = context.target.cache((address) => ` /* ${nameOf(context, address)} */`);
    const printName = context.option('fgraph:tailprint') ? cachedField(fields.func, names) : undefined;
    const printSuffix = suffixPrinter(context);
    return (seq, record) => {
      printDuration(seq, fields.duration(record));
      seq.repeat(32, 2 * fields.depth(record));
      seq.putc(125);
      printName?.(seq, record);
      printSuffix(seq, fields.depth(record), record);
    };
  }),
];
