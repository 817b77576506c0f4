// A histogram as the kernel's `hist` file shows it.

import { hex } from '../seq/target.js';
import type { Tep } from '../tep/tep.js';
import { fieldText, formatHistogram, type Histogram, type HistogramField } from './histogram-spec.js';
import type { HistogramRow } from './histogram.js';
import type { TaskHistory } from './task-history.js';

export interface HistogramResult {
  readonly histogram: Histogram;
  /** Sorted. `labels` has, for a `sym`, `sym-offset` or `execname` key, the name that it stands for. */
  readonly rows: readonly (HistogramRow & { readonly labels: readonly (string | undefined)[] })[];
  readonly hits: number;
  readonly dropped: number;
  /** The kernel's table. */
  toString(): string;
}

const DEFAULT_SIZE = 2048;

/** The kernel shows every number as 64 unsigned bits. */
const unsigned = (value: bigint): bigint => BigInt.asUintN(64, value);

function labelOf(
  tep: Tep,
  history: TaskHistory,
  { modifier }: HistogramField,
  key: bigint | string,
  first: bigint,
): string | undefined {
  if (typeof key === 'string') return undefined;
  // The kernel keeps the name that a task had at the row's first hit.
  if (modifier === 'execname') return history.earlierName(Number(key), first) ?? tep.commFromPid(Number(key));
  const isSymbol = modifier === 'sym' || modifier === 'sym-offset';
  return isSymbol
    ? tep.target('kernel').symbolText(BigInt.asUintN(8 * tep.longSize, key), modifier === 'sym-offset')
    : undefined;
}

function keyText({ modifier, buckets = 1 }: HistogramField, key: bigint | string, label = ''): string {
  if (typeof key === 'string') return key.padEnd(50);
  switch (modifier) {
    case 'hex':
      return hex(unsigned(key));
    case 'sym':
    case 'sym-offset':
      return `[${hex(unsigned(key))}] ${label.padEnd(modifier === 'sym' ? 45 : 55)}`;
    case 'execname':
      return `${label.padEnd(16)}[${String(key).padStart(10)}]`;
    case 'log2':
      return `~ 2^${String(key).padEnd(2)}`;
    case 'buckets':
      return `~ ${key}-${key + BigInt(buckets - 1)}`;
    default:
      return String(unsigned(key)).padStart(10);
  }
}

/** The trigger with every default spelt out. */
function triggerInfo(histogram: Histogram, rowCount: number): string {
  const { keys, values = [], sort = [], name, filter } = histogram;
  const spelt = (field: string) => fieldText([...values, ...keys].find((each) => each.field === field) ?? { field });
  const order =
    sort.map(({ field, descending }) => spelt(field) + (descending ? '.descending' : '')).join() || 'hitcount';
  const size = histogram.size ?? Math.max(DEFAULT_SIZE, 2 ** Math.ceil(Math.log2(rowCount)));
  const head = formatHistogram({
    keys,
    ...(name !== undefined && { name }),
    values: [{ field: 'hitcount' }, ...values],
  });
  return `${head}:sort=${order}:size=${size}${filter ? ` if ${filter}` : ''}`;
}

function tableOf({ histogram, rows, hits, dropped }: HistogramResult): string {
  const lines = rows.map(({ keys, labels, hitcount, values }) => {
    const keyTexts = histogram.keys.map((key, i) => `${key.field}: ${keyText(key, keys[i]!, labels[i])}`);
    const sums = (histogram.values ?? []).map(
      ({ field, modifier }, i) =>
        `  ${field}: ${unsigned(values[i]!)
          .toString(modifier === 'hex' ? 16 : 10)
          .padStart(10)}`,
    );
    return `{ ${keyTexts.join(', ')} } hitcount: ${String(hitcount).padStart(10)}${sums.join('')}\n`;
  });
  const totals = `Totals:\n    Hits: ${hits}\n    Entries: ${rows.length}\n    Dropped: ${dropped}\n`;
  return `# event histogram\n#\n# trigger info: ${triggerInfo(histogram, rows.length)} [active]\n#\n\n${lines.join('')}\n${totals}`;
}

export function histogramResult(
  tep: Tep,
  histogram: Histogram,
  sorted: readonly HistogramRow[],
  dropped: number,
  history: TaskHistory,
): HistogramResult {
  const rows = sorted.map((row) => ({
    ...row,
    labels: histogram.keys.map((key, i) => labelOf(tep, history, key, row.keys[i]!, row.first)),
  }));
  const result = { histogram, rows, hits: rows.reduce((sum, { hitcount }) => sum + hitcount, 0), dropped };
  return Object.defineProperty(result, 'toString', { value: () => tableOf(result) });
}
