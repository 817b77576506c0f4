// Parses a print format, and pairs each conversion of its string with the arguments that it takes:
//
//   "comm=%s pid=%d", REC->comm, REC->pid
//
// becomes the pieces 'comm=', slot(%s, REC->comm), ' pid=' and slot(%d, REC->pid).

import { TraceEventError } from '../errors.js';
import { parsePrintf, type Conversion, type FormatPiece } from '../seq/conversion.js';
import { parseExpressions } from './grammar.js';
import type { TextCache } from '../seq/text-cache.js';
import { SourceFault, type Expression } from './syntax.js';

/** One conversion with its arguments. `width` and `precision` are those of `*` and `.*`. */
export interface Slot {
  readonly conversion: Conversion;
  readonly width: Expression | undefined;
  readonly precision: Expression | undefined;
  readonly value: Expression;
  /** Set by a plugin that spells the address of a `%ps` in its own way. */
  readonly cache?: TextCache;
}

/** Literal byte strings and slots, in order. */
export type PrintFormat = readonly (string | Slot)[];

function piecesOf(format: Expression | undefined): FormatPiece[] {
  if (format?.kind !== 'string') throw new SourceFault('expected a format string', format?.at ?? 0);
  try {
    return parsePrintf(format.value.split('\0', 1)[0]!);
  } catch (error) {
    if (!(error instanceof TraceEventError)) throw error;
    throw new SourceFault(error.message, format.at, error.code === 'LIMIT' ? 'LIMIT' : 'SYNTAX');
  }
}

/** Older kernels give each string of a synthetic event a `%.*s`, but no argument for the star. It means `%s`. */
function withoutUnusedStars(pieces: FormatPiece[], argumentCount: number): FormatPiece[] {
  if (pieces.filter((piece) => typeof piece !== 'string').length !== argumentCount) return pieces;
  return pieces.map((piece) =>
    typeof piece !== 'string' && piece.type === 's' && piece.precisionIsArgument
      ? { ...piece, precisionIsArgument: false }
      : piece,
  );
}

/** From the arguments of a printf call. */
export function pairArguments([format, ...args]: readonly Expression[]): PrintFormat {
  let used = 0;
  const next = (): Expression => {
    if (used === args.length) throw new SourceFault('the format string needs more arguments', format!.at);
    return args[used++]!;
  };
  return withoutUnusedStars(piecesOf(format), args.length).map((piece) => {
    if (typeof piece === 'string') return piece;
    const width = piece.widthIsArgument ? next() : undefined;
    const precision = piece.precisionIsArgument ? next() : undefined;
    return { conversion: piece, width, precision, value: next() };
  });
}

const MOST_REPAIRS = 8;
const INNER_QUOTE = '\x01';

/**
 * Parses a print format, also one whose string has quotes that the kernel did not escape: `"name="%s"", REC->name`. For
 * those, each `", ` is tried as the end of the string.
 */
function parseLeniently(text: string): PrintFormat {
  try {
    return pairArguments(parseExpressions(text));
  } catch (fault) {
    if (!(fault instanceof SourceFault) || fault.code !== 'SYNTAX' || !text.startsWith('"')) throw fault;
    for (const { index } of [...text.matchAll(/", (?!")/g)].slice(0, MOST_REPAIRS)) {
      try {
        const [format, ...args] = parseExpressions(
          `"${text.slice(1, index).replaceAll('"', INNER_QUOTE)}${text.slice(index)}`,
        );
        if (format?.kind === 'string')
          return pairArguments([{ ...format, value: format.value.replaceAll(INNER_QUOTE, '"') }, ...args]);
      } catch (error) {
        if (!(error instanceof SourceFault)) throw error;
      }
    }
    throw fault;
  }
}

const MOST_CACHED_CHARACTERS = 4_000_000;
/** The events of one class share their print format. */
const cache = new Map<string, PrintFormat>();
let cachedCharacters = 0;

export function parsePrintFormat(text: string): PrintFormat {
  let format = cache.get(text);
  if (!format) {
    format = parseLeniently(text);
    if ((cachedCharacters += text.length) > MOST_CACHED_CHARACTERS) {
      cache.clear();
      cachedCharacters = text.length;
    }
    cache.set(text, format);
  }
  return format;
}
