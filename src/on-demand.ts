// Parts that take long to set up and that many programs never need. `require` is the one way to ask the bundler
// for a module that is evaluated at its first use, yet at once.

/* eslint-disable @typescript-eslint/no-require-imports */

export const formatGrammar = (): typeof import('./format/grammar.js') => require('./format/grammar.js');
export const filterGrammar = (): typeof import('./filter/grammar.js') => require('./filter/grammar.js');
export const re2 = (): typeof import('re2js') => require('re2js');
