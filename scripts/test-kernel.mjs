// Runs test/kernel/live.js and the live examples of the docs against a real tracefs, in an emulated kernel.
// This machine's own is never touched.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { examplesIn } from '../test/support/examples.js';

const examples = examplesIn('docs/tracefs.md').filter(({ language }) => language === 'js live');
const programs = [...examples.map(({ code }) => code), readFileSync('test/kernel/live.js', 'utf8')];
const folder = mkdtempSync(join(tmpdir(), 'traceevent-kernel-'));
try {
  // One file each, since emulation is slow; and Node 20 needs `using` compiled away.
  for (const [index, contents] of programs.entries()) {
    const options = { bundle: true, platform: 'node', format: 'esm', target: 'node20', logLevel: 'error' };
    await build({ ...options, stdin: { contents, resolveDir: '.' }, outfile: join(folder, `${index}.mjs`) });
  }
  const command = programs.map((_, index) => `node --test-reporter=spec ${index}.mjs`).join(' && ');
  const { status } = spawnSync(resolve('scripts/in-kernel'), [command], { cwd: folder, stdio: 'inherit' });
  process.exitCode = status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}
