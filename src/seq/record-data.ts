/** Where one record's bytes are. Decoders, printers and predicates need nothing else. */
export interface RecordData {
  /** @internal `view` and `bytes` cover the same memory, which may hold other records too. */
  readonly view: DataView;
  /** @internal */
  readonly bytes: Uint8Array;
  /** @internal */
  readonly start: number;
  /** The record's length in bytes. */
  readonly size: number;
}
