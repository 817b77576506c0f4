// The grammar of format files: `field:` lines (also those of header_page), and the GNU C of `print fmt`. syntax.ts has
// the tree that it builds. For example, `REC->state & 1 ? "S" : "R"` becomes
//
//   conditional(binary('&', member(name('REC'), 'state'), integer(1)), string('S'), string('R'))
//
// C's keywords are not tokens of their own, because a probe may call its argument `if`. They are lexed as names, and a
// GATE condition picks them out.

import { EOF, type IToken } from 'chevrotain';
import { BaseParser } from './base-parser.js';
import { isBaseTypeWord, isQualifier, isTagKeyword, isTypeWord } from './c-types.js';
import { SourceFault, type Declarator, type Expression, type FieldLine, type ListItem } from './syntax.js';
import type { Statement, TypeName } from './syntax.js';
import { integerValue, PRECEDENCE, unquote } from './literals.js';
import * as T from './tokens.js';

const TYPEOF = /^(__)?typeof(_unqual)?(__)?$/;
const ATTRIBUTE = /^__attribute(__)?$/;
const PREFIX_OPERATORS = new Set(['-', '+', '!', '~', '*', '&']);
const STARTS_OPERAND = new Set([T.Name, T.Integer, T.DoubleQuoted, T.SingleQuoted, T.OpenParen, T.OpenBrace]);
const ENDS_EXPRESSION = new Set([T.Comma, T.CloseParen, T.CloseBrace, T.CloseBracket, T.Colon, EOF]);
const STARTS_POSTFIX = new Set([T.Arrow, T.Dot, T.OpenBracket]);
const INSIDE_BRACKETS = T.TOKENS.filter((type) => !/^(Open|Close|Space|Semicolon)/.test(type.name));
const BRACKETS = [
  [T.OpenParen, T.CloseParen],
  [T.OpenBracket, T.CloseBracket],
  [T.OpenBrace, T.CloseBrace],
] as const;

function integerNode({ image, startOffset: at }: IToken): Expression {
  const value = integerValue(image);
  if (value === undefined) throw new SourceFault(`'${image.slice(0, 40)}' is not an integer`, at);
  return { kind: 'integer', at, value, image };
}

function characterNode({ image, startOffset: at }: IToken): Expression {
  return { kind: 'integer', at, value: BigInt(unquote(image).charCodeAt(0) || 0), image: '0' };
}

const isSimple = ({ tokenType, image }: IToken): boolean =>
  tokenType === T.Integer || tokenType === T.DoubleQuoted || (tokenType === T.Name && image !== 'sizeof');

function simpleNode(token: IToken): Expression {
  const { tokenType, image, startOffset: at } = token;
  if (tokenType === T.Integer) return integerNode(token);
  return tokenType === T.Name ? { kind: 'name', at, name: image } : { kind: 'string', at, value: unquote(image) };
}

function binaryTree(operands: Expression[], operators: IToken[]): Expression {
  if (operators.length === 0) return operands[0]!;
  return T.groupByPrecedence<Expression>(
    operands,
    operators,
    (operator) => PRECEDENCE.get(operator)!,
    ({ image, startOffset }, left, right) => ({ kind: 'binary', at: startOffset, operator: image, left, right }),
  );
}

class FormatParser extends BaseParser {
  constructor() {
    super(T.TOKENS);
    this.performSelfAnalysis();
  }

  /** `field:int x; offset:8; size:4; signed:1;` */
  readonly fieldLine = this.RULE('fieldLine', (): FieldLine => {
    this.AT_LEAST_ONE(() => this.CONSUME(T.Name));
    this.CONSUME(T.Colon);
    const declaration: string[] = [];
    this.AT_LEAST_ONE1(() => declaration.push(this.SUBRULE(this.tokenOrGroup).image));
    this.CONSUME(T.Semicolon);
    const attributes = new Map<string, number>();
    this.MANY(() => {
      const name = this.CONSUME1(T.Name).image;
      this.CONSUME1(T.Colon);
      attributes.set(name, Number(this.CONSUME(T.Integer).image));
      this.OPTION(() => this.CONSUME1(T.Semicolon));
    });
    return { declaration, attributes };
  });

