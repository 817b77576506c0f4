// trace-cmd.dat.v7(5): sections in any order, each found through an option. Option sections form a chain.
//
//   header --> options --DONE--> options --DONE--> 0
//                |                 |
//                |                 +-- BUFFER (with its table of CPUs) --> a section of pages, for each instance
//                +-- HEADER_INFO, EVENT_FORMATS, KALLSYMS ... --> a section each
//
// If the chain is broken, salvage.ts finds the sections without it.

import { CRS_REMOVED, lacksCrLf } from '../../bytes/line-ends.js';
import { readAt } from '../../bytes/source.js';
import { FileError, lossWarning, type TraceWarning, type WarningListener } from '../../errors.js';
import { parseHeaderPage } from '../../format/header-page.js';
import { checkLimit, LIMITS } from '../../limits.js';
import type { CpuData } from '../../ring/blocks.js';
import type { Capture, CaptureBuffer, FormatText, LazyPart } from '../capture.js';
import { busyCpus, parseCpuStats } from '../cpu-stats.js';
import { C_STRING, Reader, Struct } from '../reader.js';
import { checkedBuffer } from './buffer.js';
import { ofInstance, UNKNOWN_CPU, type TableEntry } from './cpu-table.js';
import { checkPageSize, readEventFormats, readHeaders, readSystemFormats } from './metadata.js';
import { interpretOptions, Option, readOption, type FileOptions, type RawOption } from './options.js';
import { findSections, rebuildBuffer, unusedNames } from './salvage.js';
import type { Section, Sections } from './sections.js';
import { roundUp, type Storage } from './page-scanner.js';

const BUFFER = new Struct<{ offset: bigint; name: string; clock: string; pageSize: number; cpuCount: number }>((p) =>
  p.uint64('offset').string('name', C_STRING).string('clock', C_STRING).uint32('pageSize').uint32('cpuCount'),
);
const BUFFER_CPU = new Struct<{ cpu: number; offset: bigint; size: bigint }>((p) =>
  p.uint32('cpu').uint64('offset').uint64('size'),
);

const BUFFER_CPU_BYTES = 20;
/** An options section holds at least the option that ends it. */
const SMALLEST_OPTIONS = 14;

/** What a BUFFER option says. */
interface BufferOption {
  readonly name: string;
  readonly clock: string | undefined;
  readonly pageSize: number;
  readonly entries: readonly TableEntry[];
  /** Undefined if it is neither where the option says nor found by walking. */
  readonly section: Section | undefined;
}

/** The man page gives BTF and the modules a length first, but trace-cmd 3.4 writes none. */
function wholeOrSized(reader: Reader, what: string): Uint8Array {
  if (reader.remaining < 8 || reader.number(8, what) !== reader.remaining) reader.position = 0;
  return reader.take(reader.remaining, what);
}

const LAZY_PARTS: [LazyPart, Option, string, (reader: Reader, what: string) => Uint8Array][] = [
  ['kallsyms', Option.Kallsyms, 'kallsyms', (reader, what) => reader.sized(4, what)],
  ['printk', Option.Printk, 'the printk formats', (reader, what) => reader.sized(4, what)],
  ['cmdlines', Option.Cmdlines, 'the task names', (reader, what) => reader.sized(8, what)],
  ['btf', Option.Btf, 'the BTF', wholeOrSized],
  ['modules', Option.Modules, 'the list of modules', wholeOrSized],
];

class Version7Reader {
  private readonly rawOptions: RawOption[] = [];
  /** The offsets of the option sections that were started, to catch a chain that loops. */
  private readonly visited = new Set<number>();
  /** The offsets of the option sections that were read to their end. */
  private readonly optionSections: number[] = [];
  /** Every section, if the chain of options broke and they had to be looked for. */
  private walked: Section[] | undefined;
  /** The first damage to the options. It is thrown if no data is found without them, and is otherwise a warning. */
  private damage: FileError | undefined;

  constructor(
    private readonly sections: Sections,
    private readonly warn: WarningListener,
  ) {}

