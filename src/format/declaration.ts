// Reads one `field:` line of a format file:
//
//   field:unsigned long call_site;  offset:8;   size:8;   signed:0;   a number
//   field:char prev_comm[16];       offset:8;   size:16;  signed:0;   a string in the field itself
//   field:__data_loc char[] name;   offset:12;  size:4;   signed:0;   a string elsewhere in the record
//
// A `__data_loc` or `__rel_loc` field is a locator: the data's offset in its low 16 bits, and its length in the high
// 16. So 0x00050010 means 5 bytes at offset 16. Where the C type and the stated size disagree, the size is right.

import { onceForEachText } from './by-text.js';
import { BYTE, builtInType, intType, isIntSize, isQualifier, type IntType } from './c-types.js';
import * as grammar from './grammar.js';
import { integerValue } from './literals.js';
import { SourceFault, type FieldLine } from './syntax.js';

/**
 * Where a field's data is: in the field; from there to the record's end; or where a locator in the field says,
 * counted from the record's start (`__data_loc`) or from the locator's end (`__rel_loc`).
 */
export type FieldLocation = 'fixed' | 'trailing' | 'data_loc' | 'rel_loc';

export interface Declaration {
  readonly name: string;
  readonly type: string;
  readonly offset: number;
  readonly size: number;
  readonly kind: 'number' | 'string' | 'array';
  readonly location: FieldLocation;
  /** The type of the number, or of each element. */
  readonly element: IntType;
  /** The type's words, without qualifiers, bounds or stars. */
  readonly words: readonly string[];
  readonly pointers: number;
}

const LARGEST_OFFSET = 1 << 24;
const LOCATORS = new Map<string, FieldLocation>([
  ['__data_loc', 'data_loc'],
  ['__rel_loc', 'rel_loc'],
]);

function elementSize(declared: IntType | undefined, size: number, bounds: string[]): IntType['size'] {
  const count = bounds.reduce((product, bound) => product * Number(integerValue(bound.slice(1, -1))), 1);
  const measured = size / count;
  if (bounds.length > 0 && isIntSize(measured)) return measured;
  return declared && size % declared.size === 0 ? declared.size : 1;
}

const USUAL_LINE = /^\tfield: ?([\w *]{1,200}(?:\[\d*\])?(?: \w+)?);\toffset:(\d+);\tsize:(\d+);\tsigned:([01]);$/;

/** Nearly every line matches USUAL_LINE. Trying that first spares most programs the time to load the grammar. */
function parseFieldLine(line: string): FieldLine {
  const match = USUAL_LINE.exec(line);
  const declaration = match?.[1]!.match(/\w+|\*|\[\d*\]/g);
  if (!match || !declaration) return grammar.parseFieldLine(line);
  const attributes = new Map<string, number>();
  attributes.set('offset', Number(match[2])).set('size', Number(match[3])).set('signed', Number(match[4]));
  return { declaration, attributes };
}

function declarationOf(line: string, longSize: 4 | 8): Declaration {
  const { declaration, attributes } = parseFieldLine(line);
  const [offset = NaN, size = NaN] = [attributes.get('offset'), attributes.get('size')];
  if (!Number.isInteger(offset) || !Number.isInteger(size) || offset + size > LARGEST_OFFSET) {
    throw new SourceFault('the field has no usable offset and size', 0);
  }
  const tokens = declaration.filter((token, i) => token !== '__attribute__' && declaration[i - 1] !== '__attribute__');
  // A function pointer has its name in parentheses: `void (*name)(int)`.
  const pointerName = /^\(\*(\w+)\)$/.exec(tokens.find((token) => token.startsWith('(*')) ?? '')?.[1];
  const names = tokens.filter((token) => /^[A-Za-z_$]/.test(token));
  const name = pointerName ?? names.pop();
  if (name === undefined) throw new SourceFault('the field has no name', 0);

  const pointers = pointerName ? 1 : tokens.filter((token) => token === '*').length;
  const bounds = tokens.filter((token) => token.startsWith('['));
  const words = names.filter((word) => !isQualifier(word) && !LOCATORS.has(word));
  const locator = size >= 2 ? LOCATORS.get(names[0] ?? '') : undefined;
  const location = locator ?? (size === 0 ? 'trailing' : 'fixed');
  const holdsLongs = pointers > 0 || words[0] === 'cpumask_t';
  const declared = holdsLongs ? intType(longSize, false) : builtInType(words, longSize);
  const signed = attributes.has('signed') ? attributes.get('signed') === 1 : (declared?.signed ?? false);

  const text = line.slice(line.indexOf(':') + 1, line.lastIndexOf(';', line.lastIndexOf('offset')));
  const nameAt = text.lastIndexOf(name);
  const type = (text.slice(0, nameAt).trimEnd() + text.slice(nameAt + name.length)).replace(/\s+/g, ' ').trim();
  const holding = (kind: Declaration['kind'], element: IntType): Declaration => ({
    name,
    type,
    offset,
    size,
    location,
    words,
    pointers,
    kind,
    element,
  });
  if (location === 'fixed' && bounds.length === 0 && isIntSize(size)) return holding('number', intType(size, signed));
  // The first dynamic fields were all strings, and had no type.
  if (pointers === 0 && (words.join() === 'char' || (locator && words.length === 0)))
    return holding('string', intType(1, signed));
  if (location !== 'fixed') return holding('array', declared ?? BYTE);
  return holding('array', intType(elementSize(declared, size, bounds), declared?.signed ?? signed));
}

const MOST_CACHED_CHARACTERS = 1_000_000;
/** Every event repeats the common fields, and events of one class repeat them all. */
const BY_LONG_SIZE = {
  4: onceForEachText((line) => declarationOf(line, 4), MOST_CACHED_CHARACTERS),
  8: onceForEachText((line) => declarationOf(line, 8), MOST_CACHED_CHARACTERS),
};

export const parseDeclaration = (line: string, longSize: 4 | 8): Declaration => BY_LONG_SIZE[longSize](line);

export const isFieldLine = (line: string): boolean => /^\s*field( special)?\s*:/.test(line);
