import { TraceSeq } from 'traceevent';
import { expect, test } from 'vitest';
import { demoEvent } from '../support/helpers.js';

function written(write) {
  const seq = new TraceSeq();
  const result = write(seq);
  return [seq.toString(), result];
}

const { tep, event, record } = demoEvent(
  [
    ['int n', 4, true],
    ['char comm[8]', 8],
    ['void * function', 8],
  ],
  '"n=%d comm=%s function=%lx", REC->n, REC->comm, REC->function',
);
tep.parseKallsyms('0000000000001000 T first\n0000000000002000 T last\n');
const sample = record({ n: -3, comm: 'ls', function: 0x1010 });

test('puts, putc and reset, past the first buffer', () => {
  const seq = new TraceSeq();
  seq.puts('é'.repeat(100_000));
  seq.putc('!');
  expect([seq.length, seq.toString().slice(-2)]).toEqual([200_001, 'é!']);
  seq.reset();
  seq.putc(65);
  expect(seq.toString()).toBe('A');
});

test.each([
  ['%d|%5d|%-5d|%05d', [-1, 42, 42, -42], '-1|   42|42   |-0042'],
  ['%u %x %#X %o', [-1, 255, 255, 8], '4294967295 ff 0XFF 10'],
  ['%llu %lld', [2n ** 64n - 1n, 2n ** 63n], '18446744073709551615 -9223372036854775808'],
  ['%s|%.2s|%5s|%c|%%', ['abc', 'abc', 'abc', 65], 'abc|ab|  abc|A|%'],
  ['%*d', [-4, 7], '7   '],
  ['%pI4', [Uint8Array.of(10, 0, 0, 1)], '10.0.0.1'],
])('printf %s', (format, values, expected) => {
  expect(written((seq) => seq.printf(format, ...values))[0]).toBe(expected);
});

test('prints one field, all, or those of a mask or a list', () => {
  expect(written((seq) => seq.printFieldContent(event.findField('comm'), sample))[0]).toBe('ls');
  expect(written((seq) => seq.printFields(event, sample))[0]).toMatch(/^ n=-3 comm=ls function=(0x)?1010$/);
  expect(written((seq) => seq.printSelectedFields(event, sample, 0b011))).toEqual([' n=-3 comm=ls', true]);
  expect(written((seq) => seq.printSelectedFields(event, sample, ['comm', 'absent']))).toEqual([' comm=ls', false]);
});

test('prints a number and a function', () => {
  expect(written((seq) => seq.printNumField('n=%lld', event, 'n', sample))).toEqual(['n=-3', true]);
  expect(written((seq) => seq.printFuncField('at %s', event, 'function', sample))).toEqual(['at first/0x10', true]);
});

test.each(['printNumField', 'printFuncField'])('%s writes about a missing field only when asked', (method) => {
  expect(written((seq) => seq[method]('%s', event, 'absent', sample))).toEqual(['', false]);
  expect(written((seq) => seq[method]('%s', event, 'absent', sample, { reportErrors: true }))).toEqual([
    '<CANT FIND FIELD absent>',
    false,
  ]);
});