  read(firstOptions: number, pageSize: number, compression: string): Capture {
    const { source, bigEndian } = this.sections;
    this.readOptionChain(firstOptions, pageSize);
    const options = interpretOptions(this.rawOptions, bigEndian, this.warn);
    const headers = readHeaders(this.openRequired(Option.HeaderInfo, 'the page header'));
    const formats: FormatText[] = [];
    const ftrace = this.sectionOpener(Option.FtraceEvents, 'the ftrace formats')?.();
    if (ftrace) readSystemFormats(ftrace, 'ftrace', formats);
    const events = this.sectionOpener(Option.EventFormats, 'the event formats')?.();
    if (events) readEventFormats(events, formats);
    const parts: Capture['parts'] = {};
    for (const [name, id, what, read] of LAZY_PARTS) {
      const open = this.sectionOpener(id, what);
      if (open) parts[name] = () => read(open(), what);
    }

    const btfFault = this.btfFault();
    if (btfFault) delete parts.btf;

    const header = parseHeaderPage(headers.headerPage);
    const buffers = this.readBuffers({ source, bigEndian, header, filePageSize: pageSize }, options);
    const latency = this.readLatency();
    if (this.damage) {
      if (!latency && !buffers.some(({ cpus }) => cpus.length > 0)) throw this.damage;
      const message = `${this.damage.message}; the CPU data was found by walking the sections, and any that came later is lost`;
      this.warn(lossWarning(this.damage, message));
    }
    const close = () => source.close();
    return {
      version: 7,
      compression,
      bigEndian,
      pageSize,
      ...headers,
      formats,
      parts,

      packedSection: (id) => this.packedSection(id),
      btfFault,
      options,
      buffers,
      latency,
      close,
    };
  }

  private readOptionChain(first: number, pageSize: number): void {
    const walked = findSections(this.sections);
    let next = first;
    try {
      if (first === 0)
        throw new FileError('TRUNCATED', 'the recording was not finished: it has no options', this.sections.first - 8);
      while (next !== 0) next = this.readOptions(next);
      this.checkAllDescribed(walked, pageSize);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      this.damage = error;
      this.walked = walked;
      if (this.optionsMovedBack(next, walked) && lacksCrLf(this.sections.source)) {
        this.warn({ code: 'DAMAGED', message: CRS_REMOVED, offset: next });
      }
      for (const { id, offset } of walked) {
        if (id === Option.Done && !this.visited.has(offset)) ignoringDamage(() => this.readOptions(offset));
      }
    }
  }

  /** A chain can end well and still leave out data: the recorder died while writing it, or an option is damaged. */
  private checkAllDescribed(walked: readonly Section[], pageSize: number): void {
    const isData = ({ id }: { id: Option }) => id === Option.Buffer || id === Option.BufferText;
    const described = new Set(
      this.rawOptions.filter(isData).map((option) => ignoringDamage(() => this.offsetIn(option))),
    );
    for (const { id, offset, start, size } of walked.filter(isData)) {
      const isPadding = id === Option.Buffer && described.size > 0 && start + size <= roundUp(start, pageSize);
      if (described.has(offset) || isPadding) continue;
      const { size: fileSize } = this.sections.source;
      throw start + size >= fileSize
        ? new FileError('TRUNCATED', 'the recording was not finished: no option describes its CPU data', fileSize)
        : new FileError('DAMAGED', `the file is damaged: no option leads to the CPU data at offset ${offset}`, offset);
    }
  }

  /** Whether bytes are missing from the middle of the file: an option section lies a little before `stated`. */
  private optionsMovedBack(stated: number, walked: readonly Section[]): boolean {
    const { source, bigEndian, first } = this.sections;
    const from = Math.max(first, stated - Math.min(256 + Math.floor(stated / 1024), 1024 * 1024));
    if (from >= source.size || stated <= from) return false;
    const reader = Reader.ofFile(source, from, bigEndian);
    for (let offset = from; offset < Math.min(stated, source.size - 16); offset++) {
      reader.position = offset;
      if (reader.number(2, '') !== Option.Done || reader.number(2, '') > 1) continue;
      reader.position = offset + 8;
      const size = reader.number(8, '');
      if (size < SMALLEST_OPTIONS || size > reader.remaining) continue;
      if (walked.some((section) => section.offset === offset) || this.visited.has(offset)) continue;
      if (ignoringDamage(() => this.holdsOptions(offset))) return true;
    }
    return false;
  }

