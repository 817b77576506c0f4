// A predicate that is bound to an event, as one JavaScript condition.
//
// Arithmetic is C's on 64 bits: unsigned if an operand is an unsigned 64-bit field or a literal of 2^63 or more.
// Ordering compares true values, so -1 is below every unsigned number; equality compares the 64 bits.

import { onceForEachValue } from '../format/by-value.js';
import { INT, S64, U64 } from '../format/c-types.js';
import { Code } from '../format/code.js';
import type { TepEvent } from '../format/event.js';
import * as ints from '../format/integers.js';
import type { RecordData } from '../seq/record-data.js';
import type { Moment } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import { isEquality, kindOf, labelOf } from './bind.js';
import { asFieldBits } from './cast-literals.js';
import type { Test } from './choice.js';
import { comparisonsOf } from './comparisons.js';
import {
  addressTest,
  addressText,
  equalsText,
  insideFunction,
  maskTest,
  matcherFor,
  type RecordTest,
} from './text-tests.js';
import type { FilterNode } from './tree.js';

export type Predicate = RecordTest & Pick<Test, 'comparisons'>;

type Binary = FilterNode & { type: 'binary' };

class PredicateCompiler {
  readonly code = new Code();

  constructor(
    private readonly tep: Tep,
    private readonly event: TepEvent,
  ) {}

  /** A JavaScript condition. One that divides by zero is false. */
  condition(node: FilterNode): string {
    const { code } = this;
    if (node.type === 'unary' && node.operator === '!') return `!(${this.condition(node.operand)})`;
    if (node.type === 'binary' && (node.operator === '&&' || node.operator === '||')) {
      const result = code.variable(this.condition(node.left));
      const right = code.capture(() => this.condition(node.right));
      code.emit(`if (${node.operator === '&&' ? '' : '!'}${result}) { ${right.source} ${result} = ${right.result}; }`);
      return result;
    }
    const value = this.number(node);
    return value.unknown ? `!(${value.unknown}) && ${ints.isNonZero(value)}` : ints.isNonZero(value);
  }

  private number(node: FilterNode): ints.Int {
    const value = this.unwidened(node);
    return value.type.size === 8 ? value : ints.convert(this.code, value, S64);
  }

  private unwidened(node: FilterNode): ints.Int {
    const { code } = this;
    switch (node.type) {
      case 'boolean':
      case 'number':
        return ints.constantInt(BigInt(node.value), BigInt(node.value) >> 63n ? U64 : S64);
      case 'field': {
        const field = this.event.findAnyField(node.name);
        if (!field) return ints.computed(code, INT, 'r.cpu');
        return ints.load(code, field.declaration.element, `o + ${field.offset}`, this.tep.bigEndian);
      }
      case 'unary': {
        if (node.operator === '!') return ints.fromCondition(code, this.condition(node));
        const result = ints.unary(code, node.operator, this.number(node.operand));
        return node.operator === '-' ? ints.convert(code, result, S64) : result;
      }
      case 'binary':
        return this.binary(node);
      default:
        throw new Error(`a ${node.type} was bound as a number`);
    }
  }

  private binary(node: Binary): ints.Int {
    const { code } = this;
    const { operator, left, right } = node;
    if (operator === '&&' || operator === '||') return ints.fromCondition(code, this.condition(node));
    const negation = operator === '!=' || operator === '!~' ? '!' : '';
    const test = this.recordTest(node);
    if (test) return ints.fromCondition(code, negation + code.call(test, 'r'));
    const a = this.number(left);
    if (right.type === 'cpus') {
      const members = new Set(operator === '&' || right.cpus.length === 1 ? right.cpus : []);
      return ints.fromCondition(
        code,
        `${negation}(${a.high} === 0 && ${code.constant(members)}.has(${a.low}))`,
        a.unknown,
      );
    }
    const b = this.number(isEquality(operator) ? asFieldBits(left, right, this.event) : right);
    const result = ints.binary(code, operator, a, b);
    if (!ints.isComparison(operator) || isEquality(operator) || a.type.signed === b.type.signed) return result;
    const whenNegative = operator.startsWith('<') === a.type.signed;
    return ints.fromCondition(
      code,
      `(${(a.type.signed ? a : b).high} < 0 ? ${whenNegative} : ${ints.isNonZero(result)})`,
      result.unknown,
    );
  }

  private recordTest({ operator, left, right }: Binary): RecordTest | undefined {
    const { tep, event } = this;
    if (left.type !== 'field' && left.type !== 'string') return undefined;
    const kind = kindOf(left, event);
    const field = left.type === 'field' ? event.findAnyField(left.name) : undefined;
    if (kind === 'mask' && right.type === 'cpus') return maskTest(field!, operator, right.cpus);
    if (kind === 'function' && (right.type === 'string' || right.type === 'number')) {
      return addressTest(field!, insideFunction(tep, right.value));
    }
    if (right.type !== 'string') {
      const [a, b] = kind === 'text' ? [this.text(left), this.text(right)] : [];
      return a && b && ((record) => a(record) === b(record));
    }
    if (kind === 'text' && field && isEquality(operator)) return equalsText(field, right.value);
    const matches = matcherFor(operator, right.value);
    if (kind === 'number') {
      const label = labelOf(field!);
      if (label) return onceForEachValue(field!, (record) => matches(label.text(record)));
      return addressTest(field!, (address) => matches(addressText(tep, address)));
    }
    const text = this.text(left);
    // A task makes many records in a row, so the last answer nearly always holds.
    let last = { text: '', result: matches('') };
    return (record) => {
      const value = text(record);
      if (value !== last.text) last = { text: value, result: matches(value) };
      return last.result;
    };
  }

  private text(node: FilterNode): (record: RecordData & Moment) => string {
    const { tep, event } = this;
    if (node.type !== 'field') return () => (node.type === 'string' ? node.value : '');
    const field = event.findAnyField(node.name);
    if (field) return (record) => field.text(record);
    const pidOf = (record: RecordData) => event.shape.pid?.low(record) ?? -1;
    return node.name === 'COMM'
      ? (record) => tep.commFromPid(pidOf(record))
      : (record) => tep.commAt(pidOf(record), record);
  }
}

export function compilePredicate(tep: Tep, event: TepEvent, bound: FilterNode): Predicate {
  const compiler = new PredicateCompiler(tep, event);
  compiler.code.emit('const v = r.view, o = r.start;');
  compiler.code.emit(`return ${compiler.condition(bound)};`);
  return Object.assign(compiler.code.buildApart<RecordTest>('r'), { comparisons: comparisonsOf(bound, event) });
}
