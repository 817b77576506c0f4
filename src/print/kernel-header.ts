import type { Tep } from '../tep/tep.js';
import { hasMigrationColumn } from './latency-flags.js';

/** What the header of the kernel's `trace` file tells. No capture names its tracer, so its events do. */
export interface BufferSummary {
  readonly tracer: 'nop' | 'function' | 'function_graph';
  readonly entries: number;
  readonly overwritten: number;
  readonly cpuCount: number;
}

export function kernelHeader(tep: Tep, { tracer, entries, overwritten, cpuCount }: BufferSummary): string {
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
