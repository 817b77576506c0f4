// Builds dist/: the library and the command for Node (see node-chunks.mjs), and the library for browsers. Dependencies
// are bundled, since chevrotain alone takes 240 ms to import otherwise.

import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { transform } from 'esbuild';
import { build } from 'rolldown';
import { writeCodeCache } from './code-cache.mjs';
import './generate.mjs';
import { entryPoints, GROUPS, hashOfSource, INPUTS, writeEntryPoints } from './node-chunks.mjs';
import { writeThirdParty } from './third-party.mjs';

const { peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** commander can run a subcommand as another program. We have none, and loading Node's module for it takes 10 ms. */
const withoutChildProcesses = {
  name: 'without-child-processes',
  resolveId: (name, importer) => (name === 'node:child_process' && importer.includes('/commander/') ? '\0none' : null),
  load: (id) => (id === '\0none' ? 'module.exports = {};' : null),
};

/** chevrotain fills a table of 65,536 numbers for characters beyond Latin-1, which takes 5 ms. This is its formula. */
const withoutCharacterTable = {
  name: 'without-character-table',
  transform(code, id) {
    if (!id.endsWith('/chevrotain/lib/src/scan/lexer.js')) return null;
    if (!code.includes('i > 255 ? 255 + ~~(i / 255) : i')) throw new Error("chevrotain's character table has changed");
    const changed = code
      .replace('charCodeToOptimizedIdxMap[charCode]', '255 + ~~(charCode / 255)')
      .replace('isEmpty(charCodeToOptimizedIdxMap)', 'false');
    return { code: changed, map: null };
  },
};

/**
 * Less text to scan at start-up. Names are kept, for stack traces; and lines are short, since Node prints the line that
 * an uncaught error was thrown from.
 */
const compact = {
  name: 'compact',
  renderChunk: (code) =>
    transform(code, {
      minifyWhitespace: true,
      minifySyntax: true,
      lineLimit: 200,
      legalComments: 'none',
      target: 'es2022',
      sourcemap: true,
    }),
};

function bundle({ platform, input, ...output }) {
  return build({
    input,
    platform,
    external: Object.keys(peerDependencies),
    resolve: { mainFields: ['module', 'main'] },
    tsconfig: false,
    // Class fields become plain assignments, which V8 compiles to less.
    transform: {
      target: 'es2022',
      assumptions: { setPublicClassFields: true },
      typescript: { removeClassFieldsWithoutInitializer: true },
    },
    plugins: [entryPoints, withoutChildProcesses, withoutCharacterTable, compact],
    preserveEntrySignatures: 'allow-extension',
    // What the tracefs entry point imports at once, the main one imports on demand.
    // And a busy machine is no reason for a build to fail.
    checks: { ineffectiveDynamicImport: false, pluginTimings: false },
    onwarn(warning) {
      throw new Error(warning.message);
    },
    output: {
      minify: false,
      // In files of their own, which nothing reads unless it is asked to.
      sourcemap: true,
      ...output,
    },
  });
}

/** A generated module is one huge string, which a map need not hold a second time. */
function dropGeneratedSources(path) {
  const map = JSON.parse(readFileSync(path, 'utf8'));
  map.sourcesContent = map.sources.map((source, i) => (source.includes('src/generated/') ? '' : map.sourcesContent[i]));
  writeFileSync(path, JSON.stringify(map));
}

const FOR_NODE = {
  platform: 'node',
  input: INPUTS,
  dir: 'dist',
  format: 'cjs',
  entryFileNames: '[name].cjs',
  chunkFileNames: `[name]-${hashOfSource()}.cjs`,
  codeSplitting: { groups: GROUPS, includeDependenciesRecursively: false },
  dynamicImportInCjs: false,
  // The loader gets this function as the script's value, or as the module's `start`.
  postBanner: `(typeof exports === 'object' ? exports : {}).start = (function (exports, require, importModule) { 'use strict';`,
  postFooter: '})',
};
const FOR_BROWSERS = { platform: 'browser', input: { index: 'src/browser.ts' }, dir: 'dist/browser' };

async function chunksOf(options) {
  const { output } = await bundle(options);
  for (const { fileName } of output) if (fileName.endsWith('.map')) dropGeneratedSources(`${options.dir}/${fileName}`);
  return output.filter(({ type }) => type === 'chunk');
}

rmSync('dist', { recursive: true, force: true });
const [forNode, forBrowsers] = [await chunksOf(FOR_NODE), await chunksOf(FOR_BROWSERS)];
writeEntryPoints(forNode);
writeThirdParty(
  [...forNode, ...forBrowsers].flatMap(({ modules }) =>
    Object.keys(modules).filter((id) => modules[id].renderedLength > 0),
  ),
);

const failure = writeCodeCache('dist', 'test/data/i386-6.1/wide.dat');
if (failure) console.warn(`Start-up will be slower, as the code cache could not be made:\n${failure}`);
