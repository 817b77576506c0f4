// The TypeScript side of ./core. Each pass has an instance of its own, so a filter or a printer may start another
// pass in the middle of one, and a pass that is dropped takes its memory with it.

import { embeddedModule, WasmInstance } from '../bytes/wasm.js';
import type { TepField } from '../format/field.js';
import type { StoredNumber } from '../format/steps.js';
import { Location, WASM, type Exports, type Field } from '../generated/core.js';

export type Core = WasmInstance<Exports>;

const coreModule = embeddedModule(WASM);

export const newCore = (expectedBytes: number): Core => new WasmInstance(coreModule(), expectedBytes);

const LOCATIONS = {
  fixed: Location.Fixed,
  trailing: Location.Trailing,
  data_loc: Location.DataLoc,
  rel_loc: Location.RelLoc,
};

const LOW_BITS = Array.from({ length: 9 }, (_, bytes) => (1n << BigInt(8 * bytes)) - 1n);

/** A mask of up to eight bytes. */
export const lowBits = (bytes: number): bigint => LOW_BITS[bytes]!;

/** The members of the core's `Field` for a number. */
export function numberLayout({ offset, size, signed }: StoredNumber, isBigEndian: boolean) {
  return { offset, size, unusedBits: 64 - 8 * size, mask: lowBits(signed ? 8 : size), isBigEndian };
}

/** The same for any field of an event. */
export function fieldLayout(field: TepField): Partial<Field> {
  const { offset, size, location, event } = field;
  if (field.kind === 'number') return numberLayout(field, event.host.bigEndian);
  return {
    ...numberLayout({ offset, size: size < 4 ? 2 : 4, signed: false }, event.host.bigEndian),
    size,
    location: LOCATIONS[location],
    isString: field.declaration.kind === 'string',
  };
}
