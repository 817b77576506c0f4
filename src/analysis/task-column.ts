// The `comm` column. Every event has one, and they all hold the same few names, so a pass looks each task up once.

import { Area } from '../bytes/wasm.js';
import { INT } from '../format/c-types.js';
import type { TepField } from '../format/field.js';
import { Field, KNOWN_TASKS, KnownTask } from '../generated/core.js';
import { fieldLayout, type Core } from '../ring/core-instance.js';
import type { SortedRows } from '../ring/sorted-rows.js';
import { UNKNOWN_TASK } from '../tep/task-names.js';
import type { Tep } from '../tep/tep.js';
import { Numbers, type ColumnBuilder, type StringColumn } from './column-builders.js';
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
    this.callback = core.register((pid) => {
      const { bytes } = tep.findTask(pid) ?? UNKNOWN_TASK;
      return this.names.codeOf(bytes, 0, bytes.length);
    });
    this.codes = new Area(core);
    this.ids = new Area(core);
    this.revision = tep.revision;
  }

  column(rows: SortedRows, pid: TepField): ColumnBuilder<StringColumn> {
    const { core, tep } = this;
    const field = core.create(Field, fieldLayout(pid)).address;
    const numbers = new Numbers(core, INT);
    return {
      add: (expectedRows) => {
        if (this.revision !== tep.revision) core.bytes.fill(0, this.cache, this.cache + CACHE_BYTES);
        this.revision = tep.revision;
        const target = numbers.room(rows.length, expectedRows);
        core.exports.copyTaskNames(rows.table.address, field, this.callback, this.cache, target);
        numbers.length += rows.length;
      },
      take: (memory) => {
        const dictionary = this.renumber(numbers);
        return { codes: numbers.take(memory) as Int32Array, dictionary };
      },
    };
  }

  /** Turns IDs into a batch's own codes, and returns its dictionary. */
  private renumber({ address, length }: Numbers): string[] {
    const { core, names, texts } = this;
    const [codes, ids] = [this.codes.reserve(4 * names.size), this.ids.reserve(4 * names.size)];
    const dictionary: string[] = [];
    for (let code = 0, count = core.exports.renumber(address, length, codes, ids); code < count; code++) {
      const id = core.view.getUint32(ids + 4 * code, true);
      dictionary.push((texts[id] ??= names.text(id)));
    }
    return dictionary;
  }
}
