// Builds dist/types: the declarations that the entry points reach, and none of the internal ones.

import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

const EMITTED = 'dist/declarations';

const BUILT = { index: '../dist/index.js', browser: '../dist/browser/index.js', tracefs: '../dist/tracefs.js' };

/** The plugin exports every class as a value, also those that are exported only as types. */
async function markTypeOnly(code, { name, isEntry }) {
  if (!isEntry) return null;
  const values = await import(BUILT[name]);
  const marked = (item) => (item.split(' ').at(-1) in values ? item : `type ${item}`);
  return code.replace(/(?<=^export \{ ).*?(?= \})/gm, (list) => list.split(', ').map(marked).join(', '));
}

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
const bundle = await rollup({
  input: {
    index: `${EMITTED}/index.d.ts`,
    browser: `${EMITTED}/browser.d.ts`,
    tracefs: `${EMITTED}/tracefs/index.d.ts`,
  },
  plugins: [dts()],
  treeshake: { moduleSideEffects: false },
  onwarn(warning, warn) {
    if (!['UNUSED_EXTERNAL_IMPORT', 'CIRCULAR_DEPENDENCY'].includes(warning.code)) warn(warning);
  },
});
await bundle.write({ dir: 'dist/types', plugins: [{ name: 'type-only', renderChunk: markTypeOnly }] });
rmSync(EMITTED, { recursive: true });
