// What a print format does with each field. A field's C type says little: a `char[6]` may be a name or a MAC address,
// and an `unsigned long` a count or a function. The way that the kernel prints it tells which.

import { printsSymbol, readsMemory } from '../seq/conversion.js';
import type { TepEvent } from './event.js';
import type { TepField } from './field.js';
import type { Slot } from './print-format.js';
import { recordFieldName, withoutCasts, type Expression } from './syntax.js';

const slotsOf = (event: TepEvent): Slot[] => event.printPieces.filter((piece) => typeof piece !== 'string');

/** An expression and everything inside it, statements included. */
function* nodesIn(root: Expression): Generator<Expression> {
  for (const stack: unknown[] = [root]; stack.length > 0;) {
    const node = stack.pop();
    if (typeof node !== 'object' || node === null) continue;
    if ('kind' in node) yield node as Expression;
    for (const child of Object.values(node)) stack.push(child);
  }
}

/** The `x` of `REC->x`, `__get_str(x)`, `__print_dynamic_array(x, 1)` and their kin. */
function fieldNamedBy(node: Expression): string | undefined {
  if (node.kind !== 'call' || !/^__(get_(?!buf)|print_dynamic_array)/.test(node.name)) return recordFieldName(node);
  const [argument] = node.args;
  const named = argument?.kind === 'index' ? argument.object : argument;
  return named?.kind === 'name' ? named.name : named?.kind === 'type' ? named.type.words[0] : undefined;
}

/** The names of the fields that an expression reads. */
export function fieldsReadBy(expression: Expression): Set<string> {
  return new Set([...nodesIn(expression)].flatMap((node) => fieldNamedBy(node) ?? []));
}

/**
 * The names that `step` leads to from `root`, left to right. It is a loop, since `a + b + c…` is as deep as it is long,
 * and the grammar limits only nesting.
 */
function follow(root: Expression, step: (node: Expression) => readonly (Expression | string)[]): string[] {
  const names: string[] = [];
  for (const stack: (Expression | string)[] = [root]; stack.length > 0;) {
    const next = stack.pop()!;
    if (typeof next === 'string') names.push(next);
    else for (const each of step(next).toReversed()) stack.push(each);
  }
  return names;
}

/** The fields that a pointer may lead into, through casts, `&`, offsets and either branch of a conditional. */
const fieldsPointedAt = (pointer: Expression): string[] =>
  follow(pointer, (node) => {
    if (node.kind === 'cast' || node.kind === 'unary') return [node.operand];
    if (node.kind === 'index') return [node.object];
    if (node.kind === 'binary') return node.operator === '+' ? [node.left] : [];
    if (node.kind === 'conditional') return [node.then ?? node.test, node.otherwise];
    return [fieldNamedBy(node) ?? []].flat();
  });

/** The fields whose single elements are part of a number: `x[0]` and `x[0] << 8 | x[1]`, but not `x[0] ? 1 : 0`. */
const fieldsIndexedIn = (number: Expression): string[] =>
  follow(number, (node) => {
    if (node.kind === 'index' || (node.kind === 'unary' && node.operator === '*')) return fieldsPointedAt(node);
    if (node.kind === 'cast' || (node.kind === 'unary' && node.operator !== '!')) return [node.operand];
    if (node.kind === 'call') return node.args;
    return node.kind === 'binary' && /^([-+*/%&|^]|<<|>>)$/.test(node.operator) ? [node.left, node.right] : [];
  });

const READS_BYTES =
  /^(__print_(hex\w*|\w*array)|f?trace_print_(hex|array)\w*|get_unaligned\w*|__[lb]e\d+_to_cpup|\w+_parse_(cdb|\w+_cmd))$/;
const GIVES_BYTES = /^(__print_dynamic_array|__get_(rel_)?(sockaddr|bitmask|cpumask))$/;

function fieldsShownAsMemory({ conversion, value }: Slot): string[] {
  const direct = readsMemory(conversion)
    ? fieldsPointedAt(value)
    : /[duxXo]/.test(conversion.type)
      ? fieldsIndexedIn(value)
      : [];
  const inner = [...nodesIn(value)].flatMap((node) => {
    if (node.kind === 'call' && GIVES_BYTES.test(node.name)) return fieldNamedBy(node) ?? [];
    if (node.kind === 'call' && READS_BYTES.test(node.name)) return node.args.flatMap(fieldsPointedAt);
    const isCastToStruct = node.kind === 'cast' && node.type.pointers > 0 && !/char|void/.test(node.type.words.join());
    return isCastToStruct && !node.type.typeOf ? fieldsPointedAt(node.operand) : [];
  });
  return [...direct, ...inner];
}

