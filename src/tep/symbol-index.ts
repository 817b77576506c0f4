// The text of kallsyms or System.map, sorted by address without making a string per symbol:
//
//   ffffffff81000000 T _stext
//   ffffffffc0400d40 t cleanup_module	[virtio_mmio]

import { Area, embeddedModule, WasmInstance } from '../bytes/wasm.js';
import { ENTRY_BYTES, EntryOffsets, Index, SHORTEST_LINE, WASM, type Exports } from '../generated/symbols.js';
import { bytesOf, decodeText, viewOf } from '../seq/text.js';

const NEWLINE = 10;
const USUAL_LINE = 32;
/** The text goes through the module in pieces, so that it is never in memory twice. */
const PIECE_BYTES = 64 * 1024;
/** A larger index stays in the memory that it was made in. */
const LARGEST_COPIED = 1024 * 1024;
const isBlank = (byte: number | undefined): boolean => byte === 32 || byte === 9;

const indexModule = embeddedModule(WASM);
const newIndexer = (bytes: number) => new WasmInstance<Exports>(indexModule(), 4 * PIECE_BYTES + bytes);
let shared: Exports | undefined;

/** Whether the index would hold a symbol, by the place of its type letter. */
export const namesCode = (text: Uint8Array, at: number): boolean =>
  (shared ??= newIndexer(0).exports).namesCode(text[at]!, text[at + 2]!, text[at + 3]!) !== 0;

/** Where the piece from `start` ends: after its last whole line, or after its first if that is longer. */
function endOfPiece(text: Uint8Array, start: number): number {
  if (start + PIECE_BYTES >= text.length) return text.length;
  const end = text.lastIndexOf(NEWLINE, start + PIECE_BYTES - 1) + 1;
  return end > start ? end : text.indexOf(NEWLINE, start) + 1 || text.length;
}

function indexOf(text: Uint8Array): { entries: DataView; count: number; zeros: number } {
  let capacity = Math.ceil(text.length / USUAL_LINE + PIECE_BYTES / SHORTEST_LINE) + 1;
  const indexer = newIndexer(3 * capacity * ENTRY_BYTES);
  const index = indexer.create(Index, { entries: indexer.allocate(capacity * ENTRY_BYTES) });
  const area = new Area(indexer);
  for (let start = 0, end; start < text.length; start = end) {
    end = endOfPiece(text, start);
    if (index.count + PIECE_BYTES / SHORTEST_LINE + 1 > capacity) {
      const larger = indexer.allocate((capacity *= 2) * ENTRY_BYTES);
      indexer.bytes.copyWithin(larger, index.entries, index.entries + index.count * ENTRY_BYTES);
      index.entries = larger;
    }
    const piece = area.reserve(Math.max(end - start, PIECE_BYTES) + 1);
    indexer.bytes.set(text.subarray(start, end), piece);
    indexer.bytes[piece + end - start] = NEWLINE;
    indexer.exports.addLines(index.address, piece, piece + end - start, start);
  }
  const { count, zeros } = index;
  indexer.exports.sortEntries(index.address, indexer.allocate(count * ENTRY_BYTES));
  const entries = indexer.bytes.subarray(index.entries, index.entries + count * ENTRY_BYTES);
  return { entries: viewOf(entries.length > LARGEST_COPIED ? entries : entries.slice()), count, zeros };
}

export interface SymbolLine {
  readonly type: string;
  readonly name: string;
  readonly module: string | undefined;
}

export type AddressedLine = SymbolLine & { readonly address: bigint };

/** The nearest symbols at or below an address, and above it. Of several names, the kernel prints the first. */
export interface Neighbours {
  readonly below: AddressedLine | undefined;
  readonly above: AddressedLine | undefined;
}

/** From the place of its type letter. */
export function symbolLineAt(text: Uint8Array, start: number): SymbolLine {
  const end = text.indexOf(NEWLINE, start);
  const [type = '', name = '', module] = decodeText(text, start, end < 0 ? undefined : end).split(/\s+/);
  return { type, name, module: module?.startsWith('[') ? module.slice(1, -1) : undefined };
}

export class SymbolIndex {
  readonly count: number;
  /** Symbols at address 0, which are left out. */
  readonly zeros: number;
  private readonly entries: DataView;

  constructor(private readonly text: Uint8Array) {
    ({ entries: this.entries, count: this.count, zeros: this.zeros } = indexOf(text));
  }

  around(address: bigint): Neighbours {
    const last = this.positionOf(address);
    const below = last < 0 ? undefined : this.at(this.positionOf(this.addressAt(last) - 1n) + 1);
    return { below, above: last + 1 < this.count ? this.at(last + 1) : undefined };
  }

  /** The position, in address order, of the last symbol at or below an address; -1 if there is none. */
  positionOf(address: bigint): number {
    let [first, end] = [0, this.count];
    while (first < end) {
      const middle = (first + end) >> 1;
      if (this.addressAt(middle) > address) end = middle;
      else first = middle + 1;
    }
    return first - 1;
  }

  at(position: number): AddressedLine {
    const { type, name, module } = symbolLineAt(this.text, this.placeAt(position));
    return { address: this.addressAt(position), type, name, module };
  }

  /** The symbol of this name that is first in the text. */
  findName(name: string): { address: bigint; type: string } | undefined {
    const wanted = bytesOf(name);
    let found: number | undefined;
    for (let position = 0; position < this.count; position++) {
      const place = this.placeAt(position);
      if ((found === undefined || place < this.placeAt(found)) && this.hasName(place, wanted)) found = position;
    }
    if (found === undefined) return undefined;
    return { address: this.addressAt(found), type: String.fromCharCode(this.text[this.placeAt(found)]!) };
  }

  private hasName(place: number, wanted: Uint8Array): boolean {
    const { text } = this;
    let at = place + 2;
    while (isBlank(text[at])) at++;
    let same = 0;
    while (same < wanted.length && text[at + same] === wanted[same]) same++;
    return same === wanted.length && (text[at + same] ?? 0) <= 32;
  }

  private addressAt(position: number): bigint {
    return this.entries.getBigUint64(position * ENTRY_BYTES + EntryOffsets.value, true);
  }

  private placeAt(position: number): number {
    return this.entries.getUint32(position * ENTRY_BYTES + EntryOffsets.place, true);
  }
}
