import { Tep } from 'traceevent';
import { expect, test } from 'vitest';

function symbolsOf(kallsyms) {
  const tep = new Tep();
  tep.parseKallsyms(kallsyms);
  return Array.from(tep.listFunctions(), ({ address, name }) => [address, name]);
}

test('megabytes of symbols in no order come out by address, with every bit of it counted', () => {
  const symbols = Array.from({ length: 70_000 }, (_, i) => [
    BigInt.asUintN(64, BigInt(i + 1) * 0x9e3779b97f4a7c15n),
    `name_${i}`.padEnd(i % 60, 'x'),
  ]);
  const text = symbols.map(([address, name]) => `${address.toString(16)} T ${name}\n`).join('');
  expect(symbolsOf(text)).toEqual(symbols.toSorted(([a], [b]) => (a < b ? -1 : 1)));
});

test('lines that name no code, or are no symbols, are passed over', () => {
  const lines = [
    '0000000000000000 T hidden',
    '10 A absolute',
    '20 t $x',
    '30 t .L12',
    '  4A\tT  spaced',
    '10000000000000050 T too_many_digits',
    '60 TT two_letters',
    'text',
    '',
    '70 t in_module\t[mod]',
    '80 T without_newline',
  ];
  expect(symbolsOf(lines.join('\n'))).toEqual([
    [0x4an, 'spaced'],
    [0x70n, 'in_module'],
    [0x80n, 'without_newline'],
  ]);
});
