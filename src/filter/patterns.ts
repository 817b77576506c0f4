// Turns users' regular expressions and globs into matchers that take linear time. A pattern that could make
// JavaScript's own RegExp backtrack is given to RE2, which is loaded only then.

import { invalidArgument, messageOf, TraceEventError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { RE2JS } from 're2js';

export type Matcher = (text: string) => boolean;

export interface MatchOptions {
  /** The pattern must match all of the text. */
  readonly whole?: boolean;
  readonly ignoreCase?: boolean;
}

/** Names, dots, anchors and at most one star: nothing that can backtrack far. */
const SAFE_FOR_REGEXP = /^\^?[\w :/.-]*(?:(?<=[\w.])\*[\w :/.-]*)?\$?$/;

/** An extended regular expression. */
export function regexMatcher(pattern: string, { whole = false, ignoreCase = false }: MatchOptions = {}): Matcher {
  if (pattern.length > LIMITS.patternLength) {
    throw new TraceEventError('LIMIT', `a pattern is longer than the limit of ${LIMITS.patternLength} characters`);
  }
  if (SAFE_FOR_REGEXP.test(pattern) && (whole || !pattern.includes('*'))) {
    const native = new RegExp(whole ? `^(?:${pattern})$` : pattern, ignoreCase ? 'is' : 's');
    return (text) => native.test(text);
  }

  try {
    const linear = RE2JS.compile(pattern, RE2JS.DOTALL | (ignoreCase ? RE2JS.CASE_INSENSITIVE : 0));
    return whole ? (text) => linear.matches(text) : (text) => linear.matcher(text).find();
  } catch (error) {
    throw invalidArgument(
      `'${pattern}' is not a regular expression (${messageOf(error).replace(/^error parsing regexp: /, '')})`,
    );
  }
}

const BRACKETED = /\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]/.source;
const BASIC_PARTS = new RegExp(`${BRACKETED}|\\\\[^]|[(){}|+?]|^\\*`, 'g');
const GLOB_PARTS = new RegExp(`${BRACKETED}|\\\\[^]|[^\\w]`, 'g');

/** Inside POSIX brackets a backslash is itself. */
const bracketed = (part: string): string => part.replaceAll('\\', '\\\\');

/** A POSIX basic expression, which is what libtraceevent takes: `( ) { } | + ?` need a backslash to be special. */
export function basicToExtended(pattern: string): string {
  if (pattern.length > LIMITS.patternLength) return pattern;
  return pattern.replace(BASIC_PARTS, (part) => {
    if (part.startsWith('[')) return bracketed(part);
    if (part.length === 1) return `\\${part}`;
    return '(){}|+?'.includes(part[1]!) ? part[1]! : '<>'.includes(part[1]!) ? '\\b' : part;
  });
}

/** The kernel's globs: `*`, `?`, `[a-z]`, `[!a-z]` and backslash. */
export function globMatcher(glob: string): Matcher {
  if (glob.length > LIMITS.patternLength) return regexMatcher(glob);
  const literal = (character: string) => (/[\\^$.*+?()[\]{}|]/.test(character) ? `\\${character}` : character);
  const pattern = glob.replace(GLOB_PARTS, (part) => {
    if (part === '*' || part === '?') return part === '*' ? '.*' : '.';
    return part.length > 1 && part.startsWith('[') ? bracketed(part).replace(/^\[!/, '[^') : literal(part.at(-1)!);
  });
  return regexMatcher(pattern, { whole: true });
}
