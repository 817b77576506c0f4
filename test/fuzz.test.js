import { EventFilter } from 'traceevent';
import { expect, test } from 'vitest';
import { runCase, targetOf, TARGETS } from './support/fuzz-targets.js';
import { demoEvent, thrownBy } from './support/helpers.js';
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

test('a filter of many megabytes is refused before it is cut into tokens', () => {
  const { tep } = demoEvent([['u64 n', 8]]);
  const error = thrownBy(() => new EventFilter(tep, `demo: ${'n || '.repeat(4_000_000)}n`));
  expect(error).toMatchObject({ code: 'LIMIT', message: expect.stringContaining('longer than') });
});
