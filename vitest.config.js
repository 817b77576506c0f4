import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const fromRoot = (path) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^traceevent$/, replacement: fromRoot('src/index.ts') },
      { find: /^traceevent\/tracefs$/, replacement: fromRoot('src/tracefs/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.js'],
    setupFiles: 'test/support/import-module.js',
    globalSetup: 'test/support/generate.js',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // The built files run as Node loads them for users.
    server: { deps: { external: [/\/dist\//] } },
    coverage: {
      include: ['src/**/*.ts'],
      exclude: ['src/generated', 'src/**/core'],
      reporter: ['text', 'html', 'json'],
      reportOnFailure: true,
      skipFull: true,
    },
  },
});
