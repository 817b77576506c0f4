// Splits a printf format string into literal text and conversions:
//
//   %[flags][width][.precision][length]type
//
// So "ip=%-8pS\n" is 'ip=', a conversion of type 'p' and form 'S' with a width of 8, and '\n'. As in the kernel, every
// letter and digit after %p is part of the form.

import { TraceEventError } from '../errors.js';
import { LIMITS } from '../limits.js';

export interface Conversion {
  readonly left: boolean;
  readonly zero: boolean;
  readonly alternate: boolean;
  /** What a signed number that is not negative starts with: '', '+' or ' '. */
  readonly sign: string;
  /** -1 when absent, as is the precision. */
  readonly width: number;
  readonly precision: number;
  readonly widthIsArgument: boolean;
  readonly precisionIsArgument: boolean;
  /** The argument's size in bytes, or 'long' for the machine's word. */
  readonly size: 1 | 2 | 4 | 8 | 'long';
  readonly type: 'd' | 'u' | 'x' | 'X' | 'o' | 'c' | 's' | 'p';
  /** The letters after %p. */
  readonly form: string;
}

/** Literal text, as a byte string, or a conversion. */
export type FormatPiece = string | Conversion;

const CONVERSION = /%([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?(hh|ll|[hlLqjzZt])?([diuxXocs%]|p[A-Za-z0-9]*)/y;
const SIZES: Record<string, Conversion['size']> = { '': 4, hh: 1, h: 2, ll: 8, L: 8, q: 8, j: 8 };

function checkedWidth(value: number): number {
  if (value <= LIMITS.printfWidth) return value;
  throw new TraceEventError('LIMIT', `a printf width of ${value} is above the limit of ${LIMITS.printfWidth}`);
}

function conversionOf([, flags = '', width = '', precision, size = '', type = '']: RegExpExecArray): Conversion {
  const letter = type.charAt(0);
  return {
    left: flags.includes('-'),
    zero: flags.includes('0'),
    alternate: flags.includes('#'),
    sign: flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '',
    width: width === '' || width === '*' ? -1 : checkedWidth(Number(width)),
    precision: precision === undefined || precision === '*' ? -1 : checkedWidth(Number(precision)),
    widthIsArgument: width === '*',
    precisionIsArgument: precision === '*',
    size: letter === 'p' ? 'long' : (SIZES[size] ?? 'long'),
    type: (letter === 'i' ? 'd' : letter) as Conversion['type'],
    form: type.slice(1),
  };
}

/** The same text gives the same object, so the compiler can tell at once that two conversions are alike. */
const known = new Map<string, Conversion>();
const MOST_KNOWN = 1000;

function remembered(match: RegExpExecArray): Conversion {
  if (known.size === MOST_KNOWN) known.clear();
  const conversion = conversionOf(match);
  if (match[0].length < 12) known.set(match[0], conversion);
  return conversion;
}

/** Splits a byte string. Throws at a conversion that the kernel does not have. */
export function parsePrintf(format: string): FormatPiece[] {
  const pieces: FormatPiece[] = [];
  let literal = '';
  let at = 0;
  for (let percent; (percent = format.indexOf('%', at)) >= 0;) {
    literal += format.slice(at, percent);
    CONVERSION.lastIndex = percent;
    const match = CONVERSION.exec(format);
    if (!match) {
      throw new TraceEventError('SYNTAX', `unknown printf conversion at "${format.slice(percent, percent + 8)}"`);
    }
    at = CONVERSION.lastIndex;
    if (match[5] === '%') {
      literal += '%';
      continue;
    }
    if (literal) pieces.push(literal);
    literal = '';
    pieces.push(known.get(match[0]) ?? remembered(match));
  }
  literal += format.slice(at);
  return literal ? [...pieces, literal] : pieces;
}

/** Fills in `*` and `.*`. A value from a record is clamped, where one from a format is refused. */
export function withArguments(conversion: Conversion, width: number, precision: number): Conversion {
  const { widthIsArgument, precisionIsArgument } = conversion;
  return {
    ...conversion,
    left: conversion.left || (widthIsArgument && width < 0),
    width: widthIsArgument ? Math.min(Math.abs(width), LIMITS.printfWidth) : conversion.width,
    precision: precisionIsArgument
      ? Math.min(Math.max(precision, 0), conversion.type === 's' ? Infinity : LIMITS.printfWidth)
      : conversion.precision,
  };
}

export function argumentSize(conversion: Conversion, longSize: 4 | 8): 1 | 2 | 4 | 8 {
  return conversion.size === 'long' ? longSize : conversion.size;
}

/** Whether a %p form prints the memory that its pointer leads to. */
export function readsMemory(conversion: Conversion): boolean {
  return conversion.type === 'p' && /^([IiMmUhbaE4RrVdDgGtCOAN]|fw)/.test(conversion.form);
}

export function printsSymbol(conversion: Conversion): boolean {
  return conversion.type === 'p' && /^([SsFB]|f(?!w))/.test(conversion.form);
}

/** Whether a conversion is one of those that nearly all formats use: no flags, or only leading zeros. */
export function isPlainNumber({ type, width, form, left, alternate, sign, precision, zero }: Conversion): boolean {
  if (left || alternate || sign || precision >= 0) return false;
  return type === 'p' ? width < 0 && /^[Kx]?$/.test(form) : /[dux]/.test(type) && (width < 0 || (zero && width <= 20));
}
