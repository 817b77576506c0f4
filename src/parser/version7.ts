// trace-cmd.dat.v7(5): sections in any order, each found through an option. Option sections form a chain.

import { FileError, lossWarning, type TraceWarning, type WarningListener } from '../errors.js';
import { checkLimit, LIMITS } from '../limits.js';
import type { Capture, CaptureBuffer, CpuData, FormatText, LazyPart } from './capture.js';
import { checkPageSize, readEventFormats, readHeaderPage, readSystemFormats } from './metadata.js';
import { interpretOptions, Option, readOption, type RawOption } from './options.js';
import { C_STRING, Reader, Struct } from './reader.js';
import { findSections, rebuildBuffers } from './salvage.js';
import type { Section, Sections } from './sections.js';

const BUFFER = new Struct<{ offset: bigint; name: string; clock: string; pageSize: number; cpuCount: number }>((p) =>
  p.uint64('offset').string('name', C_STRING).string('clock', C_STRING).uint32('pageSize').uint32('cpuCount'),
);
const BUFFER_CPU = new Struct<{ cpu: number; offset: bigint; size: bigint }>((p) =>
  p.uint32('cpu').uint64('offset').uint64('size'),
);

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

class Version7 {
  private readonly raw: RawOption[] = [];
  private readonly visited = new Set<number>();
  /** Every section, if the chain of options broke and they had to be looked for. */
  private walked: Section[] | undefined;
  private fault: FileError | undefined;

  constructor(
    private readonly sections: Sections,
    private readonly warn: WarningListener,
  ) {}

  read(firstOptions: number, pageSize: number, compression: string): Capture {
    const { source, bigEndian } = this.sections;
    this.readChain(firstOptions);
    const options = interpretOptions(this.raw, bigEndian, this.warn);
    const headerPage = readHeaderPage(this.required(Option.HeaderInfo, 'the page header'));
    const formats: FormatText[] = [];
    const ftrace = this.part(Option.FtraceEvents, 'the ftrace formats')?.();
    if (ftrace) readSystemFormats(ftrace, 'ftrace', formats);
    const events = this.part(Option.EventFormats, 'the event formats')?.();
    if (events) readEventFormats(events, formats);
    const parts: Capture['parts'] = {};
    for (const [name, id, what, read] of LAZY_PARTS) {
      const open = this.part(id, what);
      if (open) parts[name] = () => read(open(), what);
    }

    const btfFault = this.btfFault();
    if (btfFault) delete parts.btf;

    const described = this.readBuffers();
    const buffers = this.walked
      ? rebuildBuffers(this.sections, this.walked, described, { options, pageSize, headerPage }, this.warn)
      : [...described.values()];
    const latency = this.readLatency();
    if (this.fault) {
      if (!latency && !buffers.some(({ cpus }) => cpus.length > 0)) throw this.fault;
      const message = `${this.fault.message}; the CPU data was found by walking the sections, and any that came later is lost`;
      this.warn(lossWarning(this.fault, message));
    }
    const close = () => source.close();
    return {
      version: 7,
      compression,
      bigEndian,
      pageSize,
      headerPage,
      formats,
      parts,
      btfFault,
      options,
      buffers,
      latency,
      close,
    };
  }

  private readChain(first: number): void {
    try {
      if (first === 0)
        throw new FileError('TRUNCATED', 'the recording was not finished: it has no options', this.sections.first - 8);
      for (let offset = first; offset !== 0;) offset = this.readOptions(offset);
      if (this.raw.some(({ id }) => id === Option.Buffer || id === Option.BufferText)) return;
      // A recorder that dies while writing CPU data leaves a whole chain that does not mention it.
      if (findSections(this.sections).some(({ id }) => id === Option.Buffer)) {
        throw new FileError(
          'TRUNCATED',
          'the recording was not finished: no option describes its CPU data',
          this.sections.source.size,
        );
      }
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      this.fault = error;
      this.walked = findSections(this.sections);
      for (const { id, offset } of this.walked) {
        if (id === Option.Done && !this.visited.has(offset)) ignoringDamage(() => this.readOptions(offset));
      }
    }
  }

