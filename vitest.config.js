import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // The built files run as Node loads them for users.
    server: { deps: { external: [/\/dist\//] } },
  },
});
