import { hex } from '../seq/target.js';
import { cachedSlot, handler, returning, slotsAfter, type PrintFunctions } from './define.js';

export const memoryHandlers = [
  handler('plugin', 'kmem', /^(kfree|kmalloc(_node)?|kmem_cache_(alloc(_node)?|free))$/, (event, session) => {
    const callers = session.target.cache((address) => {
      const symbol = session.tep.findFunction(address);
      return symbol ? `(${symbol.name}+0x${hex(address - symbol.address)}) ` : '';
    });
    const format = event.printPieces;
    return format.length > 0 ? session.compile(event, cachedSlot('call_site', callers), format) : undefined;
  }),
  handler('plugin', 'tlb', /^tlb_flush$/, (event, session) => {
    const [reason] = slotsAfter(event, /reason:$/);
    return reason && session.compile(event, '"pages=%ld reason=", REC->pages', [reason], '" (%d)", REC->reason');
  }),
];

/** Page-table entries are structs around a number, which these wrap and unwrap. */
const unchanged = returning('u64', ['u64'], (value) => value);

export const memoryFunctions: PrintFunctions = {
  ...Object.fromEntries(
    ['pte', 'pmd', 'pud', 'p4d', 'pgd'].flatMap((level) =>
      [`native_make_${level}`, `native_${level}_val`].map((name) => [name, unchanged]),
    ),
  ),
  is_writable_pte: returning('s32', ['u64'], (entry) => (entry >> 1n) & 1n),
};

/** Under Xen these translate machine frames to physical ones, through a table that no capture has. */
export const PARAVIRTUAL_FUNCTIONS = /^(pte|pmd|pud|p4d|pgd)_val$/;
