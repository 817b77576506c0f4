// libzstd as WebAssembly (vendor/libzstd), called as zstd.h documents it. Worker threads bundle this file, so it
// imports nothing.

/** Pointers are offsets into `memory`. A negative result is an error code of zstd_errors.h. */
export interface Libzstd {
  readonly memory: WebAssembly.Memory;
  /** Gives 0 if there is no room. */
  malloc(size: number): number;
  free(pointer: number): void;
}

export interface Decompression extends Libzstd {
  ZSTD_createDCtx(): number;
  ZSTD_decompressDCtx(context: number, target: number, capacity: number, source: number, size: number): number;
  /** `output` and `input` each point to three words: a pointer, a size and a position. Gives 0 at a frame's end. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** WebAssembly memory never shrinks, so a large job takes an instance of its own and drops it afterwards. */
export const instantiate = <Exports extends Libzstd>(module: WebAssembly.Module): Exports =>
  new WebAssembly.Instance(module).exports as unknown as Exports;

export const isZstdFrame = (bytes: Uint8Array, at: number): boolean =>
  bytes[at] === 0x28 && bytes[at + 1] === 0xb5 && bytes[at + 2] === 0x2f && bytes[at + 3] === 0xfd;

/** One area of an instance's memory for input and output, so that a chunk costs no allocation. */
export class Workspace {
  address = 0;
  private size = 0;
  private heap = new Uint8Array(0);

  constructor(private readonly zstd: Libzstd) {}

  /** Returns false if there is no room. */
  reserve(size: number): boolean {
    if (size <= this.size) return true;
    this.zstd.free(this.address);
    this.address = this.zstd.malloc(size);
    this.size = this.address && size;
    return this.address !== 0;
  }

  /** All of the memory. Any call may grow it, which empties the views of it. */
  get bytes(): Uint8Array {
    if (this.heap.length === 0) this.heap = new Uint8Array(this.zstd.memory.buffer);
    return this.heap;
  }
}

/** Unpacks whole frames whose size is known. */
export class Unpacker {
  private readonly zstd: Decompression;
  private readonly context: number;
  private readonly area: Workspace;

  /** `module` is `zstdDecoder()` of zstd.ts, which can be sent to another thread. */
  constructor(module: WebAssembly.Module) {
    this.zstd = instantiate<Decompression>(module);
    this.context = this.zstd.ZSTD_createDCtx();
    this.area = new Workspace(this.zstd);
  }

  /** Undefined unless the data unpacks to exactly `size` bytes. The result is valid until the next call. */
  unpack(packed: Uint8Array, size: number): Uint8Array | undefined {
    return this.unpackAll(packed, 0, [packed.length, size], size);
  }

  /**
   * The same for frames in a row, each after `gap` bytes of something else. `sizes` has the packed and the unpacked size
   * of each in turn, and `size` is the sum of the unpacked.
   */
  unpackAll(packed: Uint8Array, gap: number, sizes: ArrayLike<number>, size: number): Uint8Array | undefined {
    const { area, zstd, context } = this;
    if (!area.reserve(packed.length + size)) return undefined;
    const { address } = area;
    area.bytes.set(packed, address + size);
    for (let at = 0, from = address + size + gap, to = address; at < sizes.length; at += 2) {
      if (zstd.ZSTD_decompressDCtx(context, to, sizes[at + 1]!, from, sizes[at]!) !== sizes[at + 1]) return undefined;
      from += sizes[at]! + gap;
      to += sizes[at + 1]!;
    }
    return area.bytes.subarray(address, address + size);
  }
}
