// Turns the C expressions of a print format into JavaScript. What the capture cannot tell becomes an unknown
// value, which spreads through arithmetic and prints as the placeholder.

import type { CType, IntType } from '../format/c-types.js';
import { BYTE, INT, intType, literalType, pointerTo, S64, U64, UINT, VOID, wrap } from '../format/c-types.js';
import { Code } from '../format/code.js';
import * as ints from '../format/integers.js';
import type { Extent } from '../format/steps.js';
import { recordFieldName, SourceFault, type Expression, type ExpressionOf, type TypeName } from '../format/syntax.js';
import { LIMITS } from '../limits.js';
import { callFunction } from './calls.js';
import { conditional } from './conditional.js';
import type { Environment } from './environment.js';
import {
  advance,
  dereference,
  fieldReference,
  fieldValue,
  findField,
  findMember,
  memberReference,
} from './record-access.js';
import { scratchMember, scratchText } from './scratch.js';
import { statementExpression, type Local } from './statements.js';
import { indexTable } from './tables.js';
import { NOTHING, type Value } from './values.js';

/** 'value' leaves a placeholder or a raw number in the text. The others cost the event its print format. */
export interface Problem {
  readonly kind: 'syntax' | 'function' | 'value';
  readonly message: string;
  readonly at: number;
}

/** A chain of operators is as deep as it is long, though the parser sees no nesting in it. */
const DEEPEST = 4 * LIMITS.nesting;
const MOST_VISITS = 50 * LIMITS.expressionSteps;

export class Compiler {
  readonly code = new Code();
  problems: Problem[] = [];
  /** The numbers of the record that the code reads, while its text depends on nothing else. */
  reads: Extent[] | undefined = [];
  private scopes: Map<string, Local>[] = [];
  private depth = 0;
  private visits = 0;

  constructor(readonly environment: Environment) {}

  /** Notes a fact that the capture does not hold. */
  unknownValue(fact: string, at: number): ints.Int {
    this.problems.push({ kind: 'value', message: `the capture lacks ${fact}`, at });
    return ints.unknownInt();
  }

  /** Evaluates only to learn a type or a constant: the code and the problems are dropped. */
  inspect<Result>(evaluate: () => Result): Result {
    const { problems } = this;
    this.problems = [];
    const { result } = this.code.capture(evaluate);
    this.problems = problems;
    return result;
  }

  inScope<Result>(run: () => Result): Result {
    this.scopes.push(new Map());
    const result = run();
    this.scopes.pop();
    return result;
  }

  declare(name: string, local: Local): void {
    this.scopes.at(-1)!.set(name, local);
  }

  integer(node: Expression): ints.Int {
    return this.asInt(this.evaluate(node), node.at);
  }

  asInt(value: Value, at: number): ints.Int {
    return value.kind === 'int' ? value : this.unknownValue('the address that this had in the kernel', at);
  }

  evaluate(node: Expression): Value {
    if (++this.depth > DEEPEST || ++this.visits > MOST_VISITS) {
      throw new SourceFault(
        `an expression is deeper than the limit of ${DEEPEST} operations, or too long`,
        node.at,
        'LIMIT',
      );
    }
    const value = this.dispatch(node);
    this.depth--;
    return value;
  }

  type({ words, typeOf, pointers }: TypeName): CType {
    if (!typeOf) return this.environment.type(words, pointers);
    let type = this.typeOf(typeOf);
    for (let i = 0; i < pointers; i++) type = this.pointerTo(type);
    return type;
  }

  /** Of a type's name, or of an expression. */
  typeOf(node: Expression): CType {
    return node.kind === 'type' ? this.type(node.type) : this.typeOfValue(this.inspect(() => this.evaluate(node)));
  }

  typeOfValue(value: Value): CType {
    if (value.kind === 'int' || value.kind === 'struct') return value.type;
    return value.kind === 'void' ? VOID : this.pointerTo(value.kind === 'reference' ? value.pointee : BYTE);
  }

  sizeOf(type: CType, at: number): number | undefined {
    const size = this.environment.sizeOf(type);
    if (size === undefined && type.kind === 'named') this.unknownValue(`sizeof(${type.name})`, at);
    return size;
  }

  cast(value: Value, type: CType, at: number): Value {
    if (type.kind === 'named' && type.name === 'void') return NOTHING;
    if (value.kind === 'reference' && type.kind === 'int' && type.pointee)
      return { ...value, pointee: type.pointee, arrayBytes: undefined };
    if (value.kind !== 'int') return type.kind === 'int' && !type.pointee ? this.asInt(value, at) : value;
    if (type.kind === 'int') return ints.convert(this.code, value, type);
    // A constant fits the type that its author cast it to, and 0 to 127 fit every type.
    if (value.constant !== undefined) return value;
    this.unknownValue(`the width of ${type.name}`, at);
    return {
      ...value,
      unknown: ints.anyOf(this.code, value.unknown, `(${value.high} !== 0 || ${value.low} >>> 7 !== 0)`),
    };
  }

