// Runs test/kernel/live.js against a real tracefs, in an emulated kernel. This machine's own is never touched.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';

const folder = mkdtempSync(join(tmpdir(), 'traceevent-kernel-'));
try {
  // One file, since emulation is slow; and Node 20 needs `using` compiled away.
  const outfile = join(folder, 'live.mjs');
  await build({
    entryPoints: ['test/kernel/live.js'],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'error',
  });
  const { status } = spawnSync(resolve('scripts/in-kernel'), ['node --test-reporter=spec live.mjs'], {
    cwd: folder,
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}
