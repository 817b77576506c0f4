import type { WarningListener } from '../errors.js';
import { ByteWriter } from '../seq/byte-writer.js';
import { highHalf, lowHalf } from '../seq/numbers.js';
import type { KernelSymbol } from '../seq/target.js';
import { savedBytes } from '../seq/text.js';
import { SymbolIndex } from './symbol-index.js';

/** Text that stays packed in its file until something needs it. */
export type LazyText = () => string | Uint8Array;

/** No symbol is this long: an address so far past one is in a gap between the kernel and its modules. */
const LARGEST_SYMBOL = 1n << 24n;

/** The kernel's symbols, from any number of kallsyms texts. */
export class Symbols {
  private readonly sources: LazyText[] = [];
  private built: SymbolIndex | undefined;
  private warned = false;

  constructor(
    private readonly warn: WarningListener,
    private readonly pageSize: bigint,
  ) {}

  add(source: LazyText): void {
    this.sources.push(source);
    this.built = undefined;
  }

  get index(): SymbolIndex {
    return (this.built ??= this.build());
  }

  find(address: bigint): KernelSymbol | undefined {
    if (address === 0n) return undefined;
    const { index } = this;
    const last = index.positionOf(highHalf(address), lowHalf(address));
    if (last < 0) return undefined;
    const start = index.addressAt(last);
    const size = last + 1 < index.count ? index.addressAt(last + 1) - start : 0n;
    if (address - start >= LARGEST_SYMBOL) return undefined;
    // Of several names for one address, the kernel prints the first.
    const { name, module, type } = index.lineAt(index.positionOf(highHalf(start - 1n), lowHalf(start - 1n)) + 1);
    const endsModule =
      module !== undefined && /t/i.test(type) && (size === 0n || index.lineAt(last + 1).module !== module);
    if (!endsModule) return address > start && size === 0n ? undefined : { name, address: start, size, module };
    // A module's code ends with a page. The kernel gives the last function's name to the data after that too, but
    // an address that starts a page is more likely that of something else, such as init code that has been freed.
    const rest = this.pageSize - (start % this.pageSize);
    if (address - start >= rest && address % this.pageSize === 0n) return undefined;
    return { name, address: start, size: size > 0n && size < rest ? size : rest, module };
  }

  *[Symbol.iterator](): Generator<KernelSymbol> {
    const { index } = this;
    for (let position = 0; position < index.count; position++) {
      const address = index.addressAt(position);
      const next = index.positionOf(highHalf(address), lowHalf(address)) + 1;
      const { name, module } = index.lineAt(position);
      yield { name, address, size: next < index.count ? index.addressAt(next) - address : 0n, module };
    }
  }

  private build(): SymbolIndex {
    const texts = this.sources.map((source) => savedBytes(source()));
    const index = new SymbolIndex(texts.length === 1 ? texts[0]! : joinLines(texts));
    if (index.count === 0 && index.zeros > 0 && !this.warned) {
      this.warned = true;
      const message = 'every address in kallsyms is zero (it was read without privilege), so addresses have no names';
      this.warn({ code: 'NO_SYMBOLS', message });
    }
    return index;
  }
}

function joinLines(texts: Uint8Array[]): Uint8Array {
  const joined = new ByteWriter();
  for (const text of texts) {
    joined.putBytes(text);
    joined.putc(10);
  }
  return joined.bytes.subarray(0, joined.length);
}