  /** One token, or a bracketed group as one token of its opening bracket's type. */
  private readonly tokenOrGroup = this.RULE('tokenOrGroup', (): IToken => {
    return this.OR(this.tokenChoices);
  });

  private readonly tokenChoices = [
    ...INSIDE_BRACKETS.map((type) => ({ ALT: () => this.consume(0, type) })),
    ...BRACKETS.map(([open, close], index) => ({
      ALT: (): IToken => {
        const first = this.consume(0, open);
        let image = first.image;
        this.enter();
        this.many(index, () =>
          this.or(index + 1, [
            { ALT: () => (image += this.subrule(index, this.tokenOrGroup).image) },
            { ALT: () => (image += this.consume(index, T.Semicolon).image) },
          ]),
        );
        return this.leave({ ...first, image: image + this.consume(0, close).image });
      },
    })),
  ];

  readonly argumentList = this.RULE('argumentList', (): Expression[] => {
    const args: Expression[] = [];
    this.MANY(() => {
      this.OR([
        { GATE: () => this.typeIsArgument(), ALT: () => args.push(this.SUBRULE(this.typeOperand)) },
        { ALT: () => args.push(this.SUBRULE(this.expression)) },
      ]);
      // The colons are those of _Generic, whose types and values then alternate.
      this.OR1([
        { ALT: () => this.CONSUME(T.Comma) },
        { ALT: () => this.CONSUME(T.Colon) },
        { GATE: () => this.sees(')') || this.sees(''), ALT: () => undefined },
      ]);
    });
    return args;
  });

  private readonly expression = this.RULE('expression', (): Expression => {
    this.enter();
    const lone = this.RECORDING_PHASE ? undefined : this.loneOperand();
    if (lone) return this.leave(lone);
    const operands = [this.SUBRULE(this.operand)];
    const operators: IToken[] = [];
    this.MANY({
      GATE: () => PRECEDENCE.has(this.LA(1).image),
      DEF: () => {
        operators.push(this.CONSUME(T.Operator));
        operands.push(this.SUBRULE1(this.operand));
      },
    });
    const head = this.ACTION(() => binaryTree(operands, operators));
    const next = this.LA(1).tokenType;
    if (next !== T.Question && next !== T.Operator && !this.RECORDING_PHASE) return this.leave(head);
    return this.leave(this.SUBRULE(this.conditionalOrAssignment, { ARGS: [head] }));
  });

  private readonly conditionalOrAssignment = this.RULE('conditionalOrAssignment', (head: Expression): Expression => {
    const conditional = (): Expression => {
      const at = this.CONSUME(T.Question).startOffset;
      const then = this.OPTION(() => this.SUBRULE(this.expression));
      this.CONSUME(T.Colon);
      return { kind: 'conditional', at, test: head, then, otherwise: this.SUBRULE1(this.expression) };
    };
    const assignment = (): Expression => {
      const { image, startOffset: at } = this.CONSUME(T.Operator);
      const value = this.SUBRULE2(this.expression);
      return { kind: 'assignment', at, operator: image.slice(0, -1), target: head, value };
    };
    return this.OR([{ ALT: conditional }, { GATE: () => this.LA(1).image.endsWith('='), ALT: assignment }]);
  });

