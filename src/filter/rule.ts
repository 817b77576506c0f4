// A whole filter string, `events: predicate`, checked against a Tep.

import { caretError, TraceEventError } from '../errors.js';
import type { TepEvent } from '../format/event.js';
import { SourceFault } from '../format/syntax.js';
import { LIMITS } from '../limits.js';
import { parsePredicate } from './grammar.js';
import { savedText } from '../seq/text.js';
import { suggestion } from '../suggest.js';
import type { Tep } from '../tep/tep.js';
import { faultOf, GENERIC_KINDS, MissingField, testsOf } from './bind.js';
import { castLiterals } from './cast-literals.js';
import { findEvents, splitPatterns } from './event-patterns.js';
import { matcherFor } from './text-tests.js';
import { isMatchOperator, sourceIndexes, TRUE, type FilterNode } from './tree.js';

export interface Rule {
  readonly events: readonly TepEvent[];
  readonly predicate: FilterNode;
}

/** The kernel's names for what every record has, which count when no selected event has such a field. */
const GENERIC_FIELDS = new Map(Object.entries({ cpu: 'CPU', common_cpu: 'CPU', comm: 'common_comm' }));

/** No name or pattern of events holds one of these. */
const OPERATOR = /[=<>~&]|^\s*!/;

function* nodesOf(node: FilterNode): Generator<FilterNode> {
  for (const stack = [node]; stack.length > 0;) {
    const next = stack.pop()!;
    yield next;
    if (next.type === 'unary') stack.push(next.operand);
    if (next.type === 'binary') stack.push(next.right, next.left);
  }
}

/** Runs `check`, and gives any error that it throws this index in the filter, for the caret. */
function faultAt<Result>(index: number, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof TraceEventError)) throw error;
    throw new SourceFault(
      error.message,
      index,
      error.code === 'UNKNOWN_EVENT' || error.code === 'LIMIT' ? error.code : 'SYNTAX',
    );
  }
}

/** Throws for a field that no event has, and renames the kernel's generic fields to ours. */
function checkNames(tep: Tep, predicate: FilterNode, events: readonly TepEvent[]): void {
  for (const node of nodesOf(predicate)) {
    if (node.type !== 'field' || GENERIC_KINDS.has(node.name)) continue;
    if (events.some((event) => event.findAnyField(node.name))) continue;
    const generic = GENERIC_FIELDS.get(node.name);
    if (generic) {
      Object.assign(node, { name: generic });
      continue;
    }
    const names = events.flatMap((event) => [...event.fields, ...event.commonFields].map(({ name }) => name));
    const event = node === predicate && tep.findEventByName(node.name);
    const hint = event
      ? `; for the event, write '${event.system}/${event.name}'`
      : suggestion(node.name, [...names, 'CPU', 'COMM']);
    const { message, at: index, code } = new MissingField(node);
    throw new SourceFault(message + (hint || '; a string needs quotes'), index, code);
  }
}

/** Throws for a bad pattern, or for a function that kallsyms does not have. */
function checkValues(tep: Tep, predicate: FilterNode): void {
  for (const node of nodesOf(predicate)) {
    if (node.type !== 'binary' || node.right.type !== 'string') continue;
    const { operator, left, right } = node;
    const index = sourceIndexes.get(right) ?? 0;
    if (isMatchOperator(operator)) faultAt(index, () => matcherFor(operator, right.value));
    if (left.type === 'field' && left.function && tep.findSymbolAddress(right.value) === undefined) {
      throw new SourceFault(`kallsyms has no function '${right.value}'`, index);
    }
  }
}

/** Throws for a test that none of the events can make. */
function checkTypes(predicate: FilterNode, events: readonly TepEvent[]): void {
  for (const test of testsOf(predicate)) {
    if (events.some((event) => !faultOf(test, event))) continue;
    const faults = events.map((event) => faultOf(test, event)!);
    const mismatch = faults.find((fault) => !(fault instanceof MissingField));
    throw (
      mismatch ?? new SourceFault('no selected event has all the fields of this test', faults[0]!.at, 'UNKNOWN_FIELD')
    );
  }
}

function checkedPredicate(tep: Tep, text: string, start: number, events: readonly TepEvent[]): FilterNode {
  if (text.slice(start).trim() === '') return TRUE;
  // Blanks in place of the event list keep each token's index.
  const predicate = parsePredicate(' '.repeat(start) + text.slice(start));
  checkNames(tep, predicate, events);
  checkTypes(predicate, events);
  checkValues(tep, predicate);
  return predicate;
}

function eventsOf(tep: Tep, list: string): TepEvent[] {
  const events = new Set<TepEvent>();
  let index = 0;
  for (const pattern of splitPatterns(list)) {
    const name = pattern.trim();
    const start = index + pattern.indexOf(name);
    if (name === '') throw new SourceFault('expected the name of an event', start);
    if (OPERATOR.test(name)) {
      throw new SourceFault("expected events and a colon first, as in 'sched_switch: prev_pid == 0'", start);
    }
    for (const event of faultAt(start, () => findEvents(tep, name))) events.add(event);
    index += pattern.length + 1;
  }
  return [...events];
}

/** Runs `parse` on the text of a filter, and turns its faults into errors with a caret. */
function withCaret<Result>(input: string | Uint8Array, parse: (text: string) => Result): Result {
  const text = savedText(input).replace(/\0$/, '');
  try {
    if (text.length > LIMITS.filterLength)
      throw new SourceFault(`the filter is longer than the limit of ${LIMITS.filterLength} characters`, 0, 'LIMIT');
    if (text.includes('\0')) throw new SourceFault('there is text after a NUL', text.indexOf('\0'));
    return parse(text);
  } catch (error) {
    throw error instanceof SourceFault ? caretError(error.code, error.message, text, error.at) : error;
  }
}

/** Throws a ParseError, with a caret under the mistake. */
export function parseRule(tep: Tep, input: string | Uint8Array): Rule {
  return withCaret(input, (text) => {
    const colon = text.includes(':') ? text.indexOf(':') : text.length;
    const events = eventsOf(tep, text.slice(0, colon));
    return { events, predicate: checkedPredicate(tep, text, colon + 1, events) };
  });
}

/** Whether a filter starts with its condition, and not with events and a colon. */
export const isBareCondition = (text: string): boolean => OPERATOR.test(text.split(':', 1)[0]!);

/** A condition alone, for events that were named elsewhere. */
export function parseBareCondition(tep: Tep, events: readonly TepEvent[], input: string): FilterNode {
  return withCaret(input, (text) => checkedPredicate(tep, text, 0, events));
}

/** A histogram's `if`: a predicate alone, for one event, with its numbers cast as the kernel casts them. */
export function parseCondition(tep: Tep, event: TepEvent, input: string): FilterNode {
  return withCaret(input, (text) => castLiterals(checkedPredicate(tep, text, 0, [event]), event));
}
