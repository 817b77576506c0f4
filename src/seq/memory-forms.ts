// The %p forms that print what a pointer leads to (Documentation/core-api/printk-formats.rst).

import { PLACEHOLDER, type ByteWriter } from './byte-writer.js';
import type { Conversion } from './conversion.js';
import { hex, type Machine, type PrintTarget } from './target.js';
import { viewOf } from './text.js';

/** Returns undefined when the memory is too short for the form. */
type MemoryForm = (bytes: Uint8Array, form: string, width: number, machine: Machine) => string | undefined;

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => hex(byte).padStart(2, '0'));

export function hexBytes(bytes: Uint8Array, separator: string): string {
  let text = '';
  for (let i = 0; i < bytes.length; i++) text += (i ? separator : '') + HEX_BYTES[bytes[i]!]!;
  return text;
}

function reversed(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return Uint8Array.from(bytes.subarray(start, end)).reverse();
}

/** The unsigned integer that all of `bytes` hold. */
export function integerIn(bytes: Uint8Array, bigEndian: boolean): bigint {
  return BigInt(`0x0${hexBytes(bigEndian ? bytes : reversed(bytes, 0, bytes.length), '')}`);
}

function ipv4(bytes: Uint8Array, padded: boolean, options: string, machine: Machine): string {
  const littleEndian = options.includes('l') || (options.includes('h') && !machine.bigEndian);
  const parts = littleEndian ? reversed(bytes, 0, 4) : bytes.subarray(0, 4);
  return Array.from(parts, (part) => String(part).padStart(padded ? 3 : 1, '0')).join('.');
}

function ipv6Groups(bytes: Uint8Array): number[] {
  return Array.from({ length: 8 }, (_, i) => (bytes[2 * i]! << 8) | bytes[2 * i + 1]!);
}

/** RFC 5952, with a dotted tail for IPv4-mapped and ISATAP addresses. */
function shortIpv6(bytes: Uint8Array): string {
  const all = ipv6Groups(bytes);
  const mapped = all[5] === 0xffff && all.slice(0, 5).every((group) => group === 0);
  const dotted = mapped || ((all[4]! | 0x200) === 0x200 && all[5] === 0x5efe);
  const groups = dotted ? all.slice(0, 6) : all;
  const parts = [...groups.map(hex), ...(dotted ? [bytes.subarray(12, 16).join('.')] : [])];
  let gap = { start: 0, end: 0 };
  for (let start = 0; start < groups.length; start++) {
    let end = start;
    while (groups[end] === 0) end++;
    if (end - start > Math.max(1, gap.end - gap.start)) gap = { start, end };
  }
  return gap.end ? `${parts.slice(0, gap.start).join(':')}::${parts.slice(gap.end).join(':')}` : parts.join(':');
}

function ipv6(bytes: Uint8Array, form: string): string {
  if (form.startsWith('I') && form.includes('c')) return shortIpv6(bytes);
  const groups = ipv6Groups(bytes).map((group) => hex(group).padStart(4, '0'));
  return groups.join(form.startsWith('I') ? ':' : '');
}

const AF_INET = 2;
const AF_INET6 = 10;

const socketAddress: MemoryForm = (bytes, form, _width, machine) => {
  if (bytes.length < 2) return undefined;
  const view = viewOf(bytes);
  const family = view.getUint16(0, !machine.bigEndian);
  if (family !== AF_INET && family !== AF_INET6) return '(einval)';
  if (bytes.length < (family === AF_INET ? 8 : form.includes('s') ? 28 : 24)) return undefined;
  const port = form.includes('p') ? `:${view.getUint16(2)}` : '';
  if (family === AF_INET) return ipv4(bytes.subarray(4), form.startsWith('i'), form, machine) + port;
  const flow = form.includes('f') ? `/${view.getUint32(4) & 0x0fffffff}` : '';
  const scope = form.includes('s') ? `%${view.getUint32(24, !machine.bigEndian)}` : '';
  const address = ipv6(bytes.subarray(8), form);
  return port || flow || scope ? `[${address}]${port}${flow}${scope}` : address;
};

const internetAddress: MemoryForm = (bytes, form, width, machine) => {
  if (form[1] === 'S') return socketAddress(bytes, form, width, machine);
  if (form[1] === '4' && bytes.length >= 4) return ipv4(bytes, form.startsWith('i'), form.charAt(2), machine);
  return form[1] === '6' && bytes.length >= 16 ? ipv6(bytes, form) : undefined;
};

const macAddress: MemoryForm = (bytes, form) => {
  if (bytes.length < 6) return undefined;
  const separator = form.startsWith('m') ? '' : form[1] === 'F' ? '-' : ':';
  return hexBytes(form[1] === 'R' ? reversed(bytes, 0, 6) : bytes.subarray(0, 6), separator);
};

const UUID_GROUPS = [0, 4, 6, 8, 10, 16];