  // Built once, not on each call: this is the rule that long formats spend their time in.
  private readonly operandChoices = [
    { GATE: () => this.sees('sizeof'), ALT: () => this.SUBRULE(this.sizeOf) },
    { ALT: () => this.SUBRULE(this.nameOrCall) },
    { ALT: () => this.integer() },
    { GATE: () => this.typeInParentheses(false), ALT: () => this.SUBRULE(this.cast) },
    { ALT: () => this.SUBRULE(this.parenthesised) },
    { ALT: () => this.SUBRULE(this.strings) },
    { ALT: () => this.SUBRULE(this.list) },
    { ALT: () => this.character() },
    { GATE: () => PREFIX_OPERATORS.has(this.LA(1).image), ALT: () => this.SUBRULE(this.prefixed) },
  ];

  private readonly operand = this.RULE('operand', (): Expression => {
    let node: Expression = (!this.RECORDING_PHASE && this.wrappedInteger()) || this.OR(this.operandChoices);
    if (!STARTS_POSTFIX.has(this.LA(1).tokenType) && !this.RECORDING_PHASE) return node;
    this.MANY(() => (node = this.SUBRULE(this.postfix, { ARGS: [node] })));
    return node;
  });

  private readonly postfix = this.RULE('postfix', (object: Expression): Expression => {
    const member = (): Expression => {
      this.OR1([{ ALT: () => this.CONSUME(T.Arrow) }, { ALT: () => this.CONSUME(T.Dot) }]);
      const { image: name, startOffset: at } = this.CONSUME(T.Name);
      return { kind: 'member', at, object, name };
    };
    const index = (): Expression => {
      const at = this.CONSUME(T.OpenBracket).startOffset;
      const node: Expression = { kind: 'index', at, object, index: this.SUBRULE(this.expression) };
      this.CONSUME(T.CloseBracket);
      return node;
    };
    return this.OR([{ ALT: member }, { ALT: index }]);
  });

  /**
   * Takes a simple value, `REC->x`, or a table's `{ value, name }`, if that is all of an expression. Most are, and the
   * rules would make a dozen calls to find that out.
   */
  private loneOperand(): Expression | undefined {
    const first = this.LA(1);
    const second = this.LA(2);
    const at = first.startOffset;
    if (isSimple(first) && ENDS_EXPRESSION.has(second.tokenType)) return this.skipping(1, simpleNode(first));
    const third = this.LA(3);
    const fourth = this.LA(4);
    if (first.image === 'REC' && second.tokenType === T.Arrow && third.tokenType === T.Name) {
      if (!ENDS_EXPRESSION.has(fourth.tokenType)) return undefined;
      return this.skipping(3, { kind: 'member', at: third.startOffset, object: simpleNode(first), name: third.image });
    }
    const isEntry =
      first.tokenType === T.OpenBrace && isSimple(second) && third.tokenType === T.Comma && isSimple(fourth);
    if (!isEntry || !this.sees('}', 5) || !ENDS_EXPRESSION.has(this.LA(6).tokenType)) return undefined;
    const items = [second, fourth].map((token) => ({ member: undefined, value: simpleNode(token) }));
    return this.skipping(5, { kind: 'list', at, items });
  }

  /** Takes an integer, also in the few pairs of parentheses that macros leave around it: `(((1UL)))`. */
  private wrappedInteger(): Expression | undefined {
    let pairs = 0;
    while (pairs < 3 && this.LA(pairs + 1).tokenType === T.OpenParen) pairs++;
    const token = this.LA(pairs + 1);
    if (token.tokenType !== T.Integer) return undefined;
    for (let i = 0; i < pairs; i++) if (this.LA(pairs + 2 + i).tokenType !== T.CloseParen) return undefined;
    return this.skipping(2 * pairs + 1, integerNode(token));
  }

  private skipping(count: number, node: Expression): Expression {
    for (let i = 0; i < count; i++) this.SKIP_TOKEN();
    return node;
  }

  private integer(): Expression {
    const token = this.CONSUME(T.Integer);
    return this.ACTION(() => integerNode(token));
  }

  private character(): Expression {
    const token = this.CONSUME(T.SingleQuoted);
    return this.ACTION(() => characterNode(token));
  }

