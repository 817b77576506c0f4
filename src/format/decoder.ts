// Generates the function that turns a record into its `fields` object. For two int fields it is, in effect:
//
//   (r) => ({ pid: r.view.getInt32(r.start + 8, true), prio: r.view.getInt32(r.start + 12, true) })

import { joinHalves, joinSignedHalves } from '../seq/numbers.js';
import type { RecordData } from '../seq/record-data.js';
import { Code } from './code.js';
import { arrayClassOf, type FieldValue, type TepField } from './field.js';

/** A record's own fields, by name. */
export type Fields = Readonly<Record<string, FieldValue>>;
export type Decoder = (record: RecordData) => Fields;

/** An expression for a number field's value, given the DataView `v` and the record's start `o`. */
function readNumber(
  code: Code,
  { size, signed, offset, event }: Pick<TepField, 'size' | 'signed' | 'offset' | 'event'>,
): string {
  const { bigEndian } = event.host;
  const read = (type: string, at: number) => `v.get${type}(o + ${at}, ${!bigEndian})`;
  if (size < 8) return read(`${signed ? 'Int' : 'Uint'}${8 * size}`, offset);
  // V8 inlines these, and not getBigUint64.
  const [high, low] = bigEndian ? [offset, offset + 4] : [offset + 4, offset];
  return code.call(signed ? joinSignedHalves : joinHalves, read('Int32', high), read('Int32', low));
}

/** A typed array of up to this size is made in V8's own heap, which is several times as quick. */
const SMALL_ARRAY_BYTES = 64;

function readValue(code: Code, field: TepField): string {
  if (field.kind === 'number') return readNumber(code, field);
  const general = `${code.constant(field)}.value(r)`;
  const { kind, location, offset, size, elementSize, signed, event } = field;
  if (kind !== 'array' || location !== 'fixed' || field.countField || size > SMALL_ARRAY_BYTES) return general;
  const array = code.variable('null');
  const length = Math.floor(size / elementSize);
  code.emit(`if (r.size < ${offset + size}) ${array} = ${general}; else {`);
  code.emit(`${array} = new ${code.constant(arrayClassOf(field.element))}(${length});`);
  for (let i = 0; i < length; i++)
    code.emit(
      `${array}[${i}] = ${readNumber(code, { size: elementSize, signed, offset: offset + i * elementSize, event })};`,
    );
  code.emit('}');
  return array;
}

/** The same text, as the one string that V8 keeps for a property's name. Only that makes `this[name]` quick. */
const asKey = (name: string): string => Object.keys({ [name]: 0 })[0]!;

export function compileDecoder(fields: readonly TepField[]): Decoder {
  const code = new Code();
  code.emit('const v = r.view, o = r.start;');
  const values = fields.map((field) => [code.constant(asKey(field.name)), readValue(code, field)]);
  if (fields.some(({ name }) => name in Object.prototype)) {
    // Only a computed key makes an own property of `__proto__`. It is slow, though.
    code.emit(`return { ${values.map(([name, value]) => `[${name}]: ${value}`).join(', ')} };`);
    return code.buildApart('r');
  }
  // V8 gives a constructor's objects room for all their properties at once. With this prototype they are plain ones.
  for (const [name, value] of values) code.emit(`this[${name}] = ${value};`);
  const Values = code.buildApart<{ new (record: RecordData): Fields; prototype: object }>('r');
  Values.prototype = Object.prototype;
  const caller = new Code();
  caller.emit(`return new ${caller.constant(Values)}(r);`);
  return caller.buildApart('r');
}
