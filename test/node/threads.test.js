import { createCipheriv } from 'node:crypto';
import { compress } from '@bokuweb/zstd-wasm';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { BlockRing } from '../../src/node/block-rings.ts';
import { ThreadedReadAhead } from '../../src/node/read-ahead.ts';
import { buildCapture, format } from '../support/builder.js';
import { scratch, withTrace } from '../support/helpers.js';
import { machine } from '../support/samples.js';

const folder = scratch();
afterAll(folder.remove);
afterEach(async () => {
  vi.restoreAllMocks();
  // Workers that are still running would count against the limit in the next test.
  await vi.waitUntil(() => process.report.getReport().workers.length === 0, 60_000);
});

const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

const BLOB = format(
  'blob',
  100,
  [
    ['int n', 4],
    ['u8 noise[1000]', 1000],
  ],
  '"%d", REC->n',
);
const [CPUS, RECORDS] = [3, 2400];
// Noise does not pack, so the capture is large enough for threads.
const noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
const cpus = Array.from({ length: CPUS }, (_, cpu) =>
  Array.from({ length: RECORDS }, (_, i) => {
    const n = CPUS * i + cpu;
    return [n, machine.record(BLOB, { n, noise: noise.update(Buffer.alloc(1000)) })];
  }),
);
const bytes = buildCapture({ formats: { demo: [BLOB] }, cpus, compression: 'zstd', compress });
const LARGE = folder.write('large.dat', bytes);
const numbersOf = (trace) => Array.from(trace.records(), ({ fields }) => fields.n);
const ALL = Array.from({ length: CPUS * RECORDS }, (_, n) => n);

/** Counts the runs of chunks that came from a worker. The cursor goes slowly until the first does, however late that is. */
function watchRings() {
  const { want } = BlockRing.prototype;
  const taken = { runs: 0 };
  vi.spyOn(BlockRing.prototype, 'want').mockImplementation(function (run) {
    if (run > 1) sleep(taken.runs === 0 ? 250 : 2);
    const ready = want.call(this, run);
    if (ready) taken.runs++;
    return ready;
  });
  return taken;
}

test.each([2, 3])('with %i threads, workers unpack chunks, and the records are all there in order', async (threads) => {
  const taken = watchRings();
  expect(await withTrace(LARGE, numbersOf, { threads })).toEqual(ALL);
  expect(taken.runs).toBeGreaterThan(0);
});

test('one thread starts no other', async () => {
  const start = vi.spyOn(ThreadedReadAhead.prototype, 'start');
  expect(await withTrace(LARGE, numbersOf, { threads: 1 })).toEqual(ALL);
  expect(start).not.toHaveBeenCalled();
});

test('damage is reported once and in order, whichever thread meets it first', async () => {
  const spoilt = Buffer.from(bytes);
  // The byte after a frame's magic says how the frame is laid out.
  spoilt[spoilt.indexOf('28b52ffd', spoilt.length - 200_000, 'hex') + 4] = 0xff;
  const path = folder.write('spoilt.dat', spoilt);
  const read = (threads) => withTrace(path, (trace, warnings) => [numbersOf(trace), warnings], { threads });
  const [numbers, warnings] = await read(1);
  expect([numbers.length, warnings.map(({ code }) => code)]).toEqual([ALL.length - 30, ['DAMAGED']]);
  const taken = watchRings();
  expect(await read(2)).toEqual([numbers, warnings]);
  expect(taken.runs).toBeGreaterThan(0);
});

test('a damaged page is reported at its own chunk, wherever in a run that is', async () => {
  const chunks = [40, 45, 50, 55];
  const pages = machine.pages(cpus[2]);
  for (const chunk of chunks) pages.writeUInt32LE(5000, (10 * chunk + 3) * 4096 + 8);
  const spoilt = buildCapture({ formats: { demo: [BLOB] }, cpus: cpus.with(2, pages), compression: 'zstd', compress });
  const headerOf = (chunk) => spoilt.indexOf(compress(pages.subarray(chunk * 40_960, (chunk + 1) * 40_960))) - 8;
  const taken = watchRings();
  const read = (trace, warnings) => numbersOf(trace) && warnings;
  expect(await withTrace(folder.write('pages.dat', spoilt), read, { threads: 2 })).toMatchObject(
    chunks.map((chunk) => ({ offset: headerOf(chunk), message: expect.stringContaining('12288 bytes into') })),
  );
  expect(taken.runs).toBeGreaterThan(0);
});

test.each([1, 7, 64])('chunks of %i pages are all read', async (chunkPages) => {
  const capture = buildCapture({ formats: { demo: [BLOB] }, cpus, compression: 'zstd', compress, chunkPages });
  const taken = chunkPages < 64 && watchRings();
  expect(await withTrace(folder.write('chunks.dat', capture), numbersOf, { threads: 2 })).toEqual(ALL);
  // A run that is too large for its slot is left to the cursor.
  if (taken) expect(taken.runs).toBeGreaterThan(0);
});

test('a second pass has the worker of the first, though the program has not yielded', () =>
  withTrace(
    LARGE,
    (trace) => {
      const taken = watchRings();
      for (let pass = 0; pass < 3; pass++) {
        taken.runs = 0;
        expect([numbersOf(trace), taken.runs > 0]).toEqual([ALL, true]);
      }
    },
    { threads: 2 },
  ));
