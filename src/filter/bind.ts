// Checks a predicate's types against one event's fields.
// A test of a field that the event lacks, or has with another type, is false.

import type { TepEvent } from '../format/event.js';
import { canBeAddress } from '../format/field-uses.js';
import type { TepField } from '../format/field.js';
import { orFault, SourceFault } from '../format/syntax.js';
import type { Label, Tep } from '../tep/tep.js';
import { FALSE, filterText, isMatchOperator, sourceIndexes, TRUE, type FilterNode } from './tree.js';

/** What kind of value a part of a predicate has. */
export type ValueKind = 'number' | 'function' | 'text' | 'mask' | 'cpus';

/** A name that the event lacks, which is an error only if all the selected events do. */
export class MissingField extends SourceFault {
  constructor(readonly node: FilterNode & { type: 'field' }) {
    super(`no selected event has a field '${node.name}'`, sourceIndexes.get(node) ?? 0, 'UNKNOWN_FIELD');
  }
}

/**
 * What every record has beside its fields. `COMM` is libtraceevent's: the name on the record's line, which is the
 * task's last. `common_comm` is the kernel's: the name that the task had at that moment.
 */
export const GENERIC_KINDS: ReadonlyMap<string, ValueKind> = new Map([
  ['CPU', 'number'],
  ['COMM', 'text'],
  ['common_comm', 'text'],
]);

export const labelOf = (field: TepField): Label | undefined =>
  (field.event.host as Tep).labelsOf(field.event).find((label) => label.field === field);
export const isEquality = (operator: string): boolean => operator === '==' || operator === '!=';

function fieldKind(node: FilterNode & { type: 'field' }, event: TepEvent): ValueKind {
  const field = event.findAnyField(node.name);
  const generic = GENERIC_KINDS.get(node.name);
  if (!field && !node.function && generic) return generic;
  if (!field) throw new MissingField(node);
  const isAddress = field.kind === 'number' && field.size >= event.host.longSize;
  if (node.function && !isAddress) throw new SourceFault(`${node.name} is not a pointer`, sourceIndexes.get(node) ?? 0);
  if (field.kind === 'number') return node.function ? 'function' : 'number';
  return field.elementSize === 1 ? 'text' : 'mask';
}

/** A number stands for its label, or else for the symbol or constant string that it points to. */
function standsForText(node: FilterNode, event: TepEvent): boolean {
  const field = node.type === 'field' ? event.findAnyField(node.name) : undefined;
  return field !== undefined && (labelOf(field) !== undefined || canBeAddress(field));
}

/** Whether the operator can take operands of these kinds. */
function accepts(node: FilterNode & { type: 'binary' }, left: ValueKind, right: ValueKind, event: TepEvent): boolean {
  const { operator } = node;
  const isLiteral = node.right.type === 'string';
  const comparesText = isEquality(operator) || isMatchOperator(operator);
  if (isLiteral && left === 'number') return comparesText && standsForText(node.left, event);
  if (isMatchOperator(operator)) return isLiteral && left === 'text';
  if (right === 'cpus') return (isEquality(operator) || operator === '&') && (left === 'mask' || left === 'number');
  if (left === 'function') return isEquality(operator) && (isLiteral || node.right.type === 'number');
  if (right === 'text') return isEquality(operator) && left === 'text';
  return left === 'number' && right === 'number';
}

const KIND_NAMES: Record<ValueKind, string> = {
  number: 'a number',
  function: 'a function',
  text: 'a string',
  mask: 'an array',
  cpus: 'a set of CPUs',
};

/** The kind of value that a node has. Throws if the event lacks a field, or an operator cannot take its operands. */
export function kindOf(node: FilterNode, event: TepEvent): ValueKind {
  if (node.type === 'field') return fieldKind(node, event);
  if (node.type === 'string' || node.type === 'cpus') return node.type === 'string' ? 'text' : 'cpus';
  if (node.type === 'unary') needNumber(node.operand, event);
  if (node.type === 'binary') {
    const [left, right] = [kindOf(node.left, event), kindOf(node.right, event)];
    if (!accepts(node, left, right, event)) {
      const isPlainNumber =
        left === 'number' &&
        node.left.type === 'field' &&
        node.right.type === 'string' &&
        !standsForText(node.left, event);
      const reason = isPlainNumber ? `: ${filterText(node.left)} has no label, and is not an address` : '';
      const message = `'${node.operator}' cannot take ${KIND_NAMES[left]} and ${KIND_NAMES[right]}${reason}`;
      throw new SourceFault(message, sourceIndexes.get(node) ?? 0);
    }
  }
  return 'number';
}

function needNumber(node: FilterNode, event: TepEvent): void {
  const kind = kindOf(node, event);
  if (kind !== 'number')
    throw new SourceFault(`${filterText(node)} is ${KIND_NAMES[kind]}, not a condition`, sourceIndexes.get(node) ?? 0);
}

const isLogical = (node: FilterNode): boolean =>
  (node.type === 'binary' && (node.operator === '&&' || node.operator === '||')) ||
  (node.type === 'unary' && node.operator === '!');

/** The tests that `&&`, `||` and `!` join. */
export function testsOf(node: FilterNode): FilterNode[] {
  if (!isLogical(node)) return [node];
  return node.type === 'binary'
    ? [...testsOf(node.left), ...testsOf(node.right)]
    : testsOf((node as { operand: FilterNode }).operand);
}

/** Why a test cannot be made on this event, if it cannot. */
export function faultOf(test: FilterNode, event: TepEvent): SourceFault | undefined {
  return orFault(() => void needNumber(test, event));
}

/** The predicate without the tests that are always false for this event. */
export function bind(node: FilterNode, event: TepEvent): FilterNode {
  if (node.type === 'unary' && isLogical(node)) {
    const operand = bind(node.operand, event);
    return operand.type === 'boolean' ? (operand.value ? FALSE : TRUE) : { ...node, operand };
  }
  if (node.type !== 'binary' || !isLogical(node)) return faultOf(node, event) ? FALSE : node;
  const [left, right] = [bind(node.left, event), bind(node.right, event)];
  const decides = node.operator === '||';
  if (left.type === 'boolean') return left.value === decides ? left : right;
  if (right.type === 'boolean') return right.value === decides ? right : left;
  return { ...node, left, right };
}
