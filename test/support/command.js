// Runs the command from its source, inside the test's own process, so that it is watched and measured like the library.
// What needs a real process (pipes, signals, terminals, standard input) uses `cli` of helpers.js, which runs the build.

import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { main } from '../../src/cli/main.ts';

/**
 * Resolves to what `spawnSync` would give. One call at a time: it borrows the process's arguments and folder.
 * The command's limit of 50 warnings is shared by all the calls of a test file.
 */
export async function command(args, { cwd = process.cwd() } = {}) {
  const before = { argv: process.argv, cwd: process.cwd(), writeSync: fs.writeSync };
  const written = { 1: [], 2: [] };
  fs.writeSync = (descriptor, bytes, ...rest) => {
    if (!(descriptor in written)) return before.writeSync(descriptor, bytes, ...rest);
    const [offset = 0, length = bytes.length - offset] = rest;
    written[descriptor].push(Buffer.from(bytes.subarray(offset, offset + length)));
    return length;
  };
  syncBuiltinESMExports();
  process.argv = [process.execPath, 'traceevent', ...args];
  process.chdir(cwd);
  try {
    await main();
    const [stdout, stderr] = [written[1], written[2]].map((chunks) => Buffer.concat(chunks).toString());
    return { stdout, stderr, status: process.exitCode ?? 0 };
  } finally {
    process.exitCode = undefined;
    process.argv = before.argv;
    process.chdir(before.cwd);
    fs.writeSync = before.writeSync;
    syncBuiltinESMExports();
  }
}
