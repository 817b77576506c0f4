// The `comm` column. Every event has one, and they all hold the same few names, so a pass looks each task up once.

import { Area } from '../bytes/wasm.js';
import { INT } from '../format/c-types.js';
import type { TepField } from '../format/field.js';
import { Source, type Coder } from '../generated/core.js';
import type { TableSpace } from '../ring/sorted-rows.js';
import { UNKNOWN_TASK } from '../tep/task-names.js';
import type { Tep } from '../tep/tep.js';
import type { ColumnBuilder, StringColumn } from './column-builders.js';
import type { FixedColumns, Numbers } from './column-memory.js';
import { Dictionary } from './dictionary.js';

/** The names of tasks, for the tables of one pass. The core writes IDs, and each batch numbers its own from 0. */
export class TaskColumns {
  /** A name's code in this is its ID. */
  private readonly names = new Dictionary();
  private readonly texts: string[] = [];
  private readonly coder: Coder;
  private readonly codes: Area;
  private readonly ids: Area;
  private revision: number;

  constructor(
    private readonly space: TableSpace,
    private readonly tep: Tep,
  ) {
    this.coder = space.coder((row) => {
      space.cursor.showRow(row);
      return this.idOf(space.cursor.pid);
    });
    this.codes = new Area(space.core);
    this.ids = new Area(space.core);
    this.revision = tep.revision;
  }

  /** The caller may have renamed a task since it was last looked up. */
  refresh(): void {
    if (this.revision !== this.tep.revision) this.space.forgetCodes(this.coder);
    this.revision = this.tep.revision;
  }

  column(fixed: FixedColumns, pid: TepField): ColumnBuilder<StringColumn> {
    const { numbers } = fixed.define(INT, Source.CodeOfNumber, pid, { coder: this.coder.address });
    return {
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
    const { names, texts } = this;
    const { core } = this.space;
    const [codes, ids] = [this.codes.address, this.ids.address];
    const dictionary: string[] = [];
    for (let code = 0, count = core.exports.renumber(address, length, codes, ids); code < count; code++) {
      const id = core.view.getUint32(ids + 4 * code, true);
      dictionary.push((texts[id] ??= names.text(id)));
    }
    return dictionary;
  }
}
