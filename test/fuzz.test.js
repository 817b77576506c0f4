import { expect, test } from 'vitest';
import { runCase, targetOf, TARGETS } from './support/fuzz-targets.js';

const CASES = Array.from({ length: 3200 }, (_, number) => number);

test.each(Object.keys(TARGETS))('mutations end in a result or a typed error: %s', async (target) => {
  for (const number of CASES.filter((each) => targetOf(each) === target))
    await expect(runCase(number), `case ${number}`).resolves.toBeUndefined();
});
