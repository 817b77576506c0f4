// Output is written under a hidden name beside its place, and takes its own name only when it is whole.

import { existsSync, linkSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { TraceEventError } from '../errors.js';
import { errnoCode, io } from './files.js';

export const existsError = (path: string) => new TraceEventError('EXISTS', `${path} exists; use --force to replace it`);

/** Runs `work` with a new hidden folder inside `parent`, and removes it afterwards. */
export async function withStaging<Result>(parent: string, work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = io(`write in ${parent}`, () => mkdtempSync(join(parent, '.traceevent-')));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function publish(staged: string, path: string, force: boolean): void {
  io(`write ${path}`, () => {
    mkdirSync(dirname(path), { recursive: true });
    if (force) return renameSync(staged, path);
    try {
      // Unlike a rename, a link fails if another process got there first.
      linkSync(staged, path);
    } catch (error) {
      if (errnoCode(error) === 'EEXIST' || existsSync(path)) throw existsError(path);
      renameSync(staged, path);
    }
  });
}
