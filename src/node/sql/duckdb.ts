// DuckDB is an optional peer, so it is looked for only when a query is run.

import { realpathSync } from 'node:fs';
import { messageOf, TraceEventError } from '../../errors.js';
import { importExternal } from '../built-in.js';
import { errnoCode } from '../files.js';

export type DuckDb = typeof import('@duckdb/node-api');

/** A command that was installed with `npm install -g` finds only packages that were too. */
function isGlobalCommand(): boolean {
  try {
    return /[\\/](lib|npm)[\\/]node_modules[\\/]traceevent[\\/]/.test(realpathSync(process.argv[1] ?? ''));
  } catch {
    return false;
  }
}

export async function loadDuckDb(name = '@duckdb/node-api'): Promise<DuckDb> {
  try {
    return (await importExternal(name)) as DuckDb;
  } catch (cause) {
    const isAbsent = errnoCode(cause)?.endsWith('MODULE_NOT_FOUND') && messageOf(cause).includes(`'${name}'`);
    const fault = isAbsent ? 'SQL needs DuckDB' : `DuckDB could not be loaded (${messageOf(cause).split('\n')[0]})`;
    const command = `npm install ${isGlobalCommand() ? '-g ' : ''}${name}`;
    throw new TraceEventError('UNSUPPORTED', `${fault}; install it with: ${command}`, { cause });
  }
}
