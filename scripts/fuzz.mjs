// Runs the cases of test/support/fuzz-targets.js in a worker with a 512 MB heap and 5 s for each.
// Usage: npm run fuzz -- [--cases 200000] [--seconds 600] [--first 0]

import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const CASE_MS = 5000;
const HEAP_MB = 512;

async function work({ current, end }) {
  const { runCase, targetOf } = await import('../test/support/fuzz-targets.js');
  parentPort.postMessage('');
  for (; current[0] < end; current[0]++) {
    const number = current[0];
    await runCase(number).catch((error) =>
      parentPort.postMessage(`case ${number} (${targetOf(number)}): ${(error.cause ?? error).stack?.slice(0, 700)}`),
    );
  }
}

/** Resolves when the worker has ended, with what stopped it if that was a case. */
function watch(current, end, deadline, onFault) {
  const resourceLimits = { maxOldGenerationSizeMb: HEAP_MB, stackSizeMb: 1 };
  const worker = new Worker(new URL(import.meta.url), { workerData: { current, end }, resourceLimits });
  let [seen, since, cause] = [current[0], Infinity, undefined];
  const timer = setInterval(() => {
    if (current[0] !== seen) [seen, since] = [current[0], Date.now()];
    if (Date.now() - since > CASE_MS) cause = `it took over ${CASE_MS} ms`;
    if (cause || Date.now() > deadline) worker.terminate();
  }, 100);
  worker.on('message', (fault) => (fault ? onFault(fault) : (since = Date.now())));
  worker.on('error', (error) => (cause = error.stack));
  return new Promise((resolve) => worker.on('exit', () => (clearInterval(timer), resolve(cause))));
}

async function main() {
  const { values } = parseArgs({
    options: { cases: { type: 'string' }, seconds: { type: 'string' }, first: { type: 'string', default: '0' } },
  });
  const first = Number(values.first);
  const end = first + Number(values.cases ?? (values.seconds ? Infinity : 200_000));
  const deadline = Date.now() + 1000 * Number(values.seconds ?? Infinity);
  const current = new Int32Array(new SharedArrayBuffer(4)).fill(first);
  let faults = 0;
  const report = (fault) => (faults++, console.log(fault));
  while (current[0] < end && Date.now() < deadline) {
    const cause = await watch(current, end, deadline, report);
    if (cause) report(`case ${current[0]++}: ${cause}`);
  }
  console.log(`${current[0] - first} cases, ${faults} faults`);
  process.exitCode = faults > 0 ? 1 : 0;
}

await (isMainThread ? main() : work(workerData));