  /** A number that is known when compiling, in the narrowest of C's usual types that holds it. */
  constant(value: bigint): ints.Int {
    return ints.constantInt(value, [INT, UINT, S64].find((type) => wrap(value, type) === value) ?? U64);
  }

  get unsignedLong(): IntType {
    return intType(this.environment.tep.longSize, false);
  }

  private pointerTo(type: CType): IntType {
    return pointerTo(type, this.environment.tep.longSize);
  }

  private dispatch(node: Expression): Value {
    switch (node.kind) {
      case 'integer':
        return ints.constantInt(node.value, literalType(node.value, node.image, this.environment.tep.longSize));
      case 'string':
        return { kind: 'string', value: node.value };
      case 'list':
        return { kind: 'list', items: node.items };
      case 'name':
        return this.name(node);
      case 'member':
        return this.member(node);
      case 'index':
        return this.element(this.evaluate(node.object), this.integer(node.index), node.at);
      case 'call':
        return callFunction(this, node);
      case 'unary':
        return this.unary(node);
      case 'binary':
        return this.binary(node);
      case 'conditional': {
        const { then, otherwise } = node;
        const test = this.evaluate(node.test);
        return conditional(
          this,
          this.truth(test),
          () => (then ? this.evaluate(then) : test),
          () => this.evaluate(otherwise),
        );
      }
      case 'assignment':
        return this.assign(node);
      case 'cast':
        if (node.operand.kind === 'list') return this.compoundLiteral(node.type, node.operand);
        return this.cast(this.evaluate(node.operand), this.type(node.type), node.at);
      case 'sizeof':
        return this.sizeOfOperand(node.operand);
      case 'statements':
        return statementExpression(this, node.body);
      case 'type':
        throw new SourceFault('expected a value but found a type', node.at);
    }
  }

  private local(name: string): Local | undefined {
    return this.scopes.findLast((scope) => scope.has(name))?.get(name);
  }

  private name({ name, at }: ExpressionOf<'name'>): Value {
    const { environment } = this;
    const local = this.local(name);
    if (local) return local.read();
    if (name === 'NULL') return ints.constantInt(0n, this.pointerTo(VOID));
    if (name === 'true' || name === 'false') return ints.constantInt(name === 'true' ? 1n : 0n);
    const value = environment.constant(name);
    const type = environment.variableType(name);
    if (value !== undefined) return type?.kind === 'int' ? ints.constantInt(value, type) : this.constant(value);
    // Looking a name up reads all of kallsyms, so only names like the linker's are.
    const address = name.startsWith('_') ? environment.codeAddress(name) : undefined;
    return address === undefined
      ? this.unknownValue(`the value of ${name}`, at)
      : ints.constantInt(address, this.pointerTo(BYTE));
  }

  private member(node: ExpressionOf<'member'>): Value {
    if (recordFieldName(node) !== undefined) return fieldValue(this, findField(this, node.name, node.at));
    const scratch = this.local('p') ? undefined : scratchMember(this, node);
    if (scratch) return scratch;
    const inner = recordFieldName(node.object);
    // `ent` is the struct of common fields that every record starts with.
    if (inner === 'ent' && !this.environment.ownField(inner))
      return fieldValue(this, findField(this, `common_${node.name}`, node.at));
    const field = inner === undefined ? undefined : findField(this, inner, node.at);
    const value = field?.declaration.pointers === 0 ? fieldReference(this, field) : this.evaluate(node.object);
    const object = value.kind === 'reference' ? dereference(this, value) : value;
    if (object.kind === 'struct') return object.member(node.name, node.at);
    // ktime_t was once a union with this one member.
    return node.name === 'tv64' ? object : this.unknownValue(`the memory that holds .${node.name}`, node.at);
  }

  private element(array: Value, index: ints.Int, at: number): Value {
    if (array.kind === 'reference') return dereference(this, advance(this, array, index, '+', at));
    if (array.kind === 'list' || array.kind === 'string') return indexTable(this, array, index);
    if (array.kind !== 'int' || !ints.isNeverKnown(array)) this.unknownValue('the memory that this points to', at);
    const pointee = array.kind === 'int' ? array.type.pointee : undefined;
    return pointee?.kind === 'named'
      ? { kind: 'struct', type: pointee, member: () => ints.unknownInt() }
      : ints.unknownInt(pointee);
  }

  private compoundLiteral(type: TypeName, { items }: ExpressionOf<'list'>): Value {
    const member = (name: string, at: number) => {
      const item =
        items.find((candidate) => candidate.member === name) ??
        (items.length === 1 && !items[0]!.member ? items[0] : undefined);
      return item ? this.evaluate(item.value) : this.unknownValue(`the place of .${name} in its struct`, at);
    };
    return { kind: 'struct', type: this.type(type), member };
  }

  /** A value as a condition. Pointers to the record and to text are never null. */
  private truth(value: Value): ints.Int {
    if (value.kind === 'int') return value;
    return value.kind === 'choice' ? ints.unknownInt() : ints.constantInt(1n);
  }