  private holdsOptions(offset: number): boolean {
    const reader = this.sections.open(this.sections.at(offset, '', Option.Done), '');
    let option = readOption(reader, 0);
    for (let count = 1; option.id !== Option.Done; count++) option = readOption(reader, count);
    return option.data.length === 8 && reader.remaining === 0;
  }

  /** Reads one option section. Returns the offset of the next, or 0 after the last. */
  private readOptions(offset: number): number {
    if (this.visited.has(offset))
      throw new FileError('DAMAGED', `the options at offset ${offset} lead back to themselves`, offset);
    this.visited.add(offset);
    const reader = this.sections.open(this.sections.at(offset, 'the options', Option.Done), 'the options');
    for (;;) {
      const option = readOption(reader, this.rawOptions.length + this.visited.size);
      if (option.id === Option.Done) {
        const next = this.offsetIn(option);
        this.optionSections.push(offset);
        return next;
      }
      this.rawOptions.push(option);
    }
  }

  private dataOf({ data, offset }: RawOption): Reader {
    return Reader.ofSection(data, this.sections.bigEndian, offset);
  }

  /** The file offset that an option holds. */
  private offsetIn(option: RawOption): number {
    return this.dataOf(option).number(8, `option ${option.id}`);
  }

  /** A function that unpacks the section with this id. Undefined if the file has none. */
  private sectionOpener(id: Option, what: string): (() => Reader) | undefined {
    const find = this.sectionOf(id, what);
    return find && (() => this.sections.open(find(), what));
  }

  /** The section's header is read only when it is needed, so that damage there costs only those who need it. */
  private sectionOf(id: Option, what: string): (() => Section) | undefined {
    const option = this.rawOptions.find((candidate) => candidate.id === id);
    const walked = this.walked?.find((section) => section.id === id);
    return walked ? () => walked : option && (() => this.sections.at(this.offsetIn(option), what, id));
  }

  private packedSection(id: Option): ReturnType<NonNullable<Capture['packedSection']>> {
    const section = this.sectionOf(id, 'a section')?.();
    if (!section?.codec) return undefined;
    const { offset, packed, unpacked } = this.sections.packedBytes(section, 'a section');
    return { bytes: readAt(this.sections.source, offset, packed), unpacked };
  }

  /** A warning if the BTF option leads to no section, as after `trace-cmd convert` 3.4. No record is lost by that. */
  private btfFault(): TraceWarning | undefined {
    const option = this.rawOptions.find(({ id }) => id === Option.Btf);
    if (!option || this.walked || ignoringDamage(() => this.sections.at(this.offsetIn(option), '', Option.Btf))) return;
    const message = "the BTF is not where its option says, as after 'trace-cmd convert'; give it with --btf";
    return { code: 'BAD_OPTION', message, offset: option.offset };
  }

  private openRequired(id: Option, what: string): Reader {
    const open = this.sectionOpener(id, what);
    if (open) return open();
    throw (
      this.damage ??
      new FileError('DAMAGED', `the file is damaged: no option says where ${what} is`, this.sections.first)
    );
  }

  /** The buffers in the order of the file. One that no option describes is rebuilt from its pages. */
  private readBuffers(file: Omit<Storage, 'codec'>, options: FileOptions): CaptureBuffer[] {
    const bufferOptions = this.readBufferOptions();
    const walked = this.walked?.filter(({ id }) => id === Option.Buffer) ?? [];
    const stats = parseCpuStats(options.cpuStats);
    // A buffer's data ends where the next known section starts. Its own section's size may be damaged.
    const sectionOffsets = [...this.optionSections];
    for (const section of [...walked, ...bufferOptions.map((each) => each.section)]) {
      if (section) sectionOffsets.push(section.offset);
    }
    sectionOffsets.sort((a, b) => a - b);

    const buffersByOffset = bufferOptions.map(({ name, section, entries, ...stated }): [number, CaptureBuffer] => {
      const start = section?.start ?? entries[0]?.offset ?? 0;
      const end = sectionOffsets.find((offset) => offset >= start) ?? Infinity;
      const table = { instance: name, entries, start, end, cpuCount: options.cpuCount, busy: busyCpus(stats, name) };
      const storage = { ...file, codec: section ? section.codec : this.sections.codec };
      return [start, checkedBuffer(table, stated, storage, this.warn)];
    });
    if (!this.walked) return buffersByOffset.map(([, buffer]) => buffer);

    const names = unusedNames(
      stats,
      bufferOptions.map(({ name }) => name),
    );
    for (const section of walked) {
      if (bufferOptions.some((each) => each.section?.offset === section.offset)) continue;
      checkLimit('the number of instances', buffersByOffset.length, LIMITS.instances, section.offset);
      const name = names.shift() ?? `instance-${buffersByOffset.length}`;
      const storage = { ...file, codec: section.codec };
      buffersByOffset.push([section.start, rebuildBuffer(section, name, { storage, options, stats }, this.warn)]);
    }
    return buffersByOffset.sort(([a], [b]) => a - b).map(([, buffer]) => buffer);
  }

