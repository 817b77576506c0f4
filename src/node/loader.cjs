// Loads the built code, for the library and for the command. Start-up is half of a usual run, and compiling would be
// most of that. So a chunk is loaded only when one of its exports is first used, and from V8's code cache if it has one.

'use strict';

/** The build fills this in. Each chunk has a `require` of its own here, so that a bundler can follow it. */
const CHUNKS = {};

/** Once a bundler has moved this file, the chunks are inside the bundle and have no caches. */
const folder = typeof __filename === 'string' && /[\\/]traceevent-loader\.cjs$/.test(__filename) && __dirname;

const exportsByChunk = new Map();
/** The chunks that were compiled here, by the path of their cache. */
const scripts = new Map();
/** An entry point lends its own `require`, since a bundle in ES module format has none for Node's modules. */
let requireBuiltIn;

/** Code that runs from V8's cache cannot import, so chunks are given this. */
const importModule = (name) => import(/* @vite-ignore */ /* webpackIgnore: true */ name);

/** Undefined where Node should load the chunk in its usual way. */
function scriptOf(name) {
  const { readFileSync } = requireBuiltIn('node:fs');
  const { Script, runInThisContext } = requireBuiltIn('node:vm');
  // Node applies source maps only to what it loads itself. And a test runner may have given us globals of its own.
  if (!folder || process.sourceMapsEnabled || runInThisContext('Object') !== Object) return undefined;
  const filename = folder + name.slice(1);
  const cachePath = filename.replace(/cjs$/, 'cache');
  if (scripts.has(cachePath)) return scripts.get(cachePath);
  let cachedData;
  try {
    cachedData = readFileSync(cachePath);
  } catch {
    // The chunk works without it, as it does when another version of Node rejects it.
  }
  // The build makes sure that chunks are ASCII.
  scripts.set(cachePath, new Script(readFileSync(filename, 'latin1'), { filename, cachedData }));
  return scripts.get(cachePath);
}

/** An empty object that inherits the chunk's exports. Until one is read, it inherits from a proxy that loads them. */
function requireChunk(name) {
  if (!name.startsWith('./')) return requireBuiltIn(name);
  if (exportsByChunk.has(name)) return exportsByChunk.get(name);
  const loadAndGet = (_, member) => {
    const start = scriptOf(name)?.runInThisContext() ?? CHUNKS[name]().start;
    const exported = {};
    start(exported, requireChunk, importModule);
    return Object.setPrototypeOf(heir, exported)[member];
  };
  const heir = Object.create(new Proxy({}, { get: loadAndGet }));
  exportsByChunk.set(name, heir);
  return heir;
}

exports.scripts = scripts;
exports.compileAhead = (pattern) => Object.keys(CHUNKS).forEach((name) => pattern.test(name) && scriptOf(name));
exports.load = (name, builtIns) => {
  requireBuiltIn ??= builtIns;
  return requireChunk(name);
};
