// Writes src/generated: the binaries and the worker's script, as strings in modules. So the package has no file that
// a bundler could leave behind, and the tests can import the source.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { writeWebAssembly } from './assemblyscript.mjs';
import { writeFlamePage } from './flame-page.mjs';

const fromRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

function writeModule(file, name, text) {
  const source = `// Written by scripts/generate.mjs.\nexport const ${name}: string = ${JSON.stringify(text)};\n`;
  writeFileSync(fromRoot(`src/generated/${file}.ts`), source);
}

const libzstd = (name) => readFileSync(fromRoot(`vendor/libzstd/${name}.wasm`), 'base64');

async function workerScript() {
  const { outputFiles } = await build({
    entryPoints: [fromRoot('src/node/worker.ts')],
    bundle: true,
    platform: 'node',
    target: 'es2022',
    mainFields: ['module', 'main'],
    minify: true,
    write: false,
  });
  return outputFiles[0].text;
}

mkdirSync(fromRoot('src/generated'), { recursive: true });
writeModule('zstd', 'ZSTD_DECOMPRESS', libzstd('decompress'));
writeModule('zstd-compress', 'ZSTD_COMPRESS', libzstd('compress'));
await writeFlamePage(fromRoot('src/generated/flame-page.ts'));
await writeWebAssembly(fromRoot(''), 'src/ring/core', 'src/generated/core.ts');
await writeWebAssembly(fromRoot(''), 'src/export/parquet/core', 'src/generated/parquet.ts');
await writeWebAssembly(fromRoot(''), 'src/tep/core', 'src/generated/symbols.ts');
writeModule('worker', 'WORKER_SCRIPT', await workerScript());
