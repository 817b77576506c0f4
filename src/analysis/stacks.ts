// Kernel stacks. The kernel writes a stack as a record of its own, right after the event that it belongs to. Only an
// interrupt can come between the two, so the event is the last on that CPU from the same context.

import { isChosen, type Choice } from '../filter/choice.js';
import { listOf, type Selection } from '../filter/selection.js';
import type { TepEvent } from '../format/event.js';
import { isKernelStack } from '../format/field-uses.js';
import type { TepField } from '../format/field.js';
import { checkCount, LIMITS } from '../limits.js';
import { HARD_IRQ, SOFT_IRQ } from '../print/latency-flags.js';
import { forEachRecord, type TaskOptions } from '../ring/pass.js';
import type { TraceRecord } from '../tep/record.js';
import { stackAddresses } from './field-values.js';
import type { RecordSource } from './source.js';

const NMI = 0x40;
const CONTEXTS = 128;

export const isStackEvent = ({ system, name }: TepEvent): boolean => system === 'ftrace' && name === 'kernel_stack';

/** The field of a stack record, or of a synthetic event that carries a stack. Other formats are not parsed. */
export const stackFieldOf = (event: TepEvent): TepField | undefined =>
  isStackEvent(event) || event.system === 'synthetic' ? event.fields.find(isKernelStack) : undefined;

interface KnownStack<Value> {
  readonly bytes: Uint8Array;
  readonly value: Value;
  readonly next: KnownStack<Value> | undefined;
}

/** Wraps a function of a stack's addresses, innermost first, so that it runs once for each stack. */
export function onceForEachStack<Value>(
  compute: (addresses: bigint[]) => Value,
): (field: TepField, record: TraceRecord) => Value {
  const byHash = new Map<number, KnownStack<Value>>();
  let count = 0;
  return (field, record) => {
    const { bytes, view } = record;
    const [start, end] = [field.startIn(record), field.endIn(record)];
    let hash = 0;
    for (let at = start; at + 4 <= end; at += 4) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at), 0x9e3779b1);
    const first = byHash.get(hash >>> 2);
    for (let known = first; known; known = known.next) {
      let same = 0;
      while (start + same < end && known.bytes[same] === bytes[start + same]) same++;
      if (same === end - start && same === known.bytes.length) return known.value;
    }
    checkCount('different stacks', ++count, LIMITS.histogramRows);
    const value = compute(stackAddresses(field, record));
    byHash.set(hash >>> 2, { bytes: bytes.slice(start, end), value, next: first });
    return value;
  };
}

/**
 * Shows `visit` each chosen record with the stack record that follows it, if one does. A stack record that is itself
 * asked for comes as both. Every event is read, since a stack may be that of a record which was not chosen.
 */
export async function forEachWithStack(
  source: RecordSource,
  options: Selection & TaskOptions,
  choose: (event: TepEvent) => Choice,
  visit: (record: TraceRecord, stack: TraceRecord | undefined) => void,
): Promise<void> {
  const namesEvents = options.events !== undefined || listOf(options.filter).length > 0;
  const choices: (Choice | undefined)[] = [];
  const passes = (record: TraceRecord) => isChosen((choices[record.event.id] ??= choose(record.event)), record);
  const waiting = new Map<number, TraceRecord | undefined>();
  const release = (key: number) => {
    const record = waiting.get(key);
    if (!record) return;
    waiting.set(key, undefined);
    visit(record, undefined);
  };
  await forEachRecord(source.cursorForPass(options, { choose: () => true }), options, (record) => {
    const buffer = (record.origin.index * LIMITS.cpus + record.cpu) * CONTEXTS;
    const key = buffer + (record.flags & (HARD_IRQ | SOFT_IRQ | NMI));
    if (record.lost !== 0) for (let context = 0; context < CONTEXTS; context++) release(buffer + context);
    const isStack = isStackEvent(record.event);
    const owner = isStack ? waiting.get(key) : undefined;
    if (owner?.pid === record.pid) {
      waiting.set(key, undefined);
      return void visit(owner, record);
    }
    release(key);
    if (!passes(record)) return;
    if (!isStack) waiting.set(key, record.copy());
    else if (namesEvents) visit(record, record);
  });
  for (const key of waiting.keys()) release(key);
}
