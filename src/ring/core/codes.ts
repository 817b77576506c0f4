// Columns of text, as the codes of dictionaries that TypeScript keeps. A text follows from a key: a string's bytes, a
// number, or the record's stream. One cache has the codes of the keys that the columns of a pass have met lately.

import { Bytes } from './bytes';
import { Field } from './field';
import { call } from './host';
import { Row } from './merge';
import { Table } from './tables';

/** An entry of the cache. For a string, its bytes follow. */
@unmanaged
class Known {
  /** The number, or the string's length. */
  key: u64;
  dictionary: u32;
  code: u32;

  @inline get text(): usize {
    return changetype<usize>(this) + offsetof<Known>();
  }
}

const ENTRY_BYTES: u32 = 128;
const LONGEST_KNOWN: u32 = ENTRY_BYTES - 16;
const CACHE_BITS: u32 = 12;
/** In numbers, since the build copies this line to TypeScript. */
export const CODE_CACHE_BYTES: u32 = 4096 * 128;

@unmanaged
export class Coder {
  cache: usize;
  /** Tells this dictionary's entries from those of all others. Never 0, and new when the dictionary starts again. */
  dictionary: u32;
  /** Gives the code for a key that is not in the cache. It gets the row, or with `takesString` the string's two ends. */
  callback: u32;
  takesString: bool;

  /** A key is in one of two entries: this one, or `other`. */
  @inline entryOf(hash: u64): Known {
    const index = <u32>(Bytes.hash(hash ^ ((<u64>this.dictionary) << 40)) >> (64 - CACHE_BITS));
    return changetype<Known>(this.cache + index * ENTRY_BYTES);
  }

  @inline other(entry: Known): Known {
    return changetype<Known>(this.cache + ((changetype<usize>(entry) - this.cache) ^ ENTRY_BYTES));
  }

  @inline holds(entry: Known, key: u64): bool {
    return entry.key === key && entry.dictionary === this.dictionary;
  }

  ask(row: usize, start: usize, length: usize): u32 {
    return <u32>call(this.callback, this.takesString ? start : row, start + length);
  }

  /** What the entry held moves to the other. */
  remember(entry: Known, key: u64, code: u32): Known {
    if (entry.dictionary !== 0)
      memory.copy(changetype<usize>(this.other(entry)), changetype<usize>(entry), ENTRY_BYTES);
    entry.key = key;
    entry.dictionary = this.dictionary;
    entry.code = code;
    return entry;
  }
}

/** Without a field, the key is the stream. */
export function copyCodesOfNumbers(table: Table, field: Field, coder: Coder, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4) {
    const row = changetype<Row>(at);
    const key = changetype<usize>(field) !== 0 ? field.number(row.record) : <u64>changetype<usize>(row.stream);
    let entry = coder.entryOf(key);
    if (!coder.holds(entry, key)) {
      const other = coder.other(entry);
      entry = coder.holds(other, key) ? other : coder.remember(entry, key, coder.ask(at, 0, 0));
    }
    store<u32>(target, entry.code);
  }
}

export function copyCodesOfStrings(table: Table, field: Field, coder: Coder, target: usize): void {
  for (let at = table.start, end = table.nextRow; at < end; at += Row.bytes, target += 4) {
    const row = changetype<Row>(at);
    const start = field.start(row.record, row.size);
    const length = Bytes.stringLength(start, field.end(row.record, row.size));
    store<u32>(target, length > LONGEST_KNOWN ? coder.ask(at, start, length) : codeOfString(coder, at, start, length));
  }
}

function codeOfString(coder: Coder, row: usize, start: usize, length: usize): u32 {
  let hash: u64 = 0;
  for (let i: usize = 0; i < length; i += 8) hash = Bytes.hash(rotl(hash, 32) ^ Bytes.word(start + i, length - i));
  const entry = coder.entryOf(hash);
  if (coder.holds(entry, length) && isSame(entry.text, start, length)) return entry.code;
  const other = coder.other(entry);
  if (coder.holds(other, length) && isSame(other.text, start, length)) return other.code;
  coder.remember(entry, length, coder.ask(row, start, length));
  memory.copy(entry.text, start, length);
  return entry.code;
}

function isSame(a: usize, b: usize, length: usize): bool {
  for (let i: usize = 0; i < length; i += 8) {
    if (Bytes.word(a + i, length - i) !== Bytes.word(b + i, length - i)) return false;
  }
  return true;
}

/**
 * Replaces IDs by codes from 0, and lists the ID of each code in `ids`. Returns how many there are.
 * `codes` has a zero for every ID, before and after.
 */
export function renumber(start: usize, count: u32, codes: usize, ids: usize): u32 {
  let used: u32 = 0;
  for (let at = start; at < start + 4 * count; at += 4) {
    const code = codes + 4 * load<u32>(at);
    if (load<u32>(code) === 0) {
      store<u32>(ids + 4 * used, load<u32>(at));
      store<u32>(code, ++used);
    }
    store<u32>(at, load<u32>(code) - 1);
  }
  for (let i: u32 = 0; i < used; i++) store<u32>(codes + 4 * load<u32>(ids + 4 * i), 0);
  return used;
}