  /** Returns where the next options are. */
  private readOptions(offset: number): number {
    if (this.visited.has(offset))
      throw new FileError('DAMAGED', `the options at offset ${offset} lead back to themselves`, offset);
    this.visited.add(offset);
    const reader = this.sections.open(this.sections.at(offset, 'the options', Option.Done), 'the options');
    for (;;) {
      const option = readOption(reader, this.raw.length + this.visited.size);
      if (option.id === Option.Done) return this.pointer(option);
      this.raw.push(option);
    }
  }

  private dataOf({ data, offset }: RawOption): Reader {
    return Reader.ofSection(data, this.sections.bigEndian, offset);
  }

  private pointer(option: RawOption): number {
    return this.dataOf(option).number(8, `option ${option.id}`);
  }

  private part(id: Option, what: string): (() => Reader) | undefined {
    const option = this.raw.find((candidate) => candidate.id === id);
    const walked = this.walked?.find((section) => section.id === id);
    if (walked) return () => this.sections.open(walked, what);
    return option && (() => this.sections.open(this.sections.at(this.pointer(option), what, id), what));
  }

  /** `trace-cmd convert` 3.4 keeps the option and drops the section, and no record is the worse for it. */
  private btfFault(): TraceWarning | undefined {
    const option = this.raw.find(({ id }) => id === Option.Btf);
    if (!option || this.walked || ignoringDamage(() => this.sections.at(this.pointer(option), '', Option.Btf))) return;
    const message = "the BTF is not where its option says, as after 'trace-cmd convert'; give it with --btf";
    return { code: 'BAD_OPTION', message, offset: option.offset };
  }

  private required(id: Option, what: string): Reader {
    const open = this.part(id, what);
    if (open) return open();
    throw (
      this.fault ??
      new FileError('DAMAGED', `the file is damaged: no option says where ${what} is`, this.sections.first)
    );
  }

  /** By the offset of their sections. */
  private readBuffers(): Map<number, CaptureBuffer> {
    const buffers = new Map<number, CaptureBuffer>();
    for (const option of this.raw.filter(({ id }) => id === Option.Buffer)) {
      checkLimit('the number of instances', buffers.size, LIMITS.instances, option.offset);
      try {
        buffers.set(...this.readBuffer(this.dataOf(option)));
      } catch (error) {
        if (!(error instanceof FileError) || error.code === 'LIMIT') throw error;
        this.fault ??= error;
        this.walked ??= findSections(this.sections);
      }
    }
    return buffers;
  }

  private readBuffer(reader: Reader): [number, CaptureBuffer] {
    const { source } = this.sections;
    const { offset, name, clock, pageSize, cpuCount } = reader.struct(BUFFER, 'the description of a buffer');
    checkLimit('the CPU count', cpuCount, LIMITS.cpus, reader.fileOffset);
    const section = ignoringDamage(() => this.sections.at(Number(offset), 'a buffer', Option.Buffer));
    const codec = section ? section.codec : this.sections.codec;
    const cpus = Array.from({ length: cpuCount }, (): CpuData => {
      const extent = reader.struct(BUFFER_CPU, 'the description of a buffer');
      checkLimit('a CPU number', extent.cpu, LIMITS.cpus - 1, reader.fileOffset);
      return { cpu: extent.cpu, source, offset: Number(extent.offset), size: Number(extent.size), codec };
    });
    cpus.sort((a, b) => a.cpu - b.cpu);
    return [Number(offset), { name, clock: clock || undefined, pageSize: checkPageSize(pageSize, reader), cpus }];
  }

  private readLatency(): CpuData | undefined {
    const option = this.raw.find(({ id }) => id === Option.BufferText);
    const section = option
      ? this.sections.at(this.pointer(option), 'the latency text', Option.BufferText)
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
  return new Version7(sections, warn).read(header.firstOptions, header.pageSize, header.compression);
}