  private readonly strings = this.RULE('strings', (): Expression => {
    const at = this.LA(1).startOffset;
    let value = '';
    this.AT_LEAST_ONE(() => (value += unquote(this.CONSUME(T.DoubleQuoted).image)));
    return { kind: 'string', at, value };
  });

  private readonly nameOrCall = this.RULE('nameOrCall', (): Expression => {
    const { image: name, startOffset: at } = this.CONSUME(T.Name);
    const args = this.OPTION(() => {
      this.CONSUME(T.OpenParen);
      const list = this.SUBRULE(this.argumentList);
      this.CONSUME(T.CloseParen);
      return list;
    });
    return args ? { kind: 'call', at, name, args } : { kind: 'name', at, name };
  });

  private readonly prefixed = this.RULE('prefixed', (): Expression => {
    const { image: operator, startOffset: at } = this.CONSUME(T.Operator);
    this.enter();
    return this.leave({ kind: 'unary', at, operator, operand: this.SUBRULE(this.operand) });
  });

  private readonly sizeOf = this.RULE('sizeOf', (): Expression => {
    const at = this.CONSUME(T.Name).startOffset;
    this.enter();
    const ofType = (): Expression => {
      this.CONSUME(T.OpenParen);
      const type = this.SUBRULE(this.typeOperand);
      this.CONSUME(T.CloseParen);
      return type;
    };
    const choices = [
      { GATE: () => this.typeInParentheses(true), ALT: ofType },
      { ALT: () => this.SUBRULE(this.operand) },
    ];
    return this.leave({ kind: 'sizeof', at, operand: this.OR(choices) });
  });

  private readonly cast = this.RULE('cast', (): Expression => {
    const at = this.CONSUME(T.OpenParen).startOffset;
    this.enter();
    const type = this.SUBRULE(this.typeName);
    this.CONSUME(T.CloseParen);
    // A compound literal ends at its brace, so that `(T){…}.x` is a member of the whole.
    const operand = this.OR([
      { IGNORE_AMBIGUITIES: true, ALT: () => this.SUBRULE(this.list) },
      { ALT: () => this.SUBRULE(this.operand) },
    ]);
    return this.leave({ kind: 'cast', at, type, operand });
  });

  private readonly parenthesised = this.RULE('parenthesised', (): Expression => {
    const at = this.CONSUME(T.OpenParen).startOffset;
    const statements = (): Expression => ({ kind: 'statements', at, body: this.SUBRULE(this.block) });
    // Here, and at the start of a statement, a brace opens a block and never a list.
    let node = this.OR([{ IGNORE_AMBIGUITIES: true, ALT: statements }, { ALT: () => this.SUBRULE(this.expression) }]);
    this.MANY(() => {
      this.CONSUME(T.Comma);
      node = { kind: 'binary', at, operator: ',', left: node, right: this.SUBRULE1(this.expression) };
    });
    this.CONSUME(T.CloseParen);
    return node;
  });

  private readonly list = this.RULE('list', (): Expression => {
    const at = this.CONSUME(T.OpenBrace).startOffset;
    const items: ListItem[] = [];
    this.MANY(() => {
      const member = this.OPTION(() => {
        this.CONSUME(T.Dot);
        const name = this.CONSUME(T.Name).image;
        this.CONSUME(T.Operator);
        return name;
      });
      items.push({ member, value: this.SUBRULE(this.expression) });
      this.OPTION1(() => this.CONSUME(T.Comma));
    });
    this.CONSUME(T.CloseBrace);
    return { kind: 'list', at, items };
  });

  private readonly typeOperand = this.RULE('typeOperand', (): Expression => {
    return { kind: 'type', at: this.LA(1).startOffset, type: this.SUBRULE(this.typeName) };
  });

  private readonly typeName = this.RULE('typeName', (): TypeName => {
    const base = this.SUBRULE(this.baseType);
    const stars = this.SUBRULE(this.stars);
    return this.ACTION(() => ({ ...base, pointers: base.pointers + stars }));
  });

