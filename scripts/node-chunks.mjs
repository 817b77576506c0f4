// The build for Node is CommonJS chunks that src/node/loader.cjs loads when they are first used. This says what goes
// into each, and writes the loader and the entry points around them.

import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

const LOADER = 'traceevent-loader.cjs';

const ENTRY = '\0entry:';

/** The bundler adds to an entry point's exports what other chunks need, so the real ones are set apart as `api`. */
export const entryPoints = {
  name: 'entry-points',
  resolveId: (id) => (id.startsWith(ENTRY) ? id : null),
  load: (id) =>
    id.startsWith(ENTRY) ? `export * as api from ${JSON.stringify(resolve(id.slice(ENTRY.length)))};` : null,
};

export const INPUTS = {
  library: `${ENTRY}src/index.ts`,
  'tracefs-library': `${ENTRY}src/tracefs/index.ts`,
  command: `${ENTRY}src/cli/main.ts`,
};

const within = (...paths) => {
  const pattern = new RegExp(`/(${paths.join('|')})`);
  return (id) => pattern.test(id);
};

/** A module goes to the first group that names it. One that only `import()` leads to gets a chunk of its own. */
export const GROUPS = [
  { name: 're2', test: within('node_modules/re2js/') },
  {
    name: 'grammar',
    test: within(
      'node_modules/(@?chevrotain|lodash-es)/',
      'src/format/(grammar|tokens|base-parser)',
      'src/filter/grammar',
    ),
  },
  {
    name: 'unpacking',
    test: within(
      'src/bytes/(lib)?zstd.ts',
      'src/generated/(zstd|worker).ts',
      'src/node/(read-ahead|block-rings|worker-)',
    ),
  },
  { name: 'system-calls', test: within('src/tep/syscall-tables') },
  { name: 'commands', tags: ['$initial'], test: within('src/cli/', 'node_modules/commander/', 'src/node/terminal') },
  { name: 'tracefs', test: within('src/tracefs/', 'src/node/folder') },
  {
    name: 'printing',
    tags: ['$initial'],
    test: within(
      'src/(compiler|plugins)/',
      'src/print/(?!session)',
      'src/analysis/(scheduler|task-history|wakeup-latency|measure-hz|gaps)',
      'src/filter/(bind|cast-literals|comparisons|compile|cpu-list|patterns|rule|tasks|text-tests|tree)',
      'src/format/(int64|integers|raw-text)',
      'src/generated/symbols',
      'src/ring/(step-|memos)',
      'src/seq/(errno|memory-forms|printf)',
      'src/tep/(btf|elf|sorted-symbols|symbol-|handlers|print-functions|registry)',
    ),
  },
  { name: 'reading', tags: ['$initial'] },
];

/**
 * Ends the name of every chunk, so that a program that outlives an upgrade does not load a chunk of the other version.
 * The bundler's own hash will not do: it is filled in last, and by then a line break may have split its placeholder.
 */
export function hashOfSource() {
  const paths = readdirSync('src', { recursive: true }).map((name) => `src/${name}`);
  const hash = createHash('sha256');
  for (const path of [...paths.sort(), 'package.json', 'scripts/build.mjs', 'scripts/node-chunks.mjs'])
    if (statSync(path).isFile()) hash.update(readFileSync(path));
  return hash.digest('hex').slice(0, 8);
}

function writeEntry(file, chunk) {
  const require = createRequire(resolve('dist', LOADER));
  const names = Object.keys(require(`./${LOADER}`).load(chunk, require).api);
  const source = `import { createRequire } from 'node:module';
import loader from './${LOADER}';

export const { ${names.join(', ')} } = loader.load('${chunk}', createRequire(process.execPath)).api;
`;
  writeFileSync(`dist/${file}`, source);
}

/** `chunks` are what the bundler made. */
export function writeEntryPoints(chunks) {
  const foreign = chunks.find(({ code }) => /[^\0-\x7f]/.test(code));
  if (foreign)
    throw new Error(`${foreign.fileName} is not ASCII; write such a character in a regular expression as \\u…`);
  const rows = chunks.map(({ fileName }) => `  './${fileName}': () => require('./${fileName}'),\n`);
  const loader = readFileSync('src/node/loader.cjs', 'utf8').replace('CHUNKS = {}', `CHUNKS = {\n${rows.join('')}}`);
  writeFileSync(`dist/${LOADER}`, loader);

  writeEntry('index.js', './library.cjs');
  writeEntry('tracefs.js', './tracefs-library.cjs');
  copyFileSync('src/cli/launcher.cjs', 'dist/cli.cjs');
  chmodSync('dist/cli.cjs', 0o755);
}
