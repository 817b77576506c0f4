// The tokens of format files and their C. The filter grammar shares them.

import { createToken, Lexer, type IToken, type TokenType } from 'chevrotain';
import { toByteString } from '../seq/text.js';

const token = (name: string, pattern: RegExp | string, label = `'${String(pattern)}'`): TokenType =>
  createToken({ name, pattern, label, line_breaks: false });

export const Space = createToken({ name: 'Space', pattern: /[ \t\n\r\f\v\u00a0]+/, group: Lexer.SKIPPED });
export const Name = token('Name', /[A-Za-z_$][\w$]*/, 'a name');
export const Integer = token('Integer', /\d\w*/, 'a number');
export const DoubleQuoted = token('DoubleQuoted', /"[^"\\]*(?:\\[\s\S][^"\\]*)*"/, 'a string');
export const SingleQuoted = token('SingleQuoted', /'[^'\\]*(?:\\[\s\S][^'\\]*)*'/, 'a quoted character');
export const Arrow = token('Arrow', '->');
export const Operator = token('Operator', /<<=?|>>=?|&&|\|\||[-+*/%&|^<>=!]=?|~/, 'an operator');
export const Dot = token('Dot', '.');
export const Comma = token('Comma', ',');
export const Colon = token('Colon', ':');
export const Semicolon = token('Semicolon', ';');
export const Question = token('Question', '?');
export const OpenParen = token('OpenParen', '(');
export const CloseParen = token('CloseParen', ')');
export const OpenBracket = token('OpenBracket', '[');
export const CloseBracket = token('CloseBracket', ']');
export const OpenBrace = token('OpenBrace', '{');
export const CloseBrace = token('CloseBrace', '}');
/** Any other character, so that the parser reports it, with what it expected there. */
export const Stray = createToken({ name: 'Stray', pattern: /[\s\S]/, line_breaks: false });

export const TOKENS = [
  ...[Space, Name, Integer, DoubleQuoted, SingleQuoted, Arrow, Operator, Dot, Comma, Colon, Semicolon, Question],
  ...[OpenParen, CloseParen, OpenBracket, CloseBracket, OpenBrace, CloseBrace, Stray],
];

export function createLexer(tokens: TokenType[]): Lexer {
  return new Lexer(tokens, { positionTracking: 'onlyOffset', skipValidations: true });
}

/** C's binary operators, loosest first. */
export const PRECEDENCE: ReadonlyMap<string, number> = new Map(
  ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].flatMap((level, rank) =>
    level.split(' ').map((operator) => [operator, rank + 1] as const),
  ),
);

/** Groups `a op b op c …` by precedence, each level from the left. */
export function groupByPrecedence<Node>(
  operands: readonly Node[],
  operators: readonly IToken[],
  rank: (operator: string) => number,
  join: (operator: IToken, left: Node, right: Node) => Node,
): Node {
  let next = 0;
  const climb = (lowest: number): Node => {
    let left: Node = operands[next]!;
    while (next < operators.length && rank(operators[next]!.image) >= lowest) {
      const operator = operators[next++]!;
      left = join(operator, left, climb(rank(operator.image) + 1));
    }
    return left;
  };
  return climb(0);
}

/** The value of a C integer literal, or undefined if it is malformed or wider than 64 bits. */
export function integerValue(image: string): bigint | undefined {
  const digits = /^(0x[\da-f]{1,64}|0b[01]{1,64}|0[0-7]{0,64}|[1-9]\d{0,20})(?:ul{0,2}|l{1,2}u?)?$/i.exec(image)?.[1];
  const value = digits === undefined ? undefined : BigInt(digits.replace(/^0(?=\d)/, '0o'));
  return value !== undefined && value < 1n << 64n ? value : undefined;
}

const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', e: '\x1b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** The byte string that a quoted C literal means. */
export function unquote(image: string): string {
  return toByteString(image.slice(1, -1)).replace(/\\(x[\da-fA-F]{1,2}|[0-7]{1,3}|[\s\S])/g, (_, escape: string) => {
    if (/^[0-7]|^x./.test(escape)) {
      return String.fromCharCode((escape[0] === 'x' ? parseInt(escape.slice(1), 16) : parseInt(escape, 8)) & 0xff);
    }
    return ESCAPES[escape] ?? escape;
  });
}
