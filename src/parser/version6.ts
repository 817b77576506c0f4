// trace-cmd.dat.v6(5): every part follows the one before, and nothing is compressed.

import { FileError, lossWarning, type WarningListener } from '../errors.js';
import { checkLimit, LIMITS } from '../limits.js';
import { decodeText } from '../seq/text.js';
import type { Capture, CaptureBuffer, CpuData, FormatText } from './capture.js';
import { readEventFormats, readHeaderPage, readSystemFormats, selectedClock } from './metadata.js';
import { interpretOptions, Option, readOption, type FileOptions, type RawOption } from './options.js';
import { C_STRING, Reader, Struct } from './reader.js';
import type { ByteSource } from './source.js';

const CPU_EXTENT = new Struct<{ offset: bigint; size: bigint }>((p) => p.uint64('offset').uint64('size'));
const INSTANCE = new Struct<{ offset: bigint; name: string }>((p) => p.uint64('offset').string('name', C_STRING));
const LONGEST_CLOCK_LIST = 1024;

function readOptions(reader: Reader): RawOption[] {
  const options: RawOption[] = [];
  while (reader.accept('options  \0')) {
    while (!reader.accept('\0\0')) options.push(readOption(reader, options.length));
  }
  return options;
}

function readFlyrecord(
  source: ByteSource,
  reader: Reader,
  options: FileOptions,
): Pick<CaptureBuffer, 'cpus' | 'clock'> {
  reader.expect('flyrecord\0');
  const cpus = Array.from({ length: options.cpuCount ?? 0 }, (_, cpu): CpuData => {
    const { offset, size } = reader.struct(CPU_EXTENT, 'the table of CPUs');
    return { cpu, source, offset: Number(offset), size: Number(size), codec: undefined };
  });
  // With the clock option, the text of trace_clock follows the table. Some writers leave it out.
  const length = options.hasClock && reader.remaining >= 8 ? reader.number(8, 'the clock') : 0;
  const clock = length <= LONGEST_CLOCK_LIST ? selectedClock(decodeText(reader.peek(length))) : undefined;
  return { cpus, clock: clock ?? options.clock };
}

export function readVersion6(source: ByteSource, reader: Reader, pageSize: number, warn: WarningListener): Capture {
  const { bigEndian } = reader;
  const headerPage = readHeaderPage(reader);
  const formats: FormatText[] = [];
  readSystemFormats(reader, 'ftrace', formats);
  readEventFormats(reader, formats);
  const later = (lengthSize: 4 | 8, what: string) => {
    const start = reader.position;
    reader.skip(reader.number(lengthSize, what), what);
    return () => Reader.ofFile(source, start, bigEndian).sized(lengthSize, what);
  };
  const parts = {
    kallsyms: later(4, 'kallsyms'),
    printk: later(4, 'the printk formats'),
    cmdlines: later(8, 'the task names'),
  };
  const cpuCount = reader.number(4, 'the CPU count');
  checkLimit('the CPU count', cpuCount, LIMITS.cpus, reader.position - 4);
  const raw = readOptions(reader);
  const options = interpretOptions(raw, bigEndian, warn);
  options.cpuCount = cpuCount;

  const capture = {
    version: 6,
    compression: 'none',
    bigEndian,
    pageSize,
    headerPage,
    formats,
    parts,
    options,
  } as const;
  const close = () => source.close();
  if (reader.accept('latency  \0')) {
    const latency = { cpu: 0, source, offset: reader.position, size: reader.remaining, codec: undefined };
    return { ...capture, buffers: [], latency, close };
  }
  const buffers: CaptureBuffer[] = [{ name: '', pageSize, ...readFlyrecord(source, reader, options) }];
  for (const option of raw.filter(({ id }) => id === Option.Buffer)) {
    checkLimit('the number of instances', buffers.length, LIMITS.instances, option.offset);
    let instance = '?';
    try {
      const { offset, name } = Reader.ofSection(option.data, bigEndian, option.offset).struct(INSTANCE, 'an instance');
      instance = name;
      buffers.push({
        name,
        pageSize,
        ...readFlyrecord(source, Reader.ofFile(source, Number(offset), bigEndian), options),
      });
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      warn({ ...lossWarning(error, `all of instance '${instance}' is lost: ${error.message}`), instance });
    }
  }
  return { ...capture, buffers, latency: undefined, close };
}
