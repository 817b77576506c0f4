import fc from 'fast-check';
import { EventFilter } from 'traceevent';
import { expect, test } from 'vitest';
import { demoEvent } from '../support/helpers.js';

const { tep, event, record } = demoEvent([
  ['s8 a', 1, true],
  ['u32 b', 4],
  ['s64 c', 8, true],
  ['u64 d', 8],
  ['__data_loc char[] s', 4],
]);
const RUNS = { seed: 4, numRuns: 2000 };

const bits = fc.oneof(
  fc.bigInt(-3n, 3n),
  fc.constantFrom(2n ** 31n, 2n ** 32n, 2n ** 63n),
  fc.bigInt(0n, 2n ** 64n - 1n),
);
const word = fc.constantFrom('', 'a', 'ab', 'a"b', 'a\\b');
const grouped = (parts) => parts.map(([text, isGrouped]) => (isGrouped ? `(${text})` : text));
const operand = (inner) => fc.tuple(inner, fc.boolean());
const joined = (inner, operators) =>
  fc
    .tuple(operand(inner), operand(inner), fc.constantFrom(...operators.split(' ')))
    .map(([a, b, operator]) => grouped([a, b]).join(` ${operator} `));

const { rule } = fc.letrec((tie) => ({
  number: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.constantFrom('a', 'b', 'c', 'd', 'CPU'), bits.map(String)),
    joined(tie('number'), '+ - * & | ^ == != < <= > >='),
    fc.tuple(tie('number'), fc.constantFrom('/ 7', '% 7', '<< 33', '>> 33')).map(([a, rest]) => `(${a} ${rest})`),
    fc.tuple(fc.constantFrom('-', '~', '!'), tie('number')).map(([operator, a]) => `${operator}(${a})`),
  ),
  rule: fc.oneof(
    { maxDepth: 3 },
    tie('number'),
    fc.tuple(fc.constantFrom('==', '!='), word).map(([operator, text]) => `s ${operator} ${JSON.stringify(text)}`),
    joined(tie('rule'), '&& ||'),
    tie('rule').map((text) => `!(${text})`),
  ),
}));

/** docs/filters.md, done plainly: each value is a bigint, and whether it is unsigned. */
function evaluate(node, sample) {
  const made = (value, unsigned = false) => ({
    value: (unsigned ? BigInt.asUintN : BigInt.asIntN)(64, BigInt(value)),
    unsigned,
  });
  if (node.type === 'boolean' || node.type === 'number') return made(node.value, node.value >= 2n ** 63n);
  if (node.type === 'string') return node;
  if (node.type === 'field' && node.name === 's') return { value: sample.fields.s };
  if (node.type === 'field')
    return made(node.name === 'CPU' ? sample.cpu : sample.fields[node.name], node.name === 'd');
  if (node.type === 'unary') {
    const { value, unsigned } = evaluate(node.operand, sample);
    return node.operator === '!' ? made(!value) : node.operator === '-' ? made(-value) : made(~value, unsigned);
  }
  const [left, right] = [evaluate(node.left, sample), evaluate(node.right, sample)];
  const [x, y, unsigned] = [left.value, right.value, left.unsigned || right.unsigned];
  if (typeof x === 'string') return made((x === y) === (node.operator === '=='));
  const [p, q] = [made(x, unsigned).value, made(y, unsigned).value];
  const tests = { '==': p === q, '!=': p !== q, '<': x < y, '<=': x <= y, '>': x > y, '>=': x >= y };
  const truth = { ...tests, '&&': Boolean(x && y), '||': Boolean(x || y) }[node.operator];
  if (truth !== undefined) return made(truth);
  if (node.operator === '<<' || node.operator === '>>')
    return made(node.operator === '<<' ? x << y : x >> y, left.unsigned);
  if (node.operator === '/' || node.operator === '%') return made(node.operator === '/' ? p / q : p % q, unsigned);
  return made({ '+': p + q, '-': p - q, '*': p * q, '&': p & q, '|': p | q, '^': p ^ q }[node.operator], unsigned);
}

/** Without parentheses a shift's count or a divisor can become a whole expression, where C's result is undefined. */
const isDefined = (node) =>
  node.type === 'unary'
    ? isDefined(node.operand)
    : node.type !== 'binary' ||
      (isDefined(node.left) &&
        (/^(<<|>>|[/%])$/.test(node.operator) ? node.right.type === 'number' : isDefined(node.right)));

test('a compiled predicate agrees with a plain evaluation of its tree', () => {
  const values = fc.record({ a: bits, b: bits, c: bits, d: bits, s: word });
  const agrees = (text, fields, cpu) => {
    const [filter, sample] = [new EventFilter(tep, `demo: ${text}`), record(fields, { cpu })];
    fc.pre(isDefined(filter.tree(event)));
    expect(filter.match(sample)).toBe(evaluate(filter.tree(event), sample).value ? 'match' : 'miss');
  };
  fc.assert(fc.property(rule, values, fc.nat(3), agrees), RUNS);
});

test('a rule survives printing and parsing', () => {
  const survives = (text) => {
    const filter = new EventFilter(tep, `demo: ${text}`);
    expect(new EventFilter(tep, String(filter)).tree(event)).toEqual(filter.tree(event));
  };
  fc.assert(fc.property(rule, survives), RUNS);
});
