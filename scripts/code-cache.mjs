// Makes V8's code caches for the built chunks, which the library and the command share.

import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';

/**
 * A cache holds only the functions that have run, so it is taken after a real report of `capture`. The package works
 * without them, only more slowly, so a failure must not stop an installation: its reason is returned.
 */
export function writeCodeCache(dist, capture) {
  const warmUp = `
    process.argv = ['node', 'traceevent', 'report', '-F', '.*: common_pid >= 0', ${JSON.stringify(capture)}];
    require('node:v8').setFlagsFromString = () => {}; // V8 takes a cache only under the flags that it was made with.
    const { scripts } = require(${JSON.stringify(resolve(dist, 'traceevent-loader.cjs'))});
    require(${JSON.stringify(resolve(dist, 'cli.cjs'))}).then(() => scripts.forEach((script, path) => require('node:fs').writeFileSync(path, script.createCachedData())));`;
  const { status, signal, error, stderr } = spawnSync(process.execPath, ['-'], {
    input: warmUp,
    stdio: ['pipe', 'ignore', 'pipe'],
    encoding: 'utf8',
    // The command will be started without the flags that the installation happens to have.
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  if (status === 0) return undefined;
  for (const name of readdirSync(dist)) if (name.endsWith('.cache')) rmSync(resolve(dist, name), { recursive: true });
  return error?.message ?? (stderr.trim() || `Node ended with ${signal ?? status}`);
}
