// Bundles the entry points into dist/. Everything is bundled: chevrotain alone takes 240 ms to import otherwise.

import { rmSync } from 'node:fs';
import { build } from 'esbuild';

const common = {
  bundle: true,
  format: 'esm',
  splitting: true,
  target: 'es2022',
  alias: { 'zstd.wasm': './node_modules/@bokuweb/zstd-wasm/dist/esm/zstd.wasm' },
  loader: { '.wasm': 'binary' },
  mainFields: ['module', 'main'],
  tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
  logLevel: 'warning',
};
const requireShim =
  "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);";

rmSync('dist', { recursive: true, force: true });
await build({
  ...common,
  platform: 'node',
  entryPoints: {
    index: 'src/index.ts',
    tracefs: 'src/tracefs/index.ts',
    cli: 'src/cli/main.ts',
    worker: 'src/node/worker.ts',
  },
  outdir: 'dist',
  banner: { js: '#!/usr/bin/env node\n' + requireShim },
});
await build({ ...common, platform: 'browser', entryPoints: { index: 'src/browser.ts' }, outdir: 'dist/browser' });
