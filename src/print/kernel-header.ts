import type { TepEvent } from '../format/event.js';
import type { Tep } from '../tep/tep.js';
import { isGraphEntry, isGraphExit } from './graph-calls.js';
import { hasMigrationColumn } from './latency-flags.js';

/** What the header of the kernel's `trace` file tells. */
export interface BufferSummary {
  readonly tracer: 'nop' | 'function' | 'function_graph' | 'blk';
  readonly entries: number;
  readonly overwritten: number;
  readonly cpuCount: number;
}

/** No capture names its tracer, so its events do. */
export function tracerOf(events: readonly TepEvent[]): BufferSummary['tracer'] {
  const has = (name: string) => events.some((event) => event.system === 'ftrace' && event.name === name);
  if (events.some((event) => isGraphEntry(event) || isGraphExit(event))) return 'function_graph';
  return has('function') ? 'function' : has('blktrace') ? 'blk' : 'nop';
}

export function kernelHeader(tep: Tep, { tracer, entries, overwritten, cpuCount }: BufferSummary): string {
  if (tracer === 'blk') return '# tracer: blk\n#\n';
  const irqs = tep.kernelIsBefore(5, 17) ? 'irqs-off' : 'irqs-off/BH-disabled';
  const columns = [
    irqs,
    'need-resched',
    'hardirq/softirq',
    'preempt-depth',
    ...(hasMigrationColumn(tep) ? ['migrate-disable'] : []),
  ];
  const bars = (count: number) => '|'.repeat(count);
  const lead = (i: number) => (i === 0 ? '  ' : i === 1 ? ' / ' : `${bars(i - 1)} / `);
  const legend = columns.map((name, i) => `${lead(i)}_${'-'.repeat(5 - i)}=> ${name}`);
  return [
    `# tracer: ${tracer}`,
    '#',
    `# entries-in-buffer/entries-written: ${entries}/${entries + overwritten}   #P:${cpuCount}`,
    '#',
    ...[...legend, `${bars(columns.length - 1)} /     delay`].map((line) => `#${' '.repeat(30)}${line}`),
    `#           TASK-PID     CPU#  ${bars(columns.length)}  ${columns.length === 4 ? ' ' : ''}TIMESTAMP  FUNCTION`,
    `#              | |         |   ${bars(columns.length)}     ${columns.length === 4 ? ' ' : ''}|         |\n`,
  ].join('\n');
}
