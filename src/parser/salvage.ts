// A version 7 file says where each CPU's data is only at its end. Without that, the layout itself tells:
// sections follow one another, and each CPU's data starts on a page boundary, in the order of the CPUs' numbers.

import { FileError, type WarningListener } from '../errors.js';
import { parseHeaderPage, type PageHeader } from '../format/header-page.js';
import { LIMITS } from '../limits.js';
import { viewOf } from '../seq/text.js';
import type { CaptureBuffer, CpuData } from './capture.js';
import { parseCpuStats, type CpuStats } from './cpu-stats.js';
import { Option, type FileOptions } from './options.js';
import { PageReader } from './page.js';
import type { Section, Sections } from './sections.js';
import { readAt } from './source.js';

interface Extent {
  readonly offset: number;
  readonly size: number;
}

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

export function findSections(sections: Sections): Section[] {
  const found: Section[] = [];
  try {
    for (let offset = sections.first; offset < sections.source.size && found.length < 8 * LIMITS.instances;) {
      const section = sections.at(offset, 'a section');
      // A size is written after its section, so a recorder that died left 0.
      const size = section.size || sections.source.size - section.start;
      found.push({ ...section, size });
      offset = section.start + size;
    }
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
  }
  return found;
}

class BufferSurvey {
  private readonly end: number;
  readonly pageSize: number;

  constructor(
    private readonly sections: Sections,
    private readonly section: Section,
    private readonly header: PageHeader,
    filePageSize: number,
  ) {
    this.end = Math.min(section.start + section.size, sections.source.size);
    this.pageSize = this.findPageSize(filePageSize);
  }

  private words(offset: number, count: number): number[] {
    const view = viewOf(readAt(this.sections.source, offset, 4 * count));
    return Array.from({ length: view.byteLength >> 2 }, (_, i) => view.getUint32(4 * i, !this.sections.bigEndian));
  }

  /** An instance may have larger pages than the file: the smallest size at which its first pages read whole. */
  private findPageSize(smallest: number): number {
    const { source, bigEndian } = this.sections;
    const { start, codec } = this.section;
    let first = roundUp(start, smallest);
    while (first < Math.min(this.end, start + LIMITS.pageBytes) && !this.words(first, 4).some(Boolean))
      first += smallest;
    const [, packed = 0, unpacked = 0] = this.words(first, 3);
    const fits = packed <= LIMITS.chunkBytes && unpacked <= LIMITS.chunkBytes;
    const bytes = codec
      ? fits && codec.unpack(readAt(source, first + 12, packed), unpacked)
      : readAt(source, first, 1 << 20);
    if (!bytes) return smallest;
    const page = new PageReader(this.header, bigEndian);
    page.look(bytes);
    for (let size = smallest; size <= LIMITS.pageBytes && first % size === 0; size *= 2) {
      const starts = [0, size].filter(
        (at) => at + size <= (codec ? bytes.length : Math.min(bytes.length, this.end - first)),
      );
      if (starts.every((at) => page.load(at, size, size) && page.countRecords() > 0 && !page.damage)) return size;
    }
    return smallest;
  }

  /** Each CPU is a count and that many chunks. */
  packedExtents(): Extent[] {
    const extents: Extent[] = [];
    for (let offset = roundUp(this.section.start, this.pageSize); offset < this.end && extents.length < LIMITS.cpus;) {
      let [count = 0] = this.words(offset, 1);
      let next = offset + 4;
      // The count too is written last.
      for (count ||= Infinity; count > 0 && next < this.end; count--) {
        const [packed = 0] = this.words(next, 1);
        if (packed === 0) break;
        next += 8 + packed;
      }
      if (next > offset + 4) extents.push({ offset, size: next - offset });
      offset = roundUp(next, this.pageSize);
    }
    return extents;
  }

  /** A CPU ends where time goes back, or after as many events as the kernel says were read from it. */
  plainExtents(counts: readonly number[]): Extent[] {
    const { pageSize } = this;
    const page = new PageReader(this.header, this.sections.bigEndian);
    const starts: number[] = [];
    let [latest, events] = [Infinity, 0];
    for (
      let offset = roundUp(this.section.start, pageSize);
      offset < this.end && starts.length < LIMITS.cpus;
      offset += pageSize
    ) {
      const bytes = readAt(this.sections.source, offset, pageSize);
      page.look(bytes);
      if (!page.load(0, pageSize, bytes.length)) continue;
      const time = page.seconds + page.nanoseconds / 1e9;
      if (time < latest || events === counts[starts.length - 1]) {
        starts.push(offset);
        events = 0;
      }
      latest = time;
      events += page.countRecords();
    }
    const end = this.section.start + this.section.size;
    return starts.map((offset, i) => ({ offset, size: (starts[i + 1] ?? end) - offset }));
  }
}

/** The buffers in the order of the file: those that an option describes, and the rest as their data suggests. */
export function rebuildBuffers(
  sections: Sections,
  walked: readonly Section[],
  described: ReadonlyMap<number, CaptureBuffer>,
  file: { options: FileOptions; pageSize: number; headerPage: Uint8Array },
  warn: WarningListener,
): CaptureBuffer[] {
  const { options } = file;
  const stats = parseCpuStats(options.cpuStats);
  const taken = new Set([...described.values()].map(({ name }) => name));
  const names = [...new Set(['', ...stats.map(({ instance }) => instance)])].filter((name) => !taken.has(name));
  const buffers = new Map(described);
  for (const section of walked.filter(({ id, offset }) => id === Option.Buffer && !described.has(offset))) {
    const name = names.shift() ?? `instance-${buffers.size}`;
    const busy = stats.filter(({ instance, read }) => instance === name && read > 0);
    const survey = new BufferSurvey(sections, section, parseHeaderPage(file.headerPage), file.pageSize);
    const extents = section.codec ? survey.packedExtents() : survey.plainExtents(busy.map(({ read }) => read));
    const numbers = cpuNumbers(extents.length, busy, options.cpuCount);
    if (!numbers) {
      const message =
        'the file no longer says which CPU each run of pages is from, so they are numbered from 0 in file order';
      warn({ code: 'DAMAGED', message, offset: section.offset, instance: name });
    }
    const { source } = sections;
    const cpus = extents.map((extent, i): CpuData => ({
      cpu: numbers?.[i] ?? i,
      source,
      ...extent,
      codec: section.codec,
    }));
    buffers.set(section.offset, { name, clock: options.clock, pageSize: survey.pageSize, cpus });
  }
  return [...buffers].sort(([a], [b]) => a - b).map(([, buffer]) => buffer);
}

/** CPUs with no events are left out of the file, so the numbers are certain only if all are there or stats tell. */
function cpuNumbers(found: number, busy: readonly CpuStats[], cpuCount: number | undefined): number[] | undefined {
  if (found === cpuCount) return Array.from({ length: found }, (_, cpu) => cpu);
  return found <= busy.length ? busy.map(({ cpu }) => cpu).filter((cpu) => cpu < LIMITS.cpus) : undefined;
}
