// BTF's encoding (Documentation/bpf/btf.rst): a header, numbered types, and their strings. A type is three
// words (name; kind and count; size or type) and a tail that depends on its kind. A module's BTF is "split":
// its type numbers and string offsets go on from the kernel's.

import { FileError } from '../errors.js';
import { bytesOf, decodeCString, viewOf } from '../seq/text.js';

export const enum Kind {
  Int = 1,
  Pointer,
  Array,
  Struct,
  Union,
  Enum,
  Forward,
  Typedef,
  Volatile,
  Const,
  Restrict,
  Function,
  Prototype,
  Variable,
  Section,
  Float,
  DeclarationTag,
  TypeTag,
  Enum64,
}

/** The words in a type's tail, by kind: a fixed number, and a number for each item. */
const FIXED_WORDS = [0, 1, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0];
const ITEM_WORDS = [0, 0, 0, 0, 3, 3, 2, 0, 0, 0, 0, 0, 0, 2, 0, 3, 0, 0, 0, 3];
const MAGIC = 0xeb9f;
const HEADER_BYTES = 24;

export interface BtfType {
  readonly id: number;
  readonly kind: Kind;
  readonly name: string;
  readonly flag: boolean;
  /** A size in bytes or a type's number, by kind. */
  readonly sizeOrType: number;
  readonly itemCount: number;
  /** Word `index` of the tail's item `item`. */
  word(item: number, index: number): number;
  itemName(item: number): string;
}

const damaged = (what: string, offset: number) => new FileError('DAMAGED', `the BTF ${what}`, offset);

export const isBtf = (bytes: Uint8Array): boolean =>
  bytes.length >= HEADER_BYTES && [true, false].some((little) => viewOf(bytes).getUint16(0, little) === MAGIC);

/** The kinds whose names are in each index, as a bit for each. */
const KINDS_OF_GROUP = {
  functions: 1 << Kind.Function,
  enumerators: (1 << Kind.Enum) | (1 << Kind.Enum64),
  types: (1 << Kind.Struct) | (1 << Kind.Union) | (1 << Kind.Enum) | (1 << Kind.Enum64) | (1 << Kind.Typedef),
};
export type NameGroup = keyof typeof KINDS_OF_GROUP;

/** Chains of names with one hash. An entry is three numbers: the next entry, a type, and an enumerator or -1. */
interface NameIndex {
  /** Entries start at 3, so that 0 ends a chain. */
  readonly buckets: Int32Array;
  readonly entries: Int32Array;
}

const BUCKET_BITS = 16;

/** Hashes the C string at `start` four bytes at a time, and so leaves out its last few. */
function bucketOf(text: DataView, start: number): number {
  let hash = 0;
  for (let at = start, end = Math.min(text.byteLength - 3, start + 64); at < end; at += 4) {
    const word = text.getInt32(at, true);
    const hasNul = ((word - 0x01010101) & ~word & 0x80808080) !== 0;
    if (hasNul) break;
    hash = Math.imul(hash ^ word, 0x9e3779b1) ^ (hash >>> 15);
  }
  return hash >>> (32 - BUCKET_BITS);
}

export class BtfFile {
  private readonly view: DataView;
  private readonly little: boolean;
  private readonly strings: Uint8Array;
  private readonly offsets: Int32Array;
  private readonly base: BtfFile | undefined;
  private readonly firstId: number;
  private readonly typeBytes: number;
  /** Most names are of functions, and most programs look for none. So each group is indexed when it is first asked for. */
  private readonly names: Partial<Record<NameGroup, NameIndex>> = {};

  /** `kernel` is used if `bytes` turn out to be a module's. */
  constructor(bytes: Uint8Array, kernel: BtfFile | undefined) {
    if (!isBtf(bytes))
      throw new FileError('NOT_A_TRACE', 'the BTF is neither raw BTF nor an ELF file with a .BTF section', 0);
    this.view = viewOf(bytes);
    this.little = bytes[0] === (MAGIC & 0xff);
    const [header = 0, typeOffset = 0, typeBytes = 0, stringOffset = 0, stringBytes = 0] = [4, 8, 12, 16, 20].map(
      (at) => this.word(at),
    );
    if (header + Math.max(typeOffset + typeBytes, stringOffset + stringBytes) > bytes.length) {
      throw damaged('is shorter than its header says', bytes.length);
    }
    this.strings = bytes.subarray(header + stringOffset, header + stringOffset + stringBytes);
    const isSplit = this.strings[0] !== 0;
    if (isSplit && !kernel) throw new FileError('UNSUPPORTED', "a module's BTF needs the kernel's BTF before it", 0);
    this.base = isSplit ? kernel : undefined;
    this.firstId = this.base ? this.base.offsets.length + 1 : 1;
    this.typeBytes = typeBytes;
    this.offsets = this.indexTypes(header + typeOffset, header + typeOffset + typeBytes);
  }

