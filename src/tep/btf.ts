// Looks up enums, typedefs, struct layouts and function parameters in the BTF of the kernel and of any modules.
// btf-file.ts reads the binary format.

import { BOOL, intType, isIntSize, namedType, pointerTo, VOID } from '../format/c-types.js';
import type { CType, Layout, Member } from '../format/c-types.js';
import { joinHalves } from '../seq/numbers.js';
import { BtfFile, Kind, type BtfType, type NameGroup } from './btf-file.js';
import { elfSection, isElf } from './elf.js';

/** One parameter of a kernel function. */
export interface FunctionParameter {
  /** Its name in the source, or '' if it has none. */
  readonly name: string;
  /** The kind of its type, behind any typedefs. */
  readonly kind: 'signed' | 'unsigned' | 'pointer' | 'enum' | 'struct' | 'union' | 'other';
  /** The size of its type, in bytes. */
  readonly size: number;
  /** An enum's names, by value. */
  readonly enumerators?: ReadonlyMap<bigint, string>;
}

const TRANSPARENT = new Set([Kind.Typedef, Kind.Volatile, Kind.Const, Kind.Restrict, Kind.TypeTag]);
const TAGS: Partial<Record<Kind, string>> = {
  [Kind.Struct]: 'struct',
  [Kind.Union]: 'union',
  [Kind.Forward]: 'struct',
};
/** How far to follow typedefs and pointers, since damaged BTF can refer to itself. */
const DEEPEST = 16;

const isEnum = (type: BtfType): boolean => type.kind === Kind.Enum || type.kind === Kind.Enum64;
const isSigned = (type: BtfType): boolean => (isEnum(type) ? type.flag : (type.word(0, 0) & (1 << 24)) !== 0);

function underlying(file: BtfFile, id: number): BtfType | undefined {
  let type = file.type(id);
  for (let depth = 0; type && TRANSPARENT.has(type.kind); depth++) {
    type = depth < DEEPEST ? file.type(type.sizeOrType) : undefined;
  }
  return type;
}

function enumeratorValue(type: BtfType, item: number): bigint {
  if (type.kind === Kind.Enum) return BigInt(type.flag ? type.word(item, 1) | 0 : type.word(item, 1));
  const bits = joinHalves(type.word(item, 2), type.word(item, 1));
  return type.flag ? BigInt.asIntN(64, bits) : bits;
}

/** The value, if all agree. Two source files can use one name for different things, and then neither can be trusted. */
function unanimous<Value>(values: Value[]): Value | undefined {
  return values.every((value) => value === values[0]) ? values[0] : undefined;
}

/** Captures of one boot share the bytes of their BTF, and so its index of some megabytes too. */
const indexed = new WeakMap<Uint8Array, BtfFile>();

export class Btf {
  private readonly files: BtfFile[] = [];
  /** Structs that have only a typedef for a name, or none. */
  private readonly unnamed = new Map<string, Layout>();

  /** `onFound` hears of each type that is found by name. */
  constructor(
    private readonly longSize: () => 4 | 8,
    private readonly onFound?: (file: BtfFile, id: number) => void,
  ) {}

  /** Takes raw BTF, as in /sys/kernel/btf, or an ELF file. */
  add(bytes: Uint8Array): void {
    const ownBase = isElf(bytes) ? elfSection(bytes, '.BTF.base') : undefined;
    const kernel = ownBase ? new BtfFile(ownBase, undefined) : this.files.find((file) => file.isKernel);
    this.files.unshift(new BtfFile(isElf(bytes) ? (elfSection(bytes, '.BTF') ?? bytes) : bytes, kernel));
  }

  /** The same for a capture's own BTF, which comes first and which nobody changes. */
  addRecorded(bytes: Uint8Array): void {
    const known = indexed.get(bytes);
    if (known) this.files.unshift(known);
    else this.add(bytes);
    indexed.set(bytes, this.files[0]!);
  }

  enumValue(name: string): bigint | undefined {
    const found = this.find(name, () => true, 'enumerators');
    return unanimous(found.map(({ type, item }) => enumeratorValue(type, item)));
  }

