#!/usr/bin/env node

'use strict';

const { load, compileAhead } = require('./traceevent-loader.cjs');

const { main } = load('./command.cjs', require).api;
// The command tunes V8 (jit.ts), which then rejects the code caches. So those that a report needs are read first.
if (process.argv[2] === 'report') compileAhead(/\/(printing|grammar|unpacking)-/);

module.exports = main();
