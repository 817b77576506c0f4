// A printer as a list of steps, which the core can run. Every step also has a function that prints the same text: the
// core calls it for what it cannot do, and to learn text that it then remembers.

import type { ByteWriter } from '../seq/byte-writer.js';
import type { TepField } from './field.js';

/** Some bytes of a record. */
export interface Extent {
  readonly offset: number;
  readonly size: number;
}

export interface StoredNumber extends Extent {
  readonly signed: boolean;
}

/** What a step prints. */
export type StepValue =
  /** A number, with zeros before it up to `width`. 'pointer' is glibc's `%p`. */
  | {
      readonly kind: 'signed' | 'unsigned' | 'hex' | 'pointer';
      readonly number: StoredNumber;
      readonly width: number;
    }
  /** The C string in an array. */
  | { readonly kind: 'text'; readonly field: TepField }
  /** Text that depends on these bytes alone, or on them and the CPU. */
  | { readonly kind: 'memo'; readonly reads: readonly Extent[]; readonly readsCpu?: boolean }
  /** The time in seconds, at least five columns of them; or as one number. */
  | { readonly kind: 'seconds'; readonly decimals: 6 | 9 }
  | { readonly kind: 'time' }
  /** Takes back a newline at the end of the text. */
  | { readonly kind: 'chomp' }
  /** Whatever the function prints. 'ifLost' promises that this is nothing, unless the record follows lost events. */
  | { readonly kind: 'call' | 'ifLost' };

export interface StepPrinting<Print> {
  readonly print: Print;
  /** A 64-bit number of the record. When it is -1, the value is not what the step's kind says, and only `print` knows. */
  readonly unlessMinusOne?: Extent;
}

/** Constant text as a byte string, or a value. */
export type StepOf<Print> = string | (StepValue & StepPrinting<Print>);

/** Prints without the core. */
export function runSteps<Out extends ByteWriter, Record>(
  steps: readonly StepOf<(out: Out, record: Record) => void>[],
  out: Out,
  record: Record,
): void {
  for (const step of steps) {
    if (typeof step === 'string') out.putByteString(step);
    else step.print(out, record);
  }
}
