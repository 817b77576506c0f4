// The tokens of format files and their C. The filter grammar shares them.

import { createToken, Lexer, type IToken, type TokenType } from 'chevrotain';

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