  private readonly baseType = this.RULE('baseType', (): TypeName => {
    const words: string[] = [];
    let inner: Expression | undefined;
    const typeOf = () => {
      this.CONSUME(T.Name);
      this.CONSUME(T.OpenParen);
      this.enter();
      const args = this.leave(this.SUBRULE(this.argumentList));
      inner = this.ACTION(() => args[0]);
      this.CONSUME(T.CloseParen);
    };
    const tagged = () => words.push(this.CONSUME1(T.Name).image, this.SUBRULE(this.tokenOrGroup).image);
    const continues = (word: string) => startsType(word) && (isBaseTypeWord(word) || !isTypeWord(word));
    this.AT_LEAST_ONE({
      GATE: () => (words.length === 0 && !inner) || continues(this.LA(1).image) || isQualifier(this.LA(1).image),
      DEF: () =>
        this.OR([
          { GATE: () => this.seesQualifier(), ALT: () => this.SUBRULE(this.qualifier) },
          { GATE: () => TYPEOF.test(this.LA(1).image), ALT: typeOf },
          { GATE: () => isTagKeyword(this.LA(1).image), ALT: tagged },
          { ALT: () => words.push(this.CONSUME2(T.Name).image) },
        ]),
    });
    return { words, typeOf: inner, pointers: 0 };
  });

  private readonly qualifier = this.RULE('qualifier', (): void => {
    const word = this.CONSUME(T.Name).image;
    this.OPTION({ GATE: () => ATTRIBUTE.test(word), DEF: () => this.SUBRULE(this.tokenOrGroup) });
  });

  private readonly stars = this.RULE('stars', (): number => {
    let count = 0;
    this.MANY({
      GATE: () => this.sees('*') || this.seesQualifier(),
      DEF: () =>
        this.OR([{ ALT: () => this.CONSUME(T.Operator) && count++ }, { ALT: () => this.SUBRULE(this.qualifier) }]),
    });
    return count;
  });

  private readonly block = this.RULE('block', (): Statement[] => {
    const body: Statement[] = [];
    this.CONSUME(T.OpenBrace);
    this.MANY(() => body.push(this.SUBRULE(this.statement)));
    this.CONSUME(T.CloseBrace);
    return body;
  });

  private readonly statement = this.RULE('statement', (): Statement => {
    const at = this.LA(1).startOffset;
    const terminated = (index: number, statement: Statement) => this.consume(index, T.Semicolon) && statement;
    this.enter();
    return this.leave(
      this.OR<Statement>([
        { IGNORE_AMBIGUITIES: true, ALT: () => ({ kind: 'block', at, body: this.SUBRULE(this.block) }) },
        { ALT: () => terminated(0, { kind: 'block', at, body: [] }) },
        { GATE: () => this.sees('if') || this.sees('switch'), ALT: () => this.SUBRULE(this.selection) },
        { GATE: () => this.sees('case') || this.sees('default'), ALT: () => this.SUBRULE(this.label) },
        { GATE: () => this.sees('do'), ALT: () => this.SUBRULE(this.doWhile) },
        {
          GATE: () => this.sees('break'),
          ALT: () => terminated(1, { kind: 'break', at: this.CONSUME(T.Name).startOffset }),
        },
        { GATE: () => this.seesDeclaration(), ALT: () => this.SUBRULE(this.declaration) },
        { ALT: () => terminated(2, { kind: 'expression', at, value: this.SUBRULE(this.expression) }) },
      ]),
    );
  });

  private readonly selection = this.RULE('selection', (): Statement => {
    const { image, startOffset: at } = this.CONSUME(T.Name);
    const test = this.SUBRULE(this.parenthesised);
    const body = this.SUBRULE(this.statement);
    const otherwise = this.OPTION1({
      GATE: () => image === 'if' && this.sees('else'),
      DEF: () => this.CONSUME1(T.Name) && this.SUBRULE1(this.statement),
    });
    return image === 'if' ? { kind: 'if', at, test, then: body, otherwise } : { kind: 'switch', at, test, body };
  });

