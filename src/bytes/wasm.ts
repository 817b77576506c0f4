// An instance of one of our WebAssembly modules, with a memory of its own. Such a module never allocates: this does.
// Memory is given back by dropping the instance.

import { TraceEventError } from '../errors.js';
import { fromBase64 } from '../seq/text.js';

const WASM_PAGE = 65_536;
/** The modules copy many bytes at a time, and so go up to this far past the end of what they are given. */
const SPARE = 32;
/** Every allocation starts a line of the CPU's cache. */
const ALIGNMENT = 64;
/** Addresses are kept below 2^31, where WebAssembly and JavaScript agree on their sign. */
const MOST_BYTES = 2 ** 31 - WASM_PAGE;

export type Callback = (first: number, second: number) => number;

interface StructClass<Struct> {
  new (memory: { readonly view: DataView }, address: number): Struct;
  readonly bytes: number;
}

function compileEither(withSimd: string, without: string): WebAssembly.Module {
  try {
    return new WebAssembly.Module(fromBase64(withSimd));
  } catch {
    return new WebAssembly.Module(fromBase64(without));
  }
}

export function checkWebAssembly(): void {
  if (typeof WebAssembly === 'undefined')
    throw new TraceEventError('UNSUPPORTED', 'this runtime has no WebAssembly; run Node without --jitless');
}

/** Compiles a module when it is first needed, from its two builds in base64. */
export function embeddedModule(builds: readonly [withSimd: string, without: string]): () => WebAssembly.Module {
  let compiled: WebAssembly.Module | undefined;
  return () => {
    checkWebAssembly();
    return (compiled ??= compileEither(...builds));
  };
}

/** Sizes are rounded up to a few in each doubling, so that what is freed fits a later request. */
function roundedSize(size: number): number {
  const grain = Math.max(ALIGNMENT, 2 ** (28 - Math.clz32(size)));
  return Math.ceil((size + SPARE) / grain) * grain;
}

export class WasmInstance<Exports extends { firstFreeByte(): number }> {
  readonly exports: Exports;
  /** All of the memory. Any allocation may replace these two, and leave the old ones empty. */
  bytes: Uint8Array<ArrayBuffer>;
  view: DataView;
  private readonly memory: WebAssembly.Memory;
  private top: number;
  private readonly freed = new Map<number, number[]>();
  /** The modules take 0 to mean no callback. */
  private readonly callbacks: (Callback | undefined)[] = [undefined];
  private readonly freedCallbacks: number[] = [];

  /** Growing makes V8 drop optimised code, while memory that is never touched costs nothing. So expect plenty. */
  constructor(module: WebAssembly.Module, expectedBytes: number) {
    const initial = Math.ceil(Math.min(expectedBytes, MOST_BYTES) / WASM_PAGE);
    const memory = (this.memory = withinMemory(() => new WebAssembly.Memory({ initial })));
    const call = (callback: number, first: number, second: number) => this.callbacks[callback]!(first, second);
    this.exports = new WebAssembly.Instance(module, { env: { memory }, host: { call } }).exports as unknown as Exports;
    this.top = roundedSize(this.exports.firstFreeByte());
    this.bytes = new Uint8Array(memory.buffer);
    this.view = new DataView(memory.buffer);
  }

  /** The address of `size` bytes of zeros. Throws LIMIT if there is no such room. */
  allocate(size: number): number {
    const rounded = roundedSize(size);
    const reused = this.freed.get(rounded)?.pop();
    if (reused !== undefined) {
      this.bytes.fill(0, reused, reused + size);
      return reused;
    }
    const address = this.top;
    if (address + rounded > this.bytes.length) this.grow(address + rounded);
    this.top += rounded;
    return address;
  }

  free(address: number, size: number): void {
    const rounded = roundedSize(size);
    if (!this.freed.get(rounded)?.push(address)) this.freed.set(rounded, [address]);
  }

  create<Struct extends object>(type: StructClass<Struct>, members: Partial<Struct> = {}): Struct {
    return Object.assign(new type(this, this.allocate(type.bytes)), members);
  }

  /** The number by which the module can call a function. */
  register(callback: Callback): number {
    const number = this.freedCallbacks.pop() ?? this.callbacks.length;
    this.callbacks[number] = callback;
    return number;
  }

  unregister(number: number): void {
    this.callbacks[number] = undefined;
    this.freedCallbacks.push(number);
  }

  private grow(needed: number): void {
    const { memory, bytes } = this;
    if (needed > MOST_BYTES)
      throw new TraceEventError('LIMIT', `one pass needs more than ${MOST_BYTES} bytes of memory`);
    const size = Math.min(Math.max(needed, 2 * bytes.length), MOST_BYTES);
    withinMemory(() => memory.grow(Math.ceil((size - bytes.length) / WASM_PAGE)));
    this.bytes = new Uint8Array(memory.buffer);
    this.view = new DataView(memory.buffer);
  }
}

function withinMemory<Result>(take: () => Result): Result {
  try {
    return take();
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new TraceEventError('LIMIT', `the system gives WebAssembly no more memory (${cause.message})`, { cause });
  }
}

/** Memory in an instance that is as large as was last asked for. What it holds is lost when it grows. */
export class Area {
  address = 0;
  size = 0;

  constructor(private readonly instance: Pick<WasmInstance<never>, 'allocate' | 'free'>) {}

  reserve(size: number): number {
    if (size <= this.size && this.address !== 0) return this.address;
    const address = this.instance.allocate(size);
    if (this.address !== 0) this.instance.free(this.address, this.size);
    this.size = size;
    return (this.address = address);
  }
}