const uuid: MemoryForm = (bytes, form) => {
  if (bytes.length < 16) return undefined;
  const swapped = /^U[lL]/.test(form);
  const groups = UUID_GROUPS.slice(1).map((end, i) => {
    const start = UUID_GROUPS[i]!;
    return hexBytes(swapped && i < 3 ? reversed(bytes, start, end) : bytes.subarray(start, end), '');
  });
  return /^U[BL]/.test(form) ? groups.join('-').toUpperCase() : groups.join('-');
};

const HEX_SEPARATORS: Record<string, string> = { C: ':', D: '-', N: '' };

const hexBuffer: MemoryForm = (bytes, form, width) => {
  const count = width < 0 ? 1 : Math.min(width, 64);
  return count > bytes.length ? undefined : hexBytes(bytes.subarray(0, count), HEX_SEPARATORS[form.charAt(1)] ?? ' ');
};

/** Bit `index` of an array of the machine's longs. */
export function bitAt(bytes: Uint8Array, index: number, machine: Machine): number {
  const byte = machine.bigEndian ? (index >> 3) ^ (machine.longSize - 1) : index >> 3;
  return ((bytes[byte] ?? 0) >> (index & 7)) & 1;
}

/** A bitmap in 32-bit groups, highest first: `00000000,0000000f`. */
export function bitmapHex(bytes: Uint8Array, bits: number, machine: Machine): string {
  const groups = [];
  for (let first = 0; first < bits; first += 32) {
    const count = Math.min(32, bits - first);
    let value = 0;
    for (let bit = 0; bit < count; bit++) value |= bitAt(bytes, first + bit, machine) << bit;
    groups.push(hex(value >>> 0).padStart(Math.ceil(count / 4), '0'));
  }
  return groups.reverse().join(',');
}

/** A bitmap as ranges: `0-3,8`. */
export function bitmapList(bytes: Uint8Array, bits: number, machine: Machine): string {
  const ranges = [];
  for (let first = 0; first < bits; first++) {
    if (!bitAt(bytes, first, machine)) continue;
    let last = first;
    while (last + 1 < bits && bitAt(bytes, last + 1, machine)) last++;
    ranges.push(last > first ? `${first}-${last}` : `${first}`);
    first = last;
  }
  return ranges.join(',');
}

const bitmap: MemoryForm = (bytes, form, width, machine) => {
  if (width > bytes.length * 8) return undefined;
  return (form[1] === 'l' ? bitmapList : bitmapHex)(bytes, width, machine);
};

/** The pointee is the address, and its size is that of the kernel's phys_addr_t or dma_addr_t. */
const physicalAddress: MemoryForm = (bytes, _form, _width, machine) => {
  if (bytes.length < 4) return undefined;
  const size = bytes.length >= 8 ? 8 : 4;
  return `0x${hex(integerIn(bytes.subarray(0, size), machine.bigEndian)).padStart(2 * size, '0')}`;
};

export const isPrintable = (byte: number): boolean => byte >= 0x20 && byte < 0x7f;

const fourCharacterCode: MemoryForm = (bytes, form, _width, machine) => {
  if (bytes.length < 4 || form !== '4cc') return undefined;
  const value = viewOf(bytes).getUint32(0, !machine.bigEndian);
  const letters = [0, 8, 16, 24].map((shift) => ((value & 0x7fffffff) >> shift) & 0xff);
  const name = letters.map((byte) => (isPrintable(byte) ? String.fromCharCode(byte) : '.')).join('');
  return `${name} ${value >>> 31 ? 'big' : 'little'}-endian (0x${hex(value).padStart(8, '0')})`;
};

const ESCAPES: Record<number, string> = { 0: '0', 7: 'a', 9: 't', 10: 'n', 11: 'v', 12: 'f', 13: 'r', 27: 'e' };

const escaped: MemoryForm = (bytes, form, width) => {
  const count = width < 0 ? 1 : width;
  if (count > bytes.length || form !== 'E') return undefined;
  const escape = (byte: number) => `\\${ESCAPES[byte] ?? byte.toString(8).padStart(3, '0')}`;
  return Array.from(bytes.subarray(0, count), (b) => (isPrintable(b) ? String.fromCharCode(b) : escape(b))).join('');
};

const FORMS: Record<string, MemoryForm> = {
  I: internetAddress,
  i: internetAddress,
  M: macAddress,
  m: macAddress,
  U: uuid,
  h: hexBuffer,
  b: bitmap,
  a: physicalAddress,
  E: escaped,
  4: fourCharacterCode,
};

export const hasMemoryForm = (conversion: Conversion): boolean => conversion.form.charAt(0) in FORMS;

export function putMemoryForm(out: ByteWriter, conversion: Conversion, target: PrintTarget, bytes: Uint8Array): void {
  const { form, width } = conversion;
  const start = out.length;
  out.puts(FORMS[form.charAt(0)]?.(bytes, form, width, target.machine) ?? PLACEHOLDER);
  const widthIsCount = /^[hbE]/.test(form);
  if (width > 0 && !widthIsCount) out.pad(start, conversion.left ? -width : width);
}
