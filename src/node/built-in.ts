// Ways to load a module that no bundler follows.

import { createRequire } from 'node:module';

declare const importModule: (name: string) => Promise<unknown>;

interface BuiltIns {
  'node:tty': typeof import('node:tty');
  'node:v8': typeof import('node:v8');
  'node:worker_threads': typeof import('node:worker_threads');
}

/**
 * Loads one of Node's modules when it is needed: each takes milliseconds, and most runs need none. A built-in module
 * resolves from any path, and `import.meta.url` would not survive a bundler that makes CommonJS.
 */
export const builtIn = <Name extends keyof BuiltIns>(name: Name): BuiltIns[Name] =>
  createRequire(process.execPath)(name);

/** `import()`, which loader.cjs lends to the built code. */
export const importExternal = (name: string): Promise<unknown> => importModule(name);
