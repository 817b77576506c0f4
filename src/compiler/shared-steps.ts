// Hundreds of a file system's events print the same device number from the same place. Such a conversion is compiled
// once, and its events share the step, and with it the text that the core remembers.

import { TepField } from '../format/field.js';
import type { Slot } from '../format/print-format.js';
import type { Expression } from '../format/syntax.js';
import type { Step } from '../tep/handlers.js';
import type { Environment, Lookup } from './environment.js';

interface Compiled {
  readonly conversion: Slot['conversion'];
  /** The step is right for any event in which these find the same. */
  readonly lookups: readonly Lookup[];
  readonly step: Step;
}

/** They are searched one by one. */
const MOST_FOR_ONE_ARGUMENT = 24;

/** Fields with the same line in their formats have the same declaration. */
function isSame(a: unknown, b: unknown): boolean {
  if (!(a instanceof TepField && b instanceof TepField)) return a === b;
  return a.declaration === b.declaration && a.kind === b.kind && !a.countField && !b.countField;
}

/** For one dialect, and one revision of a Tep. */
export class SharedSteps {
  /** Arguments with the same text have the same tree (print-format.ts). */
  private readonly byArgument = new Map<Expression, Compiled[]>();

  stepOf(
    environment: Environment,
    slot: Slot,
    compile: (environment: Environment, slot: Slot) => Step | undefined,
  ): Step | undefined {
    const { conversion, value } = slot;
    if (slot.width ?? slot.precision ?? slot.cache) return compile(environment, slot);
    let earlier = this.byArgument.get(value);
    if (!earlier) this.byArgument.set(value, (earlier = []));
    const holds = ({ find, found }: Lookup) => isSame(find(environment.event), found);
    const same = earlier.find((each) => each.conversion === conversion && each.lookups.every(holds));
    if (same) return same.step;

    const lookups = (environment.lookups = []);
    const step = compile(environment, slot);
    environment.lookups = undefined;
    if (step && earlier.length < MOST_FOR_ONE_ARGUMENT) earlier.push({ conversion, lookups, step });
    return step;
  }
}
