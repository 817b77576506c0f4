// The `comm` column. Every event has one, and they all hold the same few names, so a pass looks each task up once.

import { Area } from '../bytes/wasm.js';
import { INT } from '../format/c-types.js';
import type { TepField } from '../format/field.js';
import { KNOWN_TASKS, KnownTask, Source } from '../generated/core.js';
import type { Core } from '../ring/core-instance.js';
import { UNKNOWN_TASK } from '../tep/task-names.js';
import type { Tep } from '../tep/tep.js';
import type { ColumnBuilder, StringColumn } from './column-builders.js';
import type { FixedColumns, Numbers } from './column-memory.js';
import { Dictionary } from './dictionary.js';

const CACHE_BYTES = KNOWN_TASKS * KnownTask.bytes;

/** The names of one Tep's tasks, for the tables of one pass. */
export class TaskColumns {
  /** A name's code in this is its ID. */
  private readonly names = new Dictionary();
  private readonly texts: string[] = [];
  private readonly cache: number;
  private readonly callback: number;
  private readonly codes: Area;
  private readonly ids: Area;
  private revision: number;

  constructor(
    private readonly core: Core,
    private readonly tep: Tep,
  ) {
    this.cache = core.allocate(CACHE_BYTES);
    this.callback = core.register((pid) => this.idOf(pid));
    this.codes = new Area(core);
    this.ids = new Area(core);
    this.revision = tep.revision;
  }

  column(fixed: FixedColumns, pid: TepField): ColumnBuilder<StringColumn> {
    const { core, tep, callback, cache } = this;
    const numbers = fixed.define(INT, Source.TaskName, pid, { callback, knownTasks: cache });
    return {
      add: () => {
        if (this.revision !== tep.revision) core.bytes.fill(0, cache, cache + CACHE_BYTES);
        this.revision = tep.revision;
      },
      take: (memory) => {
        const dictionary = this.renumber(numbers);
        return { codes: numbers.take(memory) as Int32Array, dictionary };
      },
    };
  }

  private idOf(pid: number): number {
    const { bytes } = this.tep.findTask(pid) ?? UNKNOWN_TASK;
    const id = this.names.codeOf(bytes, 0, bytes.length);
    // Not while a batch is being taken: the core's memory could grow, and empty the columns that have been lent.
    if (4 * id >= this.ids.size) for (const area of [this.codes, this.ids]) area.reserve(8 * (id + 256));
    return id;
  }

  /** Turns IDs into a batch's own codes, and returns its dictionary. */
  private renumber({ address, length }: Numbers): string[] {
    const { core, names, texts } = this;
    const [codes, ids] = [this.codes.address, this.ids.address];
    const dictionary: string[] = [];
    for (let code = 0, count = core.exports.renumber(address, length, codes, ids); code < count; code++) {
      const id = core.view.getUint32(ids + 4 * code, true);
      dictionary.push((texts[id] ??= names.text(id)));
    }
    return dictionary;
  }
}