  private readonly label = this.RULE('label', (): Statement => {
    const at = this.CONSUME(T.Name).startOffset;
    const value = this.OPTION(() => this.SUBRULE(this.expression));
    this.CONSUME(T.Colon);
    return { kind: 'case', at, value };
  });

  private readonly doWhile = this.RULE('doWhile', (): Statement => {
    const at = this.CONSUME(T.Name).startOffset;
    const body = this.SUBRULE(this.statement);
    this.CONSUME1(T.Name);
    const test = this.SUBRULE(this.parenthesised);
    this.CONSUME(T.Semicolon);
    return { kind: 'do', at, body, test };
  });

  private readonly declaration = this.RULE('declaration', (): Statement => {
    const at = this.LA(1).startOffset;
    const base = this.SUBRULE(this.baseType);
    const declarators: Declarator[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        const pointers = this.SUBRULE(this.stars);
        const name = this.CONSUME(T.Name).image;
        // Array bounds, parameter lists and attributes add nothing that the initialiser does not tell.
        this.MANY({ GATE: () => !this.sees('=') && !this.sees(','), DEF: () => this.SUBRULE(this.tokenOrGroup) });
        const value = this.OPTION(() => this.CONSUME(T.Operator) && this.SUBRULE(this.expression));
        declarators.push({ name, type: { ...base, pointers }, value });
      },
    });
    this.CONSUME(T.Semicolon);
    return { kind: 'declaration', at, declarators };
  });

  private seesQualifier(): boolean {
    return isQualifier(this.LA(1).image) || ATTRIBUTE.test(this.LA(1).image);
  }

  private seesDeclaration(): boolean {
    if (this.LA(1).tokenType !== T.Name || this.sees('sizeof')) return false;
    if (startsType(this.LA(1).image) || this.LA(2).tokenType === T.Name) return true;
    return this.sees('*', 2) && this.LA(3).tokenType === T.Name && this.sees('=', 4);
  }

  private typeIsArgument(): boolean {
    const { tokenType, image } = this.LA(1);
    return (
      tokenType === T.Name && startsType(image) && !(isTypeWord(image) && !isBaseTypeWord(image) && this.endsArgument())
    );
  }

  /** A lone typedef name may as well be a field, as in `__get_str(size_t)`; the compiler can tell. */
  private endsArgument(): boolean {
    return this.sees(')', 2) || this.sees(',', 2);
  }

  /**
   * Whether `(name` starts a cast or a type. A C compiler knows every typedef and we do not, so for an unknown name the
   * tokens that follow decide: `(foo *)` and `(foo) x` are casts, and `(foo) + 1` is not.
   */
  private typeInParentheses(afterSizeof: boolean): boolean {
    if (!this.sees('(') || this.LA(2).tokenType !== T.Name) return false;
    if (startsType(this.LA(2).image)) return true;
    if (this.sees('*', 3)) return this.sees(')', 4) || this.sees('*', 4);
    if (!this.sees(')', 3) || afterSizeof) return false;
    return STARTS_OPERAND.has(this.LA(4).tokenType) || this.sees('~', 4) || this.sees('!', 4);
  }
}

function startsType(word: string): boolean {
  return isTypeWord(word) || isQualifier(word) || isTagKeyword(word) || TYPEOF.test(word) || ATTRIBUTE.test(word);
}

let parser: FormatParser | undefined;

export function parseFieldLine(line: string): FieldLine {
  parser ??= new FormatParser();
  return parser.run(line, parser.fieldLine);
}

/** The comma-separated expressions after `print fmt:`. */
export function parseExpressions(text: string): Expression[] {
  parser ??= new FormatParser();
  return parser.run(text, parser.argumentList);
}
