import { expect, test } from 'vitest';
import { runCase, targetOf, TARGETS } from './support/fuzz-targets.js';
import { demoEvent } from './support/helpers.js';
import { sampleBtf } from './support/samples.js';

const CASES = Array.from({ length: 3200 }, (_, number) => number);

test.each(Object.keys(TARGETS))('mutations end in a result or a typed error: %s', async (target) => {
  for (const number of CASES.filter((each) => targetOf(each) === target))
    await expect(runCase(number), `case ${number}`).resolves.toBeUndefined();
});

test('a BTF member that lies far outside its struct is unknown', () => {
  const { tep, text } = demoEvent([['u64 n', 8]], '"%d", ((struct thing *)&REC->n)->count');
  tep.loadBtf(sampleBtf({ memberOffset: 2 ** 31 }));
  expect(text({ n: 1 })).toBe('?');
});
