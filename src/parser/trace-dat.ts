import { FileError, type WarningListener } from '../errors.js';
import type { Capture } from './capture.js';
import { loadCodec, type Inflate } from './codec.js';
import { checkMagic, IDENTIFYING_BYTES, MAGIC } from './identify.js';
import { checkPageSize } from './metadata.js';
import { C_STRING, Reader, Struct } from './reader.js';
import { Sections } from './sections.js';
import { readAt, type ByteSource } from './source.js';
import { readVersion6 } from './version6.js';
import { readVersion7 } from './version7.js';

// The word size here is the recorder's. The kernel's is in header_page.
const PROLOGUE = new Struct<{ version: string; byteOrder: number }>((p) =>
  p.seek(MAGIC.length).string('version', C_STRING).uint8('byteOrder').uint8('longSize'),
);
const VERSION_7_HEADER = new Struct<{ compression: string; firstOptions: bigint }>((p) =>
  p.string('compression', C_STRING).string('compressionVersion', C_STRING).uint64('firstOptions'),
);

export async function readTraceDat(
  source: ByteSource,
  loadInflate: () => Promise<Inflate>,
  warn: WarningListener,
): Promise<Capture> {
  checkMagic(readAt(source, 0, IDENTIFYING_BYTES));
  const start = Reader.ofFile(source, 0, false);
  const { version, byteOrder } = start.struct(PROLOGUE, 'its header');
  if (version !== '6' && version !== '7') {
    throw new FileError('UNSUPPORTED', `trace.dat version '${version}' is not supported; 6 and 7 are`, MAGIC.length);
  }
  if (byteOrder > 1) throw start.damaged(`${byteOrder} is not a byte order`);
  const reader = Reader.ofFile(source, start.position, byteOrder === 1);
  const pageSize = checkPageSize(reader.number(4, 'its header'), reader);
  if (version === '6') return readVersion6(source, reader, pageSize, warn);
  const { compression, firstOptions } = reader.struct(VERSION_7_HEADER, 'its header');
  const sections = new Sections(source, reader.bigEndian, await loadCodec(compression, loadInflate), reader.position);
  return readVersion7(sections, { firstOptions: Number(firstOptions), pageSize, compression }, warn);
}
