import { LIMITS } from '../limits.js';

/** `0,2-4` as sorted numbers, or undefined if it is not such a list. */
export function parseCpuList(text: string): number[] | undefined {
  const cpus = new Set<number>();
  for (const part of text.split(/[,:]/)) {
    const range = /^(\d+)(?: ?- ?(\d+))?$/.exec(part.trim());
    const [first, last] = [Number(range?.[1]), Number(range?.[2] ?? range?.[1])];
    if (!(first <= last && last < LIMITS.cpus)) return undefined;
    for (let cpu = first; cpu <= last; cpu++) cpus.add(cpu);
  }
  return [...cpus].sort((a, b) => a - b);
}
