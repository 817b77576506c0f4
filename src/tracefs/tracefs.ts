import { mkdirSync, opendirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { invalidArgument, type WarningListener } from '../errors.js';
import { eventsIn, isFile, isFolder, readFolderTexts, subfolders, systemsIn } from '../node/folder.js';
import type { Tep } from '../tep/tep.js';
import { loadTep, type Supplements } from '../trace/load-tep.js';
import { attempt, hasErrno, TracefsError } from './control.js';
import { Instance } from './instance.js';

const MOUNTS = '/proc/mounts';

/** @internal From the text of /proc/mounts, where a space is `\040`. */
export function findMount(mounts: string): string | undefined {
  const lines = mounts.split('\n').map((line) => line.split(' '));
  const placesOf = (type: string) =>
    lines
      .filter((words) => words[2] === type)
      .map((words) =>
        words[1]!.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
      );
  return placesOf('tracefs')[0] ?? placesOf('debugfs').map((place) => join(place, 'tracing'))[0];
}

function mountedRoot(): string {
  const root = findMount(isFile(MOUNTS) ? readFileSync(MOUNTS, 'utf8') : '');
  if (root) return root;
  throw new TracefsError(
    'ENOENT',
    'tracefs is not mounted; as root, run: mount -t tracefs nodev /sys/kernel/tracing',
    MOUNTS,
  );
}

/** @internal A name that is one folder. */
export function checkName(what: string, name: string): string {
  if (name === '' || name === '.' || name === '..' || /[/\0\n]/.test(name))
    throw invalidArgument(`${JSON.stringify(name)} cannot be the name of ${what}`);
  return name;
}

/** The mounted tracefs, or a copy of one. */
export class Tracefs {
  readonly root: string;
  readonly top: Instance;

  /** Without a root, finds the mounted one. It never mounts anything. */
  constructor(root?: string) {
    this.root = resolve(root ?? mountedRoot());
    this.top = new Instance(this.root, '');
  }

  systems(): string[] {
    this.checkReadable();
    return systemsIn(this.root);
  }

  events(system: string): string[] {
    this.checkReadable(checkName('a system', system));
    return eventsIn(this.root, system);
  }

  /** A Tep with the formats of all systems or of some, and the symbols, task names and strings that are there. */
  loadTep(options: Supplements & { systems?: readonly string[]; onWarning?: WarningListener } = {}): Tep {
    this.checkReadable();
    return loadTep(readFolderTexts(this.root, options.systems), options, options.onWarning ?? (() => undefined));
  }

  /** Without the top level. */
  instances(): Instance[] {
    return subfolders(join(this.root, 'instances')).map((name) => new Instance(this.root, name));
  }

  findInstance(name: string): Instance | undefined {
    const instance = name === '' ? this.top : new Instance(this.root, checkName('an instance', name));
    return isFolder(instance.path) ? instance : undefined;
  }

  /** If the instance exists, returns it with `isNew` false; or with `exclusive`, fails with EEXIST. */
  createInstance(name: string, { exclusive = false } = {}): Instance {
    const instance = new Instance(this.root, checkName('an instance', name), true);
    try {
      attempt('create', instance.path, () => mkdirSync(instance.path));
      return instance;
    } catch (error) {
      if (exclusive || !hasErrno(error, 'EEXIST')) throw error;
      return new Instance(this.root, name);
    }
  }

  /** Without privilege a folder looks empty, where it should say why. */
  private checkReadable(system = ''): void {
    const path = join(this.root, 'events', system);
    attempt('list', path, () => opendirSync(path).closeSync());
  }
}
