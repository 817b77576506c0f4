// The expression compiler against a plain bigint model of C's integers (C17 6.3.1 and 6.5).

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { demoEvent } from '../support/helpers.js';

const typeOf = (name, bits, signed) => ({ name, bits, signed });
const INT = typeOf('int', 32, true);
const typesFor = (longSize) =>
  Object.entries({ char: 8, short: 16, int: 32, long: 8 * longSize, 'long long': 64 }).flatMap(([name, bits]) => [
    typeOf(`signed ${name}`, bits, true),
    typeOf(`unsigned ${name}`, bits, false),
  ]);

const as = (type, value) => ({ type, value: (type.signed ? BigInt.asIntN : BigInt.asUintN)(type.bits, value) });
const promoted = (type) => (type.bits < 32 ? INT : type);
const truth = (condition) => as(INT, BigInt(condition));

function commonType(left, right) {
  const [a, b] = [promoted(left), promoted(right)];
  return a.bits !== b.bits ? (a.bits > b.bits ? a : b) : a.signed ? b : a;
}

const ARITHMETIC = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
};
const COMPARISONS = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};

/** Throws a RangeError where C leaves the result undefined by a division. */
function binary(operator, a, b) {
  if (operator === '&&') return truth(a.value !== 0n && b.value !== 0n);
  if (operator === '||') return truth(a.value !== 0n || b.value !== 0n);
  const type = commonType(a.type, b.type);
  const [x, y] = [as(type, a.value).value, as(type, b.value).value];
  return operator in ARITHMETIC ? as(type, ARITHMETIC[operator](x, y)) : truth(COMPARISONS[operator](x, y));
}

const EDGES = [0n, 1n, 2n, 7n, ...[7n, 8n, 15n, 31n, 32n, 53n, 63n].flatMap((bit) => [2n ** bit - 1n, 2n ** bit])];
const anyBits = fc.oneof(fc.constantFrom(...EDGES, ...EDGES.map((edge) => -edge)), fc.bigInt(0n, 2n ** 64n - 1n));

/** Each expression is its C text, and its value for given fields. */
function expressions(types) {
  const node = (text, evaluate) => ({ text: `(${text})`, evaluate });
  const literal = fc.tuple(anyBits, fc.constantFrom('', 'U', 'L', 'UL', 'LL', 'ULL')).map(([bits, suffix]) => {
    const value = BigInt.asUintN(64, bits);
    const candidates = types.slice(4 + 2 * suffix.replace('U', '').length);
    const type = candidates.find((each) => !(each.signed && suffix[0] === 'U') && as(each, value).value === value);
    return node(`0x${value.toString(16)}${suffix}`, () => ({ type, value }));
  });
  const field = fc.nat(types.length - 1).map((i) => node(`REC->f${i}`, (fields) => as(types[i], fields[i])));
  const operators = fc.constantFrom(...Object.keys({ ...ARITHMETIC, ...COMPARISONS }), '&&', '||');
  return fc.letrec((tie) => ({
    any: fc.oneof(
      { maxDepth: 4, depthSize: 'large' },
      fc.oneof(field, field, literal),
      fc
        .tuple(operators, tie('any'), tie('any'))
        .map(([operator, a, b]) =>
          node(`${a.text} ${operator} ${b.text}`, (fields) => binary(operator, a.evaluate(fields), b.evaluate(fields))),
        ),
      fc.tuple(fc.constantFrom('<<', '>>'), tie('any'), tie('any')).map(([operator, a, b]) =>
        node(`${a.text} ${operator} (${b.text} & (sizeof(+${a.text}) * 8 - 1))`, (fields) => {
          const { type, value } = a.evaluate(fields);
          const count = b.evaluate(fields).value & BigInt(promoted(type).bits - 1);
          return as(promoted(type), operator === '<<' ? value << count : value >> count);
        }),
      ),
      fc.tuple(fc.constantFrom('-', '~', '!'), tie('any')).map(([operator, a]) =>
        node(operator + a.text, (fields) => {
          const { type, value } = a.evaluate(fields);
          return operator === '!' ? truth(value === 0n) : as(promoted(type), operator === '-' ? -value : ~value);
        }),
      ),
      fc
        .tuple(fc.constantFrom(...types), tie('any'))
        .map(([type, a]) => node(`(${type.name})${a.text}`, (fields) => as(type, a.evaluate(fields).value))),
      fc.tuple(tie('any'), tie('any'), tie('any')).map((parts) =>
        node(`${parts[0].text} ? ${parts[1].text} : ${parts[2].text}`, (fields) => {
          const [condition, a, b] = parts.map((part) => part.evaluate(fields));
          return as(commonType(a.type, b.type), (condition.value ? a : b).value);
        }),
      ),
    ),
  })).any;
}

test.each([
  { longSize: 8, bigEndian: false },
  { longSize: 4, bigEndian: true },
])('agrees with C where a long has $longSize bytes', (target) => {
  const types = typesFor(target.longSize);
  const declarations = types.map(({ name, bits, signed }, i) => [`${name} f${i}`, bits / 8, signed]);
  const values = fc.array(anyBits, { minLength: types.length, maxLength: types.length });
  const agrees = ({ text, evaluate }, fields) => {
    let result;
    try {
      result = evaluate(fields);
    } catch (error) {
      fc.pre(!(error instanceof RangeError));
      throw error;
    }
    const demo = demoEvent(declarations, `"%lld %d", (long long)${text}, (int)sizeof${text}`, target);
    const printed = demo.text(Object.fromEntries(fields.map((value, i) => [`f${i}`, value])));
    expect(printed, text).toBe(`${BigInt.asIntN(64, result.value)} ${result.type.bits / 8}`);
  };
  fc.assert(fc.property(expressions(types), values, agrees), { seed: 20_261_220, numRuns: 2500 });
});
