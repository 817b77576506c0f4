// The core's steps against the JavaScript printer, which the kernel's own text and trace-cmd judge elsewhere.

import fc from 'fast-check';
import { Printer } from 'traceevent';
import { afterEach, expect, test, vi } from 'vitest';
import { StepKind } from '../../src/generated/core.ts';
import { StepLayout } from '../../src/ring/step-layout.ts';
import { buildCapture, format, Machine } from '../support/builder.js';
import { CAPTURES, exported } from '../support/captures.js';
import { aroundFirstDifference, data, linesOf, reportOf, withTrace } from '../support/helpers.js';

afterEach(() => vi.restoreAllMocks());

/** Runs `print` twice. The second time, the core leaves every value to its JavaScript function, and remembers none. */
async function expectTheSameWithoutTheCore(print) {
  const byCore = await print();
  const spy = vi.spyOn(StepLayout.prototype, 'membersOf').mockImplementation((value) => ({
    kind: { chomp: StepKind.Chomp, unlessMinusOne: StepKind.Literal }[value.kind] ?? StepKind.Call,
  }));
  const byJavaScript = await print();
  expect(spy).toHaveBeenCalled();
  spy.mockRestore();
  const [ours, theirs] = aroundFirstDifference(byCore, byJavaScript);
  expect(ours).toEqual(theirs);
}

const STYLES = [{}, { dialect: 'kernel' }, { raw: true }, { plugins: false, latency: true, nanoseconds: true }];

test.each(CAPTURES)('%s prints the same through the core and through JavaScript alone', async (name) => {
  for (const style of STYLES)
    await expectTheSameWithoutTheCore(() => withTrace(data(name), (trace) => reportOf(trace, style)));
  await expectTheSameWithoutTheCore(() => exported(data(name), { format: 'jsonl', symbols: true, labels: true }));
});

const NUMBERS = [
  ['s8 a', 1, true],
  ['u8 b', 1],
  ['short c', 2, true],
  ['u16 d', 2],
  ['int e', 4, true],
  ['u32 f', 4],
  ['s64 g', 8, true],
  ['u64 h', 8],
];
const FIELDS = [...NUMBERS, ['char name[12]', 12], ['__data_loc char[] path', 4], ['u16 list[4]', 8]];

const operand = fc.constantFrom(...[...'abcdefgh'].map((name) => `REC->${name}`), 'REC->list[0]', 'REC->list[3]');
const cast = fc.constantFrom('', '', '(u8)', '(s8)', '(short)', '(int)', '(unsigned)', '(long)', '(u64)', '(void *)');
const number = fc.tuple(cast, cast, operand).map((parts) => parts.join(''));
const conversion = fc.oneof(
  fc.constantFrom('%p', '%px', '%ps', '%pS'),
  fc
    .tuple(
      fc.constantFrom('', '', '', '02', '08', '016', '020', '5', '-5', '#', '+', '.3'),
      fc.constantFrom('', '', 'hh', 'h', 'l', 'll', 'z'),
      fc.constantFrom(...'duxxoXi'),
    )
    .map((parts) => `%${parts.join('')}`),
);
const text = fc.oneof(
  fc.constantFrom('REC->name', '__get_str(path)'),
  number.map((value) => `${value} & 1 ? REC->name : "none"`),
  operand.map((value) => `__print_flags(${value}, "|", { 1, "A" }, { 6, "B" })`),
  operand.map((value) => `__print_symbolic(${value}, { 0, "zero" }, { 1, "one" })`),
);
const piece = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(conversion, number) },
  fc.tuple(
    conversion,
    fc.tuple(number, operand).map((pair) => pair.join(' + ')),
  ),
  fc.tuple(fc.constantFrom('%s', '%s', '%8s', '%.3s'), text),
  fc.tuple(
    conversion,
    fc
      .tuple(
        fc.constantFrom(...'fgh'),
        fc.constantFrom('-1', '-1UL', '-1U'),
        number,
        fc.constantFrom('0', '(u64)0', '0U'),
      )
      .map(([name, minusOne, usual, zero]) => `REC->${name} != ${minusOne} ? ${usual} : ${zero}`),
  ),
);
const literal = fc.constantFrom('', ' ', ' x=', ' a literal that is longer than a step of the core can hold=');
const printFormat = fc
  .array(fc.tuple(literal, piece), { minLength: 1, maxLength: 8 })
  .map((pieces) =>
    [`"${pieces.map(([before, [spec]]) => before + spec).join('')}"`, ...pieces.map(([, [, value]]) => value)].join(
      ', ',
    ),
  );

const bits = fc.oneof(
  fc.bigInt(-3n, 3n),
  fc.tuple(fc.bigInt(0n, 19n), fc.bigInt(-1n, 0n)).map(([power, step]) => 10n ** power + step),
  fc.tuple(fc.bigInt(0n, 63n), fc.bigInt(-1n, 0n)).map(([power, step]) => 2n ** power + step),
  fc.bigInt(0n, 2n ** 64n - 1n),
);
const word = fc.constantFrom(
  '',
  'a',
  'eleven char',
  'twelve chars',
  'naïve',
  'a path that is longer than sixteen bytes',
);
const values = fc.record({
  ...Object.fromEntries([...'abcdefgh', 'list'].map((name) => [name, bits])),
  name: word,
  path: word,
});
const machine = fc
  .record({ bigEndian: fc.boolean(), longSize: fc.constantFrom(4, 8) })
  .map((each) => new Machine(each));

test('random formats print the same through the core as compiled whole', async () => {
  const agrees = (machine, printFormat, samples, style) => {
    const formatText = format('demo', 100, FIELDS, printFormat);
    // Each record comes twice, so that remembered text is used too.
    const records = [...samples, ...samples].map((sample, i) => [
      999_999_000 + 499 * i,
      machine.record(formatText, sample),
    ]);
    const kallsyms = '00000100 T start\n00100000 T middle\n80000000 T end\n';
    return withTrace(buildCapture({ machine, formats: { demo: [formatText] }, cpus: [records], kallsyms }), (trace) => {
      const printer = new Printer(trace.tep, style);
      const lines = [...trace.records()].map((record) => printer.line(record));
      expect(linesOf(reportOf(trace, style)).slice(-records.length)).toEqual(lines);
    });
  };
  const samples = fc.array(values, { minLength: 6, maxLength: 6 });
  const property = fc.asyncProperty(machine, printFormat, samples, fc.constantFrom(...STYLES), agrees);
  await fc.assert(property, { seed: 14, numRuns: 600 });
});
