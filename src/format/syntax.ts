// The tree of a print format. `at` is an index into the text that was parsed.

export interface FieldLine {
  /** The tokens of the C declaration. What is in brackets is one token. */
  readonly declaration: readonly string[];
  /** offset, size and signed. */
  readonly attributes: ReadonlyMap<string, number>;
}

export interface TypeName {
  /** Such as ['unsigned', 'long'] or ['struct', 'page'], without qualifiers. */
  readonly words: readonly string[];
  readonly typeOf: Expression | undefined;
  readonly pointers: number;
}

export interface ListItem {
  /** The `x` of `.x = 1`. */
  readonly member: string | undefined;
  readonly value: Expression;
}

type Node<Kind, Parts> = Readonly<{ kind: Kind; at: number } & Parts>;

export type Expression =
  | Node<'integer', { value: bigint; image: string }>
  | Node<'string', { value: string }>
  | Node<'name', { name: string }>
  | Node<'member', { object: Expression; name: string }>
  | Node<'index', { object: Expression; index: Expression }>
  | Node<'call', { name: string; args: readonly Expression[] }>
  | Node<'unary', { operator: string; operand: Expression }>
  | Node<'binary', { operator: string; left: Expression; right: Expression }>
  | Node<'conditional', { test: Expression; then: Expression | undefined; otherwise: Expression }>
  | Node<'assignment', { operator: string; target: Expression; value: Expression }>
  | Node<'cast', { type: TypeName; operand: Expression }>
  | Node<'sizeof', { operand: Expression }>
  | Node<'type', { type: TypeName }>
  | Node<'list', { items: readonly ListItem[] }>
  | Node<'statements', { body: readonly Statement[] }>;

export type ExpressionOf<Kind extends Expression['kind']> = Extract<Expression, { kind: Kind }>;

export interface Declarator {
  readonly name: string;
  readonly type: TypeName;
  readonly value: Expression | undefined;
}

export type Statement =
  | Node<'expression', { value: Expression }>
  | Node<'declaration', { declarators: readonly Declarator[] }>
  | Node<'block', { body: readonly Statement[] }>
  | Node<'if', { test: Expression; then: Statement; otherwise: Statement | undefined }>
  | Node<'switch', { test: Expression; body: Statement }>
  | Node<'case', { value: Expression | undefined }>
  | Node<'do', { body: Statement; test: Expression }>
  | Node<'break', object>;

export const withoutCasts = (node: Expression): Expression =>
  node.kind === 'cast' ? withoutCasts(node.operand) : node;

/** The `x` of `REC->x`. */
export function recordFieldName(node: Expression): string | undefined {
  return node.kind === 'member' && node.object.kind === 'name' && node.object.name === 'REC' ? node.name : undefined;
}

/** A fault at an index into some text. The caller that has the whole text turns it into a ParseError. */
export class SourceFault extends Error {
  constructor(
    message: string,
    readonly at: number,
    readonly code: 'SYNTAX' | 'LIMIT' | 'UNKNOWN_FIELD' | 'UNKNOWN_EVENT' = 'SYNTAX',
  ) {
    super(message);
  }
}

/** Returns a fault in the source, in place of throwing it. */
export function orFault<Result>(work: () => Result): Result | SourceFault {
  try {
    return work();
  } catch (error) {
    if (error instanceof SourceFault) return error;
    throw error;
  }
}
