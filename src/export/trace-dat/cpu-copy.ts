// One CPU's records, from a capture to the pages of a new file.
//
// If all are kept, the pages go as they are, and compressed ones need not even be compressed again. They are still
// walked, and a block with damage in it is packed anew from the records that are intact. A selection is always packed.

import type { Turns } from '../../abort.js';
import { TraceEventError } from '../../errors.js';
import type { Choice } from '../../filter/choice.js';
import { STACK_TRACES } from '../../format/field-uses.js';
import type { TimeRange } from '../../filter/times.js';
import { Batches, ROW_BYTES, type BatchOwner } from '../../ring/batches.js';
import { blocksOf, type Blocks } from '../../ring/blocks.js';
import { CHUNK_HEADER } from '../../ring/chunk-header.js';
import type { Clock } from '../../ring/clock.js';
import { Cursor } from '../../ring/cursor.js';
import { PagePacker } from '../../ring/page-packer.js';
import { BATCHES_PER_TURN } from '../../ring/pass.js';
import { blockTime, planOfBlock } from '../../ring/seek.js';
import type { StreamPlan } from '../../ring/stream.js';
import { ByteWriter } from '../../seq/byte-writer.js';
import { joinTime, splitTime, TraceRecord } from '../../tep/record.js';
import type { PageSink } from './contents.js';
import type { RecordChoice } from './cut.js';
import { storedTime } from './times.js';

export interface CopyContext {
  readonly owner: BatchOwner;
  readonly turns: Turns;
  readonly choice: RecordChoice;
  /** Whether pages get the converted times, in place of the recorded ones. */
  readonly rewritesTimes: boolean;
  /** Whether compressed data is already in the compression of the new file. */
  readonly keepsCompression: boolean;
}

/** A filter can ask what a task was called at a record's time, and must see the time that a user would. */
function withShownTimes(choice: Choice, { convert, offset }: Clock): Choice {
  if (typeof choice === 'boolean' || choice.comparisons || (!convert && offset === 0n)) return choice;
  return (record) => {
    if (record instanceof TraceRecord)
      [record.seconds, record.nanoseconds] = splitTime((convert?.(record.ts) ?? record.ts) + offset);
    return choice(record);
  };
}

export class CpuCopy {
  /** It gives the times that the new pages are to have. */
  private readonly plan: StreamPlan;

  /** `given` has the clock that a user sees, and no time range. */
  constructor(
    given: StreamPlan,
    { from, to }: TimeRange,
    private readonly context: CopyContext,
    private readonly onProgress: (fraction: number) => void,
  ) {
    const { convert, offset } = given.clock;
    const shown = { convert: context.rewritesTimes ? undefined : convert, offset };
    this.plan = {
      ...given,
      clock: { convert: context.rewritesTimes ? convert : undefined, offset: 0n },
      choose: (event) => withShownTimes(context.choice.choose(event), shown),
      from: from === undefined ? undefined : storedTime(from, shown),
      to: to === undefined ? undefined : storedTime(to + 1n, shown) - 1n,
    };
  }

  async writePages(sink: PageSink, pageSize: number): Promise<void> {
    const { plan, context } = this;
    const { commitOffset, commitSize: longSize, dataOffset } = plan.tep.pageHeader;
    const layout = { pageSize, longSize, commitOffset, dataOffset, bigEndian: plan.tep.bigEndian };
    const packer = new PagePacker(layout, (page) => sink.add(page));
    const isWhole = context.choice.keepsAll && (plan.from ?? plan.to) === undefined;
    if (isWhole && pageSize === plan.pageSize && !context.rewritesTimes) return this.copyBlocks(sink, packer);
    await this.forEachRecord((record) => {
      if (pageSize < plan.pageSize && record.size > packer.longestRecord) {
        const cause = `instance '${plan.origin.instance}' has a record of ${record.size} bytes`;
        throw new TraceEventError('LIMIT', `${cause}, and version 6 has pages of ${pageSize} for all; write version 7`);
      }
      packer.add(record);
    });
    packer.flush();
  }

