// libzstd as WebAssembly. We call it ourselves, since the package's wrapper (like node:zlib) makes a context and
// two buffers for every chunk. The one-letter names are those of the exact version in package.json.

import wasm from 'zstd.wasm';
import type { Codec } from './codec.js';

interface Exports {
  f: WebAssembly.Memory;
  /** Runs the C constructors. */
  g(): void;
  /** ZSTD_createDCtx */
  n(): number;
  /** ZSTD_decompress_usingDict */
  q(context: number, target: number, capacity: number, source: number, size: number, dict: 0, dictSize: 0): number;
  /** malloc */
  s(size: number): number;
  /** free */
  t(pointer: number): void;
}

const WASM_PAGE = 65_536;
/** Above this a result gets an instance of its own, and stays in its memory instead of being copied out. */
const LARGE = 6 * 1024 * 1024;

class Instance {
  private readonly api: Exports;
  private readonly context: number;
  private area = 0;
  private areaSize = 0;
  private heap = new Uint8Array(0);

  constructor(module: WebAssembly.Module) {
    const abort = () => {
      throw new Error('zstd aborted');
    };
    const resize = (size: number) => {
      this.api.f.grow(Math.ceil(((size >>> 0) - this.api.f.buffer.byteLength) / WASM_PAGE));
      return 1;
    };
    const imports = { a: { a: abort, b: abort, c: abort, d: abort, e: resize } };
    this.api = new WebAssembly.Instance(module, imports).exports as unknown as Exports;
    this.api.g();
    this.context = this.api.n();
  }

  /** The result is valid until the next call. */
  unpack(packed: Uint8Array, size: number): Uint8Array | undefined {
    if (packed.length + size > this.areaSize) {
      this.api.t(this.area);
      this.areaSize = packed.length + size;
      this.area = this.api.s(this.areaSize);
      this.heap = new Uint8Array(this.api.f.buffer);
    }
    const { area, heap } = this;
    heap.set(packed, area + size);
    const written = this.api.q(this.context, area, size, area + size, packed.length, 0, 0);
    return written === size ? heap.subarray(area, area + size) : undefined;
  }
}

let loaded: Codec | undefined;

export function loadZstd(): Codec {
  if (loaded) return loaded;
  const module = new WebAssembly.Module(wasm);
  const shared = new Instance(module);
  return (loaded = {
    startsAt: (bytes, at) =>
      bytes[at] === 0x28 && bytes[at + 1] === 0xb5 && bytes[at + 2] === 0x2f && bytes[at + 3] === 0xfd,
    borrow: (packed, size) => (size > LARGE ? new Instance(module) : shared).unpack(packed, size),
    unpack: (packed, size) =>
      size > LARGE ? new Instance(module).unpack(packed, size) : shared.unpack(packed, size)?.slice(),
  });
}
