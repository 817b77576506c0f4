// The comparisons of a filter that are not arithmetic: strings, symbols and CPU masks.

import { onceForEachValue } from '../format/by-value.js';
import type { TepField } from '../format/field.js';
import type { RecordData } from '../seq/record-data.js';
import { hex } from '../seq/target.js';
import { decodeText, encodeText, toByteString } from '../seq/text.js';
import type { Moment } from '../tep/record.js';
import type { Tep } from '../tep/tep.js';
import { basicToExtended, globMatcher, regexMatcher, type Matcher } from './patterns.js';

export type RecordTest = (record: RecordData & Moment) => boolean;

/** A matcher for `==`, `~` (a glob) or `=~` (a regular expression). For `!=` and `!~` the caller negates it. */
export function matcherFor(operator: string, text: string): Matcher {
  if (operator === '=~' || operator === '!~') return regexMatcher(basicToExtended(text), { ignoreCase: true });
  if (operator !== '~') return (value) => value === text;
  // The kernel's `?` and `[...]` match one byte.
  const matches = globMatcher(toByteString(text.replace(/^!/, '')));
  const isNegated = text.startsWith('!');
  return (value) => matches(toByteString(value)) !== isNegated;
}

/** Compares bytes, so that no string is made. */
export function equalsText(field: TepField, text: string): RecordTest {
  const wanted = encodeText(text);
  return (record) => {
    const { bytes } = record;
    const start = field.startIn(record);
    const spare = field.endIn(record) - start - wanted.length;
    if (spare < 0 || (spare > 0 && bytes[start + wanted.length] !== 0)) return false;
    for (let i = 0; i < wanted.length; i++) if (bytes[start + i] !== wanted[i]) return false;
    return true;
  };
}

/** Tests the address in a field, and remembers the answer for each address. */
export function addressTest(field: TepField, test: (address: bigint) => boolean): RecordTest {
  return onceForEachValue(field, (record) => test(BigInt.asUintN(8 * field.size, field.bigint(record))));
}

/** What an address means as text: a constant string, a symbol's name, or itself. */
export function addressText(tep: Tep, address: bigint): string {
  const string = tep.findString(address);
  return string ? decodeText(string) : (tep.findFunction(address)?.name ?? `0x${hex(address)}`);
}

/** Whether an address is inside a function, which is given by any of its names or addresses. */
export function insideFunction(tep: Tep, given: string | bigint): (address: bigint) => boolean {
  const inside = typeof given === 'string' ? tep.findSymbolAddress(given) : given;
  const start = inside === undefined ? undefined : tep.findFunction(inside)?.address;
  return (address) => {
    const symbol = tep.findFunction(address);
    return symbol !== undefined && (symbol.name === given || symbol.address === start);
  };
}

export function maskTest(field: TepField, operator: string, cpus: readonly number[]): RecordTest {
  if (operator === '&') return (record) => field.cpus(record).some((cpu) => cpus.includes(cpu));
  return (record) => field.cpus(record).join() === cpus.join();
}