  /** Shows the records that are kept. */
  async forEachRecord(visit: (record: TraceRecord) => void): Promise<void> {
    const { plan } = this;
    const { choice, owner, turns } = this.context;
    const cursor = new Cursor(new Batches([plan], owner));
    const { batches } = cursor;
    // A stack at the start of the range belongs to a record before it.
    let isAtStart = choice.keepsAll && plan.from !== undefined && (blockTime(plan, 0) ?? plan.from) < plan.from;
    let last: { seconds: number; nanoseconds: number } | undefined;
    while (batches.next()) {
      for (let row = batches.first; row < batches.end; row += ROW_BYTES) {
        cursor.showRow(row);
        if (isAtStart && cursor.lost === 0 && choice.isAttached(cursor.event)) continue;
        isAtStart = false;
        visit(cursor);
      }
      if (batches.end > batches.first && !isAtStart)
        last = { seconds: cursor.seconds, nanoseconds: cursor.nanoseconds };
      this.onProgress(batches.progress);
      await turns.pause();
    }
    if (last && plan.to !== undefined) this.visitLateStacks(joinTime(last.seconds, last.nanoseconds), plan.to, visit);
  }

  /** The stacks of the last record that was kept, if the range ends between it and them. */
  private visitLateStacks(last: bigint, to: bigint, visit: (record: TraceRecord) => void): void {
    const { choice, owner } = this.context;
    const { tep } = this.plan;
    if (!STACK_TRACES.some((name) => tep.findEventByName('ftrace', name))) return;
    const plan = { ...this.plan, choose: () => true, from: last, to: undefined, onLost: undefined };
    for (const cursor = new Cursor(new Batches([plan], owner)); cursor.next();) {
      if (cursor.ts === last) continue;
      if (cursor.ts <= to || cursor.lost !== 0 || !choice.isAttached(cursor.event)) return;
      visit(cursor);
    }
  }

  private async copyBlocks(sink: PageSink, packer: PagePacker): Promise<void> {
    const { plan } = this;
    const { owner, turns, keepsCompression } = this.context;
    const stored = blocksOf(plan.data, plan.pageSize, plan.tep.bigEndian);
    const copiesChunks = keepsCompression && plan.data.codec !== undefined && sink.addChunk !== undefined;
    // A block is written when the next is asked for, since by then all of its records have been checked.
    const held = new ByteWriter();
    const block = { index: 0, size: 0, isDamaged: false };
    const writeBlock = () => {
      if (block.size === 0) return;
      const bytes = held.bytes.subarray(0, held.length);
      if (block.isDamaged) this.packBlock(block.index, packer);
      else if (copiesChunks) sink.addChunk!(bytes, block.size);
      else sink.add(bytes);
      block.size = 0;
      held.reset();
    };
    const read: Blocks['read'] = (index, window, report) => {
      writeBlock();
      block.isDamaged = false;
      if (!stored.read(index, window, report)) return false;
      const pages = window.bytes.subarray(0, window.length);
      block.index = index;
      block.size = pages.length;
      if (!this.areWholePages(pages)) block.isDamaged = true;
      else if (copiesChunks) this.readChunk(window.offset, held);
      else held.putBlock(pages);
      return true;
    };
    const batches = new Batches([{ ...plan, blocks: { read }, onDamage: () => (block.isDamaged = true) }], owner);
    const checkSome = (): boolean => {
      for (let count = 0; count < BATCHES_PER_TURN; count++) if (!batches.next()) return false;
      return true;
    };
    for (; checkSome(); await turns.pause()) this.onProgress(batches.progress);
    writeBlock();
  }

  /** Of a run of pages that are all zeros, only the first counts as damage, and the run can go on in the next block. */
  private areWholePages(pages: Uint8Array): boolean {
    const { pageSize, tep } = this.plan;
    return pages.length % pageSize === 0 && pages.subarray(0, tep.pageHeader.dataOffset).some(Boolean);
  }

  /** The packed bytes of the chunk whose header is at `offset`. */
  private readChunk(offset: number, into: ByteWriter): void {
    const { data, tep } = this.plan;
    data.source.read(into.bytes.subarray(0, 4), offset);
    const size = into.view.getUint32(0, !tep.bigEndian);
    into.room(size);
    into.length = data.source.read(into.bytes.subarray(0, size), offset + CHUNK_HEADER);
  }

  private packBlock(block: number, packer: PagePacker): void {
    const plan = { ...planOfBlock(this.plan, block), onLost: undefined };
    for (const cursor = new Cursor(new Batches([plan], this.context.owner)); cursor.next();) packer.add(cursor);
    packer.flush();
  }
}
