// A print format as steps for the core. A conversion of a number or a string just as it is stored needs no code. Any
// other is compiled on its own, and its text is remembered under the bytes that it reads, if they are few.

import { literalType } from '../format/c-types.js';
import type { TepField } from '../format/field.js';
import type { PrintFormat, Slot } from '../format/print-format.js';
import { runSteps, type StepValue, type StoredNumber } from '../format/steps.js';
import { recordFieldName, SourceFault, withoutCasts, type Expression } from '../format/syntax.js';
import { argumentSize, isPlainNumber } from '../seq/conversion.js';
import { withSteps, type RecordPrinter, type Step } from '../tep/handlers.js';
import { compilePrinter } from './compile-printer.js';
import type { Environment } from './environment.js';
import type { SharedSteps } from './shared-steps.js';

/** A longer format is compiled whole, so that the compiler's limits apply to all of it. */
const MOST_PIECES = 256;
const LARGEST_INDEX = 4096n;
const MOST_CASTS = 8;

function fieldOf(environment: Environment, node: Expression): TepField | undefined {
  const name = recordFieldName(node);
  return name === undefined ? undefined : environment.field(name);
}

const isPlainArray = ({ kind, location, declaration }: TepField): boolean =>
  kind !== 'number' && !location.endsWith('_loc') && !/^(struct|union)$/.test(declaration.words[0] ?? '');

/** The stored bytes that a number is after C has converted it, if some are. */
function converted(
  { tep }: Environment,
  number: StoredNumber,
  { size, signed }: Omit<StoredNumber, 'offset'>,
): StoredNumber | undefined {
  if (size <= number.size) return { offset: number.offset + (tep.bigEndian ? number.size - size : 0), size, signed };
  // A negative number that becomes a wider unsigned one gains ones, but not all the way to 64 bits.
  return number.signed && !signed && size < 8 ? undefined : number;
}

/** For `REC->x` and `REC->x[2]`, under any casts. */
function storedNumber(environment: Environment, node: Expression, casts = 0): StoredNumber | undefined {
  if (node.kind === 'cast') {
    const number = casts < MOST_CASTS && !node.type.typeOf && storedNumber(environment, node.operand, casts + 1);
    if (!number) return undefined;
    const type = environment.type(node.type.words, node.type.pointers);
    return type.kind === 'int' && !type.isBool ? converted(environment, number, type) : undefined;
  }
  if (node.kind === 'index') {
    const array = fieldOf(environment, node.object);
    if (!array || !isPlainArray(array) || node.index.kind !== 'integer' || node.index.value > LARGEST_INDEX)
      return undefined;
    const { size, signed } = array.declaration.element;
    return { offset: array.offset + Number(node.index.value) * size, size, signed };
  }
  const field = fieldOf(environment, node);
  return field?.kind === 'number' ? field : undefined;
}

/** For `REC->x` of an array, and `__get_str(x)`. */
function storedText(environment: Environment, node: Expression): TepField | undefined {
  const isDynamic = node.kind === 'call' && /^__get_(rel_)?str$/.test(node.name);
  const [argument] = isDynamic ? node.args : [];
  const field = argument?.kind === 'name' ? environment.ownField(argument.name) : fieldOf(environment, node);
  return field && !field.countField && (isDynamic ? field.location.endsWith('_loc') : isPlainArray(field))
    ? field
    : undefined;
}

function storedValue(environment: Environment, { conversion, width, precision, value }: Slot): StepValue | undefined {
  const { type } = conversion;
  if (width ?? precision) return undefined;
  if (type === 's') {
    const field = conversion.width <= 0 && conversion.precision < 0 ? storedText(environment, value) : undefined;
    return field && { kind: 'text', field };
  }
  const size = argumentSize(conversion, environment.tep.longSize);
  const stored = isPlainNumber(conversion) ? storedNumber(environment, value) : undefined;
  const number = stored && converted(environment, stored, { size, signed: type === 'd' });
  if (!number) return undefined;
  if (type === 'p')
    return environment.target.kernel ? { kind: 'hex', number, width: 2 * size } : { kind: 'pointer', number, width: 0 };
  return { kind: type === 'd' ? 'signed' : type === 'u' ? 'unsigned' : 'hex', number, width: conversion.width };
}

/** Most of these are never called, since the core prints their text. */
function compiledWhenCalled(compile: () => RecordPrinter): RecordPrinter {
  let print: RecordPrinter | undefined;
  return (seq, record) => (print ??= compile())(seq, record);
}

/** `-1`, `-1L` or `-1UL`, where that is -1 in 64 bits. */
function isMinusOne({ tep }: Environment, node: Expression): boolean {
  if (node.kind !== 'unary' || node.operator !== '-' || node.operand.kind !== 'integer') return false;
  const { value, image } = node.operand;
  const type = literalType(value, image, tep.longSize);
  return value === 1n && (type.signed || type.size === 8);
}

/**
 * Page events print `REC->pfn != -1UL ? REC->pfn : 0`, since -1 marks a failure. Remembering that under each number
 * would gain little, so the first branch becomes the step.
 */
function usualBranch(environment: Environment, slot: Slot, print: RecordPrinter): Step | undefined {
  if (slot.value.kind !== 'conditional') return undefined;
  const { test, then, otherwise } = slot.value;
  if (!then || test.kind !== 'binary' || test.operator !== '!=' || !isMinusOne(environment, test.right))
    return undefined;
  const field = fieldOf(environment, test.left);
  const zero = withoutCasts(otherwise);
  if (field?.kind !== 'number' || field.size !== 8 || zero.kind !== 'integer' || zero.image !== '0') return undefined;
  const usual = { ...slot, value: then };
  // A cast of the zero could change the type of the first branch.
  const stored = zero === otherwise ? storedValue(environment, usual) : undefined;
  if (stored) return { ...stored, print, unlessMinusOne: field };
  const { reads } = compilePrinter(environment, [usual]);
  return reads && { kind: 'memo', reads, print, unlessMinusOne: field };
}

/** Undefined if the piece can be printed only together with the rest, or not at all. */
function stepOf(environment: Environment, piece: Slot): Step | undefined {
  const stored = storedValue(environment, piece);
  if (stored) return { ...stored, print: compiledWhenCalled(() => compilePrinter(environment, [piece]).print!) };
  const { print, reads, usesScratch } = compilePrinter(environment, [piece]);
  if (!print || usesScratch) return undefined;
  if (!reads) return { kind: 'call', print };
  return usualBranch(environment, piece, print) ?? { kind: 'memo', reads, print };
}

/** A printer that also has steps, where it can. Undefined if the format has a fault of syntax or an unknown function. */
export function compileSteps(
  environment: Environment,
  format: PrintFormat | SourceFault,
  shared: SharedSteps,
): RecordPrinter | undefined {
  const compileWhole = () => compilePrinter(environment, format).print;
  if (format instanceof SourceFault || format.length > MOST_PIECES) return compileWhole();
  const steps: Step[] = [];
  for (const piece of format) {
    const step = typeof piece === 'string' ? piece : shared.stepOf(environment, piece, stepOf);
    if (step === undefined) return compileWhole();
    steps.push(step);
  }
  const byStep: RecordPrinter = (seq, record) => runSteps(steps, seq, record);
  // Conversions that are each within the compiler's limits may be past them together.
  return withSteps(
    steps,
    compiledWhenCalled(() => compileWhole() ?? byStep),
  );
}
