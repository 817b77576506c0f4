import { Bytes } from './bytes';

export enum Location {
  Fixed,
  /** From the offset to the end of the record. */
  Trailing,
  /** Where a locator says, counted from the record's start (`__data_loc`) or from the locator's end (`__rel_loc`). */
  DataLoc,
  RelLoc,
}

/** Where a value is in a record. `TepField` reads the same values, one at a time. */
@unmanaged
export class Field {
  /** The bits of a number that count, after its sign has been extended to 64. */
  mask: u64;
  offset: u32;
  size: u32;
  /** 64, less the bits of the number. For a dynamic field the number is its locator. */
  unusedBits: u32;
  location: Location;
  isBigEndian: bool;
  /** A string may be cut short by the end of its record, where other dynamic data may not. */
  isString: bool;

  /** The caller knows that the record holds it. */
  @inline number(record: usize): u64 {
    const bits = load<u64>(record + this.offset);
    const unused = <u64>this.unusedBits;
    let top = bits << unused;
    if (this.isBigEndian) top = Bytes.reversed(bits);
    return (<u64>((<i64>top) >> unused)) & this.mask;
  }

  @inline dataOffset(record: usize): u32 {
    if (this.location <= Location.Trailing) return this.offset;
    const base = this.location === Location.RelLoc ? this.offset + this.size : 0;
    return base + ((<u32>this.number(record)) & 0xffff);
  }

  /** Where the data of an array begins. Never outside the record. */
  @inline start(record: usize, size: u32): usize {
    return record + min(this.dataOffset(record), size);
  }

  @inline end(record: usize, size: u32): usize {
    let length = this.size;
    // Trailing data and the oldest, 2-byte locators have no length.
    if (this.location !== Location.Fixed) length = this.size < 4 ? size : (<u32>this.number(record)) >> 16;
    return record + min(this.dataOffset(record) + length, size);
  }

  /** Whether a locator leads to data that is not in the record. */
  @inline pointsOutside(record: usize, size: u32): bool {
    const length = (<u32>this.number(record)) >> 16;
    return length > 0 && this.dataOffset(record) + (this.isString ? 1 : length) > size;
  }
}
