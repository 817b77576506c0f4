// What is parsed or compiled for one event is used again for others with the same text. None may print another's values.

import { checkFormats, Tep } from 'traceevent';
import { expect, test } from 'vitest';
import { buildCapture, format } from '../support/builder.js';
import { linesOf, reportOf, withTrace } from '../support/helpers.js';
import { machine } from '../support/samples.js';

/** The text of one record of each event, twice over, from a report. Each event is [fields, print format, values]. */
function textsOf(events) {
  const formats = events.map(([fields, printFormat], i) => format(`e${i}`, 100 + i, fields, printFormat));
  const records = [...formats, ...formats].map((text, i) => [i, machine.record(text, events[i % events.length][2])]);
  return withTrace(buildCapture({ formats: { demo: formats }, cpus: [records] }), (trace) =>
    linesOf(reportOf(trace))
      .slice(1)
      .map((line) => line.replace(/.* e\d+: +/, '')),
  );
}

const twice = (texts) => [...texts, ...texts];

test('the same argument reads its own field, wherever that is and whatever its type', async () => {
  const half = '"%lld", (long long)(REC->n / 2)';
  const texts = await textsOf([
    [[['int n', 4, true]], half, { n: -8 }],
    [[['unsigned int n', 4]], half, { n: -8 }],
    [
      [
        ['int before', 4],
        ['int n', 4, true],
      ],
      half,
      { before: -8, n: 20 },
    ],
    [[['s8 n', 1, true]], half, { n: 0x80 }],
    [
      [
        ['int n', 4, true],
        ['int after', 4],
      ],
      half,
      { n: 6 },
    ],
  ]);
  expect(texts).toEqual(twice(['-4', '2147483644', '10', '-64', '3']));
});

test('the same argument follows its own conversion', async () => {
  const printed = (conversion) => [[['int n', 4, true]], `"${conversion}", REC->n + 1`, { n: 254 }];
  expect(await textsOf(['%d', '%x', '%05d', '%hhd'].map(printed))).toEqual(twice(['255', 'ff', '00255', '-1']));
});

test("a typedef has the width that each event's own fields give it", async () => {
  const cast = (size) => [
    [
      ['u64 n', 8],
      ['width_t other', size],
    ],
    '"%llx", (u64)(width_t)REC->n',
    { n: 0x1122334455n },
  ];
  expect(await textsOf([cast(2), cast(4)])).toEqual(twice(['4455', '22334455']));
});

test('events of one class have their own names and values', async () => {
  const member = (n) => [[['int n', 4]], '"%s", __print_symbolic(REC->n, { 1, "one" }, { 2, "two" })', { n }];
  expect(await textsOf([member(1), member(2), member(3)])).toEqual(twice(['one', 'two', '0x3']));
});

test('remembered texts stay right however many and however long they are', async () => {
  const names = Array.from({ length: 12 }, (_, bit) => `${bit}`.padEnd(3 + 5 * bit, '_'));
  const flags = names.map((name, bit) => `{ ${1 << bit}, "${name}" }`).join(', ');
  const text = format('flags', 100, [['u32 n', 4]], `"%s", __print_flags(REC->n, "|", ${flags})`);
  // Each value comes often enough to be worth remembering, and the later ones have longer texts.
  const values = Array.from({ length: 4095 * 12 }, (_, i) => 1 + Math.max(0, Math.floor(i / 12) - (i % 3) * 40));
  const records = values.map((n, i) => [i, Buffer.concat([machine.int(8, 100), machine.int(4, n)])]);
  const report = await withTrace(buildCapture({ formats: { demo: [text] }, cpus: [records] }), (trace) =>
    reportOf(trace),
  );
  expect(
    linesOf(report)
      .slice(1)
      .map((line) => line.split(' ').at(-1)),
  ).toEqual(values.map((n) => names.filter((_, bit) => n & (1 << bit)).join('|')));
});

test('a problem is placed in its own format, though another has the same argument elsewhere', () => {
  const tep = new Tep();
  const texts = ['"%d", MISSING', '"%d and %d", REC->n, MISSING'].map((print, i) =>
    format(`e${i}`, 100 + i, [['int n', 4]], print),
  );
  for (const text of texts) tep.parseEvent('demo', text);
  expect(checkFormats(tep).map(({ line, column }) => [line, column])).toEqual(
    texts.map((text) => [11, text.split('\n')[10].indexOf('MISSING') + 1]),
  );
});
