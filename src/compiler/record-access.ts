// Reading the record: fields, pointers into it, and structs laid over it. Nothing reads outside the record.

import { BYTE, INT, S64, type CType, type IntType, type Member } from '../format/c-types.js';
import type { TepField } from '../format/field.js';
import * as ints from '../format/integers.js';
import { recordFieldName, SourceFault, type Expression } from '../format/syntax.js';
import type { Compiler } from './compiler.js';
import type { Reference, Value } from './values.js';

export function findField({ environment }: Compiler, name: string, at: number): TepField {
  const field = environment.field(name);
  if (field) return field;
  throw new SourceFault(`the event has no field '${name}'`, at, 'UNKNOWN_FIELD');
}

/** The field's own bytes: for a dynamic field, its locator. */
export function fieldReference(compiler: Compiler, field: TepField): Reference {
  const { code, environment } = compiler;
  const { offset, size, kind, location, declaration } = field;
  const isStruct = /^(struct|union)$/.test(declaration.words[0] ?? '') && declaration.pointers === 0;
  const pointee = isStruct ? environment.type(declaration.words, 0) : declaration.element;
  const address = `(o + ${offset})`;
  compiler.reads = undefined;
  if (kind === 'number') return { kind: 'reference', pointee, address, end: `(o + ${offset + size})` };
  const end = location === 'trailing' ? 'e' : code.variable(`Math.min(o + ${offset + size}, e)`);
  return { kind: 'reference', pointee, address, end, arrayBytes: size };
}

export function fieldValue(compiler: Compiler, field: TepField): Value {
  const { code, environment } = compiler;
  const { words, pointers, element } = field.declaration;
  const read = (type: IntType) => {
    compiler.reads?.push({ offset: field.offset, size: type.size });
    return ints.load(code, type, `o + ${field.offset}`, environment.tep.bigEndian);
  };
  if (field.location.endsWith('_loc')) return read({ ...element, size: field.size < 4 ? 2 : 4, signed: false });
  if (field.kind !== 'number') return fieldReference(compiler, field);
  // What a pointer points to matters only in arithmetic, and may need BTF, so it is looked up when asked for.
  const pointer = {
    ...element,
    get pointee() {
      return environment.type(words, pointers - 1);
    },
  };
  return read(pointers > 0 ? pointer : element);
}

/** The data that a `__data_loc` or `__rel_loc` field leads to. */
export function dynamicData(compiler: Compiler, field: TepField): Reference {
  const { code } = compiler;
  compiler.reads = undefined;
  const [address, end] = ['startIn', 'endIn'].map((method) => code.variable(`${code.constant(field)}.${method}(r)`));
  return { kind: 'reference', pointee: BYTE, address: address!, end: end! };
}

/** Probes of older kernels say `REC->path` for a string's text, which in C would be its locator. */
export function locatedData(compiler: Compiler, node: Expression): Reference | undefined {
  const field = compiler.environment.ownField(recordFieldName(node) ?? '');
  return field?.location.endsWith('_loc') ? dynamicData(compiler, field) : undefined;
}

export function advance(
  compiler: Compiler,
  reference: Reference,
  count: ints.Int,
  sign: '+' | '-',
  at: number,
): Reference {
  const { code } = compiler;
  const size = compiler.sizeOf(reference.pointee, at);
  const address = code.variable(`${reference.address} ${sign} ${ints.asDouble(count)} * ${size ?? 0}`);
  const outside = size === undefined ? 'true' : `${address} < o || ${address} > e`;
  const unknown = ints.anyOf(code, reference.unknown, count.unknown, `(${outside})`);
  return { ...reference, address, arrayBytes: undefined, unknown };
}

/** A bit-field of the storage unit that holds it. */
export function extractBits(compiler: Compiler, unit: ints.Int, { type, bitOffset, bits }: Member): ints.Int {
  const { code, environment } = compiler;
  if (type.kind !== 'int') return ints.unknownInt();
  const width = bits ?? 8 * type.size;
  const below = environment.tep.bigEndian ? 8 * unit.type.size - bitOffset - width : bitOffset;
  if (below < 0 || below + width > 8 * unit.type.size) return ints.unknownInt();
  const wide = ints.convert(code, unit, { ...S64, signed: type.signed });
  const top = ints.binary(code, '<<', wide, ints.constantInt(BigInt(64 - below - width)));
  return ints.convert(
    code,
    ints.binary(code, '>>', top, ints.constantInt(BigInt(64 - width))),
    width < 32 ? INT : type,
  );
}

export function findMember(compiler: Compiler, type: CType, name: string, at: number): Member | undefined {
  const member = type.kind === 'named' ? compiler.environment.layout(type.name)?.member(name) : undefined;
  if (!member) compiler.unknownValue(`the layout of ${type.kind === 'named' ? type.name : 'this type'}`, at);
  return member;
}

export function memberReference(struct: Reference, { type, bitOffset }: Member): Reference {
  return { ...struct, pointee: type, address: `(${struct.address} + ${bitOffset >>> 3})`, arrayBytes: undefined };
}

export function dereference(compiler: Compiler, reference: Reference): Value {
  const { code, environment } = compiler;
  const { pointee, address } = reference;
  if (pointee.kind === 'int') {
    const unknown = ints.anyOf(code, reference.unknown, `(${address} + ${pointee.size} > e)`);
    return ints.load(code, pointee, address, environment.tep.bigEndian, unknown);
  }
  const member = (name: string, at: number): Value => {
    const found = findMember(compiler, pointee, name, at);
    if (!found) return ints.unknownInt();
    const unitBits = found.bits && found.type.kind === 'int' ? 8 * found.type.size : 8;
    const first = found.bitOffset - (found.bitOffset % unitBits);
    const unit = dereference(compiler, memberReference(reference, { ...found, bitOffset: first }));
    return found.bits && unit.kind === 'int'
      ? extractBits(compiler, unit, { ...found, bitOffset: found.bitOffset - first })
      : unit;
  };
  return { kind: 'struct', type: pointee, member };
}