  get isKernel(): boolean {
    return !this.base;
  }

  /** Undefined for void, and for a number that is no type's. */
  type(id: number): BtfType | undefined {
    if (id < this.firstId) return this.base?.type(id);
    const at = this.offsets[id - this.firstId];
    if (at === undefined) return undefined;
    const info = this.word(at + 4);
    const kind = (info >>> 24) & 0x1f;
    const word = (item: number, index: number) => this.word(at + 12 + 4 * (item * ITEM_WORDS[kind]! + index));
    return {
      id,
      kind,
      name: this.string(this.word(at)),
      flag: info >>> 31 === 1,
      sizeOrType: this.word(at + 8),
      itemCount: ITEM_WORDS[kind] ? info & 0xffff : 0,
      word,
      itemName: (item) => this.string(word(item, 0)),
    };
  }

  /** Every function or type of this name (item -1), or every enum with an enumerator of this name. */
  *find(name: string, group: NameGroup): Generator<{ type: BtfType; item: number }> {
    const { buckets, entries } = (this.names[group] ??= this.indexNames(group));
    for (let entry = buckets[bucketOf(viewOf(bytesOf(name)), 0)]!; entry > 0; entry = entries[entry]!) {
      const type = this.type(entries[entry + 1]!)!;
      const item = entries[entry + 2]!;
      if ((item < 0 ? type.name : type.itemName(item)) === name) yield { type, item };
    }
  }

  private word(at: number): number {
    return this.view.getUint32(at, this.little);
  }

  private string(offset: number): string {
    const own = offset - (this.base?.strings.length ?? 0);
    return own < 0
      ? this.base!.string(offset)
      : decodeCString(this.strings, own, Math.min(this.strings.length, own + 512));
  }

  private indexNames(group: NameGroup): NameIndex {
    const { offsets, base, strings, view, little } = this;
    const buckets = new Int32Array(1 << BUCKET_BITS);
    const entries = new Int32Array(3 * Math.ceil(this.typeBytes / 8) + 3);
    const [own, kernels] = [viewOf(strings), viewOf(base?.strings ?? strings)];
    const firstOwn = base?.strings.length ?? 0;
    const kinds = KINDS_OF_GROUP[group];
    let entry = 0;
    for (let index = 0; index < offsets.length; index++) {
      const at = offsets[index]!;
      const kind = view.getUint8(at + (little ? 7 : 4)) & 0x1f;
      if (((kinds >> kind) & 1) === 0) continue;
      const itemCount = group === 'enumerators' ? view.getUint16(at + (little ? 4 : 6), little) : 0;
      for (let item = group === 'enumerators' ? 0 : -1; item < itemCount; item++) {
        const name = view.getUint32(item < 0 ? at : at + 12 + 4 * item * ITEM_WORDS[kind]!, little);
        if (name === 0) continue;
        const bucket = name < firstOwn ? bucketOf(kernels, name) : bucketOf(own, name - firstOwn);
        entries[(entry += 3)] = buckets[bucket]!;
        entries[entry + 1] = this.firstId + index;
        entries[entry + 2] = item;
        buckets[bucket] = entry;
      }
    }
    return { buckets, entries };
  }

  private indexTypes(start: number, end: number): Int32Array {
    const offsets = new Int32Array(Math.ceil((end - start) / 12));
    let count = 0;
    for (let at = start; at < end; count++) {
      const info = at + 12 <= end ? this.view.getInt32(at + 4, this.little) : 0;
      const kind: Kind = (info >>> 24) & 0x1f;
      if (kind < Kind.Int || kind > Kind.Enum64) throw damaged(`has a type of unknown kind ${kind}`, at);
      const itemBytes = 4 * ITEM_WORDS[kind]!;
      const next = at + 12 + 4 * FIXED_WORDS[kind]! + itemBytes * (info & 0xffff);
      if (next > end) throw damaged('has a type that runs past its section', at);
      offsets[count] = at;
      at = next;
    }
    return offsets.subarray(0, count);
  }
}
