// Parses a print format, and pairs each conversion of its string with the arguments that it takes:
//
//   "comm=%s pid=%d", REC->comm, REC->pid
//
// becomes the pieces 'comm=', slot(%s, REC->comm), ' pid=' and slot(%d, REC->pid).

import { TraceEventError } from '../errors.js';
import { parsePrintf, type Conversion, type FormatPiece } from '../seq/conversion.js';
import { parseExpressions } from './grammar.js';
import { unquote } from './literals.js';
import type { TextCache } from '../seq/text-cache.js';
import { onceForEachText } from './by-text.js';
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
export function parseWithPositions(text: string): PrintFormat {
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

/** Up to the next bracket or comma that is not in quotes. A quote that is never closed stops it too. */
const TO_PUNCTUATION = /(?:[^"'()[\]{},]+|"[^"\\]*(?:\\[^][^"\\]*)*"|'[^'\\]*(?:\\[^][^'\\]*)*')*/y;

/** Cuts a print format at each comma that is outside all brackets. */
function argumentTexts(text: string): string[] {
  const texts: string[] = [];
  let [start, depth] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    TO_PUNCTUATION.lastIndex = at;
    TO_PUNCTUATION.test(text);
    const mark = text[(at = TO_PUNCTUATION.lastIndex)];
    if (mark === '(' || mark === '[' || mark === '{') depth++;
    else if (mark !== ',') depth--;
    else if (depth === 0) texts.push(text.slice(start, (start = at + 1) - 1));
  }
  return [...texts, text.slice(start)];
}

const USUAL_ARGUMENT = /^ ?(?:REC->([A-Za-z_]\w*)|("[^"\\]*(?:\\[^][^"\\]*)*"))$/;

/** Most arguments are `REC->x` or a string, and starting the parser for one takes longer than parsing it. */
function usualArgument(text: string): Expression[] | undefined {
  const match = USUAL_ARGUMENT.exec(text);
  if (!match) return undefined;
  if (match[2]) return [{ kind: 'string', at: 0, value: unquote(match[2]) }];
  return [{ kind: 'member', at: 0, object: { kind: 'name', at: 0, name: 'REC' }, name: match[1]! }];
}

const MOST_CACHED_CHARACTERS = 4_000_000;

/** Different events have many of the same arguments, some of them tables of thousands of characters. */
const parseArgument = onceForEachText((text) => {
  const expressions = usualArgument(text) ?? parseExpressions(text);
  if (expressions.length === 0) throw new SourceFault('expected an argument', 0);
  return expressions;
}, MOST_CACHED_CHARACTERS);

/**
 * Formats share the trees of their arguments, so a node's `at` says nothing of where it is in this text. For that there
 * is `parseWithPositions`. A fault that this throws does have its true position.
 */
export const parsePrintFormat = onceForEachText((text): PrintFormat => {
  try {
    return pairArguments(argumentTexts(text).flatMap(parseArgument));
  } catch (error) {
    if (!(error instanceof SourceFault)) throw error;
    return parseWithPositions(text);
  }
}, MOST_CACHED_CHARACTERS);