  typedef(name: string): CType | undefined {
    const [found] = this.find(name, (type) => type.kind === Kind.Typedef);
    return found && this.cType(found.file, found.type.sizeOrType, 0);
  }

  /** The size and members of a type, by a name such as `struct page`. */
  layout(name: string): Layout | undefined {
    const [tag, bare = ''] = name.split(' ');
    const found = this.find(bare, ({ kind }) => kind !== Kind.Forward && TAGS[kind] === tag);
    if (unanimous(found.map(({ type }) => type.sizeOrType)) === undefined) return this.unnamed.get(name);
    return this.layoutOf(found[0]!.file, found[0]!.type);
  }

  parameters(functionName: string): FunctionParameter[] | undefined {
    const [found] = this.find(functionName, (type) => type.kind === Kind.Function, 'functions');
    const prototype = found?.file.type(found.type.sizeOrType);
    if (prototype?.kind !== Kind.Prototype) return undefined;
    return Array.from({ length: prototype.itemCount }, (_, item) =>
      this.parameter(prototype.itemName(item), underlying(found!.file, prototype.word(item, 1))),
    );
  }

  /** The matches in the last-added file that has any. */
  private find(name: string, wanted: (type: BtfType) => boolean, group: NameGroup = 'types') {
    for (const file of this.files) {
      const found = [...file.find(name, group)].filter(({ type }) => wanted(type));
      for (const { type } of found) this.onFound?.(file, type.id);
      if (found.length > 0) return found.map((match) => ({ ...match, file }));
    }
    return [];
  }

  private parameter(name: string, type: BtfType | undefined): FunctionParameter {
    if (!type) return { name, kind: 'other', size: 0 };
    const size = type.sizeOrType;
    if (type.kind === Kind.Pointer) return { name, kind: 'pointer', size: this.longSize() };
    if (type.kind === Kind.Int) return { name, kind: isSigned(type) ? 'signed' : 'unsigned', size };
    if (!isEnum(type))
      return { name, kind: type.kind === Kind.Struct ? 'struct' : type.kind === Kind.Union ? 'union' : 'other', size };
    const items = Array.from(
      { length: type.itemCount },
      (_, item) => [enumeratorValue(type, item), type.itemName(item)] as const,
    );
    return { name, kind: 'enum', size, enumerators: new Map(items.reverse()) };
  }

  private cType(file: BtfFile, id: number, depth: number): CType {
    const type = depth < DEEPEST ? underlying(file, id) : undefined;
    if (!type) return VOID;
    const size = type.sizeOrType;
    if (type.kind === Kind.Pointer) return pointerTo(this.cType(file, size, depth + 1), this.longSize());
    if (type.kind === Kind.Int && type.name === '_Bool') return BOOL;
    if ((type.kind === Kind.Int || isEnum(type)) && isIntSize(size)) return intType(size, isSigned(type));
    const tag = TAGS[type.kind];
    if (tag && type.name) return namedType(`${tag} ${type.name}`);
    const name = `struct #${this.unnamed.size}`;
    if (tag) this.unnamed.set(name, this.layoutOf(file, type));
    return namedType(tag ? name : 'struct #');
  }

  private layoutOf(file: BtfFile, type: BtfType): Layout {
    return { size: type.sizeOrType, member: (name) => this.member(file, type, name, new Set()) };
  }

  private member(file: BtfFile, type: BtfType, name: string, visited: Set<number>): Member | undefined {
    for (let item = 0; item < type.itemCount; item++) {
      const [id, place] = [type.word(item, 1), type.word(item, 2)];
      const bitOffset = type.flag ? place & 0xffffff : place;
      const bits = type.flag ? place >>> 24 : 0;
      if (type.itemName(item) === name) return { type: this.cType(file, id, 0), bitOffset, ...(bits && { bits }) };
      if (type.itemName(item) !== '' || visited.has(id) || visited.size > 256) continue;
      const inner = underlying(file, id);
      const found = inner && TAGS[inner.kind] && this.member(file, inner, name, visited.add(id));
      if (found) return { ...found, bitOffset: bitOffset + found.bitOffset };
    }
    return undefined;
  }
}
