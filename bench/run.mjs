// Usage: npm run bench -- [FILE...] [--peer TRACE_CMD] [--scale]

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import Benchmark from 'benchmark';
import { openTrace, writeReport } from 'traceevent';
import { median, rounded, timed, TRACEEVENT } from './processes.mjs';
import { measureScaling } from './scale.mjs';

const ROUNDS = 5;

const WORK = {
  open: () => undefined,
  decode(trace) {
    const cursor = trace.cursor();
    let sum = 0;
    while (cursor.next())
      for (const field of cursor.event.fields) if (field.kind === 'number') sum ^= field.low(cursor);
    return sum;
  },
  records(trace) {
    let last;
    for (const { fields } of trace.records()) last = fields;
    return last;
  },
  columns(trace) {
    let rows = 0;
    for (const { length } of trace.columns()) rows += length;
    return rows;
  },
  print: (trace) => writeReport(trace, () => undefined),
};

async function using(path, work) {
  const trace = await openTrace(path);
  try {
    return await work(trace);
  } finally {
    trace.close();
  }
}

/** Each run opens the capture anew, in a process that is warm. */
async function measureLibrary(path) {
  const { records } = await using(path, (trace) => trace.stats());
  const rows = {};
  for (const [name, work] of Object.entries(WORK)) {
    const { hz, stats } = await new Promise((resolve, reject) => {
      const fn = (deferred) => using(path, work).then(() => deferred.resolve(), reject);
      new Benchmark({ defer: true, maxTime: 2, fn, onComplete: ({ target }) => resolve(target) }).run();
    });
    const rates = {
      'events/s': Math.round(records * hz),
      'MB of file/s': rounded((statSync(path).size * hz) / 1e6, 1),
    };
    rows[name] = { ms: rounded(1000 / hz, 1), '± %': rounded(stats.rme, 1), ...(name !== 'open' && rates) };
  }
  console.log(`${path}: ${records} events`);
  console.table(rows);
}

/** In turns with the peer, so that a noisy machine slows both. */
async function measureCommands(path, peer, folder) {
  const exporting = (format) => ['export', '--format', format, '--force', '-o', join(folder, format)];
  const commands = { report: ['report'], arrow: exporting('arrow'), parquet: exporting('parquet') };
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const results = peer ? { peer: await timed([peer, 'report', '-i', path]) } : {};
    for (const [name, args] of Object.entries(commands)) results[name] = await timed([...TRACEEVENT, ...args, path]);
    rounds.push(results);
  }
  const rows = Object.keys(rounds[0]).map((name) => {
    const typical = (pick) => rounded(median(rounds.map(pick)));
    const row = {
      s: typical((each) => each[name].seconds),
      MB: Math.max(...rounds.map((each) => each[name].megabytes)),
    };
    const share = peer && { "share of the peer's time": typical((each) => each[name].seconds / each.peer.seconds) };
    return [name === 'peer' ? 'trace-cmd report' : name, { ...row, ...share }];
  });
  console.table(Object.fromEntries(rows));
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { peer: { type: 'string' }, scale: { type: 'boolean' } },
});
const peer = values.peer ?? (spawnSync('trace-cmd').error ? undefined : 'trace-cmd');
if (!peer) console.log('There is no trace-cmd to compare with; name one with --peer.');
const folder = mkdtempSync(join(tmpdir(), 'traceevent-bench-'));
try {
  for (const path of positionals.length > 0 ? positionals : ['test/data/x86_64-6.12/sched.dat']) {
    if (values.scale) await measureScaling(path, folder);
    else await measureLibrary(path).then(() => measureCommands(path, peer, folder));
  }
} finally {
  rmSync(folder, { recursive: true });
}