/** Signs of the uses above. Most formats have none, and a program that only decodes them never builds the grammar. */
const MEMORY_CONVERSION = /%[-#*.\d]*p[IiMmUhbaE4]/;
const MEMORY_CODE =
  /hex|array|sockaddr|mask\(|unaligned|cpup|_parse_|[\w)] ?\[|(?<!void )\* ?\)+ ?[(&]*(REC|__get)|[,(] ?\*/;

/** A print format's C, with its string literals emptied. */
export const codeOf = ({ printFormat }: TepEvent): string => printFormat.replace(/"[^"\\]*(?:\\[^][^"\\]*)*"/g, '""');

function mayShowMemory(event: TepEvent): boolean {
  if (MEMORY_CONVERSION.test(event.printFormat)) return true;
  if (!MEMORY_CODE.test(event.printFormat)) return false;
  // A quote that is left over is one of the kernel's bare ones, and then code and text cannot be told apart here.
  const code = codeOf(event);
  return MEMORY_CODE.test(code) || /"\w|\w"/.test(code) || code.replaceAll('""', '').includes('"');
}

/** The names of the fields that the format prints as bytes: addresses, UUIDs, hex dumps, raw markers. */
export function fieldsPrintedAsMemory(event: TepEvent): Set<string> {
  return new Set(mayShowMemory(event) ? slotsOf(event).flatMap(fieldsShownAsMemory) : []);
}

/** The conversions that print the field's own value. */
function conversionsOf({ event, name }: TepField): Slot['conversion'][] {
  return slotsOf(event).flatMap(({ conversion, value }) =>
    recordFieldName(withoutCasts(value)) === name ? conversion : [],
  );
}

/** Whether a field is an address in code: the format shows it as a symbol, or it is a probe's own. */
export function isFunctionPointer(field: TepField): boolean {
  return (
    field.kind === 'number' &&
    (/^__probe_(ip|func|ret_ip)$/.test(field.name) || conversionsOf(field).some(printsSymbol))
  );
}

/** Whether a field is the address of a constant string, such as those of `printk_formats`. */
export function isStringPointer(field: TepField): boolean {
  if (field.kind !== 'number' || field.size < field.event.host.longSize) return false;
  const { system, name } = field.event;
  if (system === 'ftrace' && name === 'bprint') return field.name === 'fmt';
  const isPrinted = ({ conversion, value }: Slot) =>
    conversion.type === 's' && textBranches(value).includes(field.name);
  return slotsOf(field.event).some(isPrinted);
}

/** The fields that are themselves the result, as both are in `REC->a ? REC->a : REC->b`. */
function textBranches(expression: Expression): string[] {
  const node = withoutCasts(expression);
  if (node.kind === 'conditional') return [node.then ?? node.test, node.otherwise].flatMap(textBranches);
  return [recordFieldName(node) ?? []].flat();
}

/** Whether a field is a list of kernel return addresses. A user stack has no symbols in a capture. */
export function isKernelStack({ event, name, kind }: TepField): boolean {
  if (kind !== 'array') return false;
  return event.name === 'kernel_stack' ? name === 'caller' : event.printFormat.includes(`__get_stacktrace(${name})`);
}

/** Whether a number may be a kernel address. One that is too narrow, or printed only in decimal, is a quantity. */
export function canBeAddress(field: TepField): boolean {
  const { event, kind, size, declaration } = field;
  if (kind !== 'number' || size < event.host.longSize) return false;
  // The type of a probe's argument is whatever its user typed.
  if (declaration.pointers > 0 || event.fields[0]?.name.startsWith('__probe_')) return true;
  const types = conversionsOf(field).map(({ type }) => type);
  if (types.length > 0) return types.some((type) => type !== 'd' && type !== 'u');
  return !field.signed || declaration.words.includes('long');
}

/** The events of the system `ftrace` whose records belong to the record before them. */
export const STACK_TRACES = ['kernel_stack', 'user_stack'];
export const isStackTrace = ({ system, name }: TepEvent): boolean => system === 'ftrace' && STACK_TRACES.includes(name);
