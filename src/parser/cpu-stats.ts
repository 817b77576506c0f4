/** The kernel's counters for one CPU of one buffer, from `per_cpu/cpuN/stats`. */
export interface CpuStats {
  readonly instance: string;
  readonly cpu: number;
  /** Events that the recorder read, and those that it left. */
  readonly read: number;
  readonly left: number;
  /** Events that were overwritten before they were read. */
  readonly overrun: number;
}

/** From the CPUSTAT options, where a "Buffer: name" entry comes before the CPUs of each instance. */
export function parseCpuStats(texts: readonly string[]): CpuStats[] {
  const stats: CpuStats[] = [];
  let instance = '';
  for (const text of texts) {
    instance = /^Buffer: (.*)$/m.exec(text)?.[1] ?? instance;
    const counter = (name: string) => Number(new RegExp(`^${name}: *(\\d+)`, 'm').exec(text)?.[1] ?? 0);
    if (!/^CPU: /m.test(text)) continue;
    stats.push({
      instance,
      cpu: counter('CPU'),
      read: counter('read events'),
      left: counter('entries'),
      overrun: counter('overrun'),
    });
  }
  return stats;
}
