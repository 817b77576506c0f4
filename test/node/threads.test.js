// `sliceBlocks` makes a small capture split as a large one does.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { exportTrace, writeReport } from 'traceevent';
import { afterAll, describe, expect, test } from 'vitest';
import { data, SCHED, scratch, withTrace } from '../support/helpers.js';
import { busyCpus, captureOf } from '../support/samples.js';

const folder = scratch();
afterAll(folder.remove);

const bytes = captureOf(busyCpus(4, 60_000));
const LONG = folder.write('long.dat', bytes);
const DAMAGED = folder.write('damaged.dat', Buffer.from(bytes).fill(0xff, 3_000_000, 3_020_000));

async function digest(produce) {
  const hash = createHash('sha256');
  // A slow reader gives the workers time to start.
  let pauses = 3;
  await produce((chunk) => (hash.update(chunk), pauses-- > 0 && new Promise((resolve) => setTimeout(resolve, 150))));
  return hash.digest('hex');
}

async function expectSame(path, work) {
  const run = (threads) => withTrace(path, async (trace, warnings) => [await work(trace), warnings], { threads });
  expect(await run(3)).toEqual(await run(1));
}

describe('one thread and several give the same', () => {
  test.each([
    [LONG, {}],
    [LONG, { dialect: 'kernel', filter: 'tick: n & 1' }],
    [LONG, { timeDifferences: true }],
    [DAMAGED, {}],
    [SCHED, { wakeups: true }],
    [data('i386-6.1/wide.dat'), {}],
    [data('i386-6.1/graph.dat'), {}],
    [data('s390x-6.1/lost.dat'), { nanoseconds: true }],
  ])('report %#', (path, options) =>
    expectSame(path, (trace) => digest((write) => writeReport(trace, write, { ...options, sliceBlocks: 1 }))),
  );

  test("report through a user's handler that counts", () =>
    expectSame(LONG, (trace) => {
      let count = 0;
      trace.tep.registerEventHandler({ name: 'tick' }, (seq) => seq.printf('%d', count++));
      return digest((write) => writeReport(trace, write, { sliceBlocks: 1 }));
    }));

  test.each(['jsonl', 'csv'])('%s', (format) =>
    expectSame(LONG, (trace) => digest((out) => exportTrace(trace, { format, out, sliceBlocks: 1 }))),
  );

  test.each(['parquet', 'arrow'])('%s', (format) =>
    expectSame(LONG, async (trace) => {
      const paths = await exportTrace(trace, { format, out: folder.path(format), force: true, sliceBlocks: 1 });
      return paths.sort().map((path) => createHash('sha256').update(readFileSync(path)).digest('hex'));
    }),
  );

  test('statistics and histograms', () =>
    expectSame(LONG, async (trace) => [
      await trace.stats({ sliceBlocks: 1 }),
      String(await trace.histogram('keys=n.log2,common_cpu:vals=n', { events: 'tick', sliceBlocks: 1 })),
    ]));
});
