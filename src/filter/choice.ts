// Combines what several filters want of one event. `true` and `false` are kept apart from tests, so that an event that
// is wholly wanted or unwanted costs nothing per record.

import type { RecordData } from '../seq/record-data.js';
import type { Moment } from '../tep/record.js';
import { negated, type Comparisons } from './comparisons.js';

/** A record that a cursor has yet to keep or drop. */
export interface Candidate extends RecordData, Moment {
  /** Whether the record before it on its CPU was kept. */
  readonly followsWanted: boolean;
}

export interface Test {
  (record: Candidate): boolean;
  /** The same test in a form that the core can run, if it has one. */
  readonly comparisons?: Comparisons | undefined;
}

/** Which records of an event are wanted: all, none, or those that pass a test. */
export type Choice = boolean | Test;

const isTest = (choice: Choice): choice is Test => typeof choice === 'function';

/** Tests a record after its cursor has kept it. It has no `followsWanted`, which only the tests of a report or a cut ask for. */
export const isChosen = (choice: Choice, record: RecordData & Moment): boolean =>
  isTest(choice) ? choice(record as Candidate) : choice;

function joined(type: 'all' | 'any', tests: Test[]): Test {
  if (tests.length === 1) return tests[0]!;
  const operands = tests.flatMap(({ comparisons }) => comparisons ?? []);
  const test = tests.reduce((a, b) =>
    type === 'all' ? (record) => a(record) && b(record) : (record) => a(record) || b(record),
  );
  return Object.assign(test, { comparisons: operands.length === tests.length ? { type, operands } : undefined });
}

export function allOf(...choices: Choice[]): Choice {
  const tests = choices.filter(isTest);
  return !choices.includes(false) && (tests.length === 0 || joined('all', tests));
}

export function anyOf(...choices: Choice[]): Choice {
  const tests = choices.filter(isTest);
  return choices.includes(true) || (tests.length > 0 && joined('any', tests));
}

export function opposite(choice: Choice): Choice {
  if (!isTest(choice)) return !choice;
  const { comparisons } = choice;
  return Object.assign((record: Candidate) => !choice(record), { comparisons: comparisons && negated(comparisons) });
}