  private unary({ operator, operand, at }: ExpressionOf<'unary'>): Value {
    if (operator === '&') return this.addressOf(operand);
    const value = this.evaluate(operand);
    if (operator === '*') return this.element(value, ints.constantInt(0n), at);
    return ints.unary(this.code, operator, operator === '!' ? this.truth(value) : this.asInt(value, at));
  }

  private addressOf(node: Expression): Value {
    const name = recordFieldName(node);
    if (name !== undefined) return fieldReference(this, findField(this, name, node.at));
    if (node.kind === 'member') {
      const outer =
        recordFieldName(node.object) === undefined ? this.evaluate(node.object) : this.addressOf(node.object);
      const member = outer.kind === 'reference' ? findMember(this, outer.pointee, node.name, node.at) : undefined;
      if (outer.kind === 'reference') return member ? memberReference(outer, member) : { ...outer, unknown: 'true' };
    }
    const array = node.kind === 'index' ? this.evaluate(node.object) : undefined;
    if (node.kind === 'index' && array?.kind === 'reference')
      return advance(this, array, this.integer(node.index), '+', node.at);
    if (node.kind === 'index' && array?.kind === 'scratch') return scratchText(this, this.integer(node.index));
    this.unknownValue('the address that this had in the kernel', node.at);
    return ints.unknownInt(this.pointerTo(array ? VOID : this.typeOf(node)));
  }

  private binary({ operator, left, right, at }: ExpressionOf<'binary'>): Value {
    const a = this.evaluate(left);
    if (operator === ',') return this.evaluate(right);
    if (operator === '&&' || operator === '||') {
      const second = () => ints.binary(this.code, '!=', this.truth(this.evaluate(right)), ints.constantInt(0n));
      const decided = () => ints.constantInt(operator === '&&' ? 0n : 1n);
      return operator === '&&'
        ? conditional(this, this.truth(a), second, decided)
        : conditional(this, this.truth(a), decided, second);
    }
    return this.arithmetic(operator, a, this.evaluate(right), at);
  }

  private arithmetic(operator: string, left: Value, right: Value, at: number): Value {
    const { code } = this;
    const isPointer = (value: Value) =>
      value.kind === 'reference' || value.kind === 'scratch' || (value.kind === 'int' && 'pointee' in value.type);
    if (operator === '+' && isPointer(right) && !isPointer(left)) return this.arithmetic(operator, right, left, at);
    if (operator === '+' && left.kind === 'scratch') return scratchText(this, this.asInt(right, at));
    const moves = operator === '+' || operator === '-';
    if (moves && left.kind === 'reference' && right.kind === 'int') return advance(this, left, right, operator, at);
    const comparesWithNull = (operator === '==' || operator === '!=') && right.kind === 'int' && right.constant === 0n;
    const [a, b] = [comparesWithNull ? this.truth(left) : this.asInt(left, at), this.asInt(right, at)];
    if (!moves || !isPointer(a)) return ints.binary(code, operator, a, b);
    const size = ints.isNeverKnown(a) ? undefined : this.sizeOf(a.type.pointee!, at);
    const long = intType(a.type.size, true);
    const scale = size === undefined ? ints.unknownInt(long) : ints.constantInt(BigInt(size), long);
    if (isPointer(b)) return ints.binary(code, '/', ints.convert(code, ints.binary(code, '-', a, b), long), scale);
    return ints.convert(code, ints.binary(code, operator, a, ints.binary(code, '*', b, scale)), a.type);
  }

  private assign({ operator, target, value, at }: ExpressionOf<'assignment'>): Value {
    const variable = target.kind === 'member' ? target.object : target;
    const local = variable.kind === 'name' ? this.local(variable.name) : undefined;
    if (!local?.write) throw new SourceFault('only local variables can be assigned to', at);
    const right = this.evaluate(value);
    const result = operator ? this.arithmetic(operator, this.evaluate(target), right, at) : right;
    local.write(result, at, target.kind === 'member' ? target.name : undefined);
    return target.kind === 'member' ? result : local.read();
  }

  private sizeOfOperand(node: Expression): ints.Int {
    const value = node.kind === 'type' ? undefined : this.inspect(() => this.evaluate(node));
    let size: number | undefined;
    if (value?.kind === 'string') size = value.value.length + 1;
    else if (value?.kind === 'reference' && value.arrayBytes !== undefined) size = value.arrayBytes;
    else if (value?.kind === 'list') {
      const first =
        value.items[0] &&
        this.sizeOfOperand(value.items[0].value.kind === 'string' ? NULL_POINTER : value.items[0].value);
      size = value.items.length * Number(first?.constant ?? 0);
    } else if (node.kind === 'name' && !this.local(node.name) && value?.kind === 'int' && ints.isNeverKnown(value)) {
      size = this.sizeOf(this.environment.type([node.name], 0), node.at);
    } else size = this.sizeOf(value ? this.typeOfValue(value) : this.typeOf(node), node.at);
    return size === undefined ? ints.unknownInt(this.unsignedLong) : ints.constantInt(BigInt(size), this.unsignedLong);
  }
}

const NULL_POINTER: Expression = { kind: 'name', at: 0, name: 'NULL' };
