import type { TepEvent } from '../format/event.js';
import type { TepField } from '../format/field.js';
import { recordFieldName, withoutCasts } from '../format/syntax.js';
import { printsSymbol } from '../seq/conversion.js';
import { hex } from '../seq/target.js';
import { TextCache } from '../seq/text-cache.js';
import { joinHalves } from '../seq/numbers.js';

/** Whether a field is an address in code: the print format shows it as a symbol, or it is a probe's own. */
export function isFunctionPointer({ event, name, kind }: TepField): boolean {
  const isShownAsSymbol = event.printPieces.some(
    (slot) =>
      typeof slot !== 'string' && printsSymbol(slot.conversion) && recordFieldName(withoutCasts(slot.value)) === name,
  );
  return kind === 'number' && (isShownAsSymbol || /^__probe_(ip|func|ret_ip)$/.test(name));
}

/** `name`, `name+0x1c` inside a function, or the address in hex if it has no name. */
export function symbolNames({ host }: TepEvent): TextCache {
  return new TextCache((out, high, low) => {
    const address = BigInt.asUintN(8 * host.longSize, joinHalves(high, low));
    const symbol = host.findFunction(address);
    const offset = symbol && address > symbol.address ? `+0x${hex(address - symbol.address)}` : '';
    out.puts(symbol ? symbol.name + offset : `0x${hex(address)}`);
  });
}

/** Field names as column names: each different from the others and from `taken`, whatever the case. */
export function distinctNames(names: readonly string[], taken: readonly string[]): string[] {
  const used = new Set(taken);
  return names.map((name) => {
    let distinct = name;
    while (used.has(distinct.toLowerCase())) distinct += '_';
    used.add(distinct.toLowerCase());
    return distinct;
  });
}