  private readBufferOptions(): BufferOption[] {
    // By the offset of the section, so that a buffer that is described twice is read once.
    const bufferOptions = new Map<number, BufferOption>();
    for (const option of this.rawOptions.filter(({ id }) => id === Option.Buffer)) {
      checkLimit('the number of instances', bufferOptions.size, LIMITS.instances, option.offset);
      try {
        const buffer = this.readBufferOption(this.dataOf(option));
        bufferOptions.set(buffer.section?.offset ?? this.offsetIn(option), buffer);
      } catch (error) {
        if (!(error instanceof FileError) || error.code === 'LIMIT') throw error;
        this.damage ??= error;
        this.walked ??= findSections(this.sections);
      }
    }
    return [...bufferOptions.values()];
  }

  private readBufferOption(reader: Reader): BufferOption {
    const { offset, name, clock, pageSize, cpuCount } = reader.struct(BUFFER, 'the description of a buffer');
    checkLimit('the CPU count', cpuCount, LIMITS.cpus, reader.fileOffset);
    checkPageSize(pageSize, reader);
    // The option's size states the count a second time.
    const room = Math.min(reader.remaining / BUFFER_CPU_BYTES, LIMITS.cpus);
    const length = Number.isInteger(room) ? room : cpuCount;
    if (length !== cpuCount) {
      const message = `the table${ofInstance(name)} says that it has ${cpuCount} CPUs, but it has ${length}, which were read`;
      this.warn({ code: 'DAMAGED', message, offset: reader.fileOffset, instance: name });
    }
    const entries = Array.from({ length }, (): TableEntry => {
      const entry = reader.struct(BUFFER_CPU, 'the description of a buffer');
      checkLimit('a CPU number', entry.cpu, LIMITS.cpus - 1, reader.fileOffset);
      const isZeroed = entry.cpu === 0 && entry.offset === 0n && entry.size === 0n;
      return { cpu: isZeroed ? UNKNOWN_CPU : entry.cpu, offset: Number(entry.offset), size: Number(entry.size) };
    });
    const holdsData = ({ id, start, size }: Section) =>
      id === Option.Buffer && entries.some((entry) => entry.offset >= start && entry.offset < start + size);
    const section =
      ignoringDamage(() => this.sections.at(Number(offset), 'a buffer', Option.Buffer)) ?? this.walked?.find(holdsData);
    return { name, clock: clock || undefined, pageSize, entries, section };
  }

  private readLatency(): CpuData | undefined {
    const option = this.rawOptions.find(({ id }) => id === Option.BufferText);
    const section = option
      ? this.sections.at(this.offsetIn(option), 'the latency text', Option.BufferText)
      : this.walked?.find(({ id }) => id === Option.BufferText);
    return (
      section && {
        cpu: 0,
        source: this.sections.source,
        offset: section.start,
        size: section.size,
        codec: section.codec,
      }
    );
  }
}

function ignoringDamage<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof FileError) return undefined;
    throw error;
  }
}

export function readVersion7(
  sections: Sections,
  header: { firstOptions: number; pageSize: number; compression: string },
  warn: WarningListener,
): Capture {
  return new Version7Reader(sections, warn).read(header.firstOptions, header.pageSize, header.compression);
}
