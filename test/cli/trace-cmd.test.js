import { readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { cli, data, scratch } from '../support/helpers.js';
import { REFERENCE_CASES, summary } from '../support/reference-cases.js';

const answers = JSON.parse(readFileSync(data('trace-cmd.json'), 'utf8'));
const folder = scratch();
afterAll(folder.remove);

test.each(REFERENCE_CASES)('prints as trace-cmd does: $title', ({ title, input, flags }) => {
  folder.write('trace.dat', input);
  const { stdout, stderr, status } = cli(['report', ...flags], { cwd: folder.root });
  expect({ text: summary(stdout), stderr, status }).toEqual({ text: answers[title], stderr: '', status: 0 });
});
