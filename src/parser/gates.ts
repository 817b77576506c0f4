import type { TepEvent } from '../format/event.js';
import type { Predicate } from '../filter/compile.js';
import type { Tep } from '../tep/tep.js';

/** Which records of an event are wanted: all, none, or those that pass a test. */
export type Choice = boolean | Predicate;

/** What a stream needs to know to pass or drop a record, decided once per event. */
export interface Gate {
  readonly event: TepEvent;
  readonly wanted: boolean;
  readonly test: Predicate | undefined;
  readonly minimumSize: number;
  readonly hasLocators: boolean;
}

export class Gates {
  private readonly byId: (Gate | undefined)[] = [];

  constructor(
    readonly tep: Tep,
    private readonly choose: (event: TepEvent) => Choice,
  ) {}

  get(id: number): Gate {
    return (id < this.byId.length ? this.byId[id] : undefined) ?? this.create(id);
  }

  private create(id: number): Gate {
    const event = this.tep.eventOrStandIn(id);
    const choice = this.choose(event);
    // The format of an event that nobody wants is never parsed.
    const shape = choice ? event.shape : undefined;
    // Filling the gap keeps the array dense, and so fast.
    while (this.byId.length <= id) this.byId.push(undefined);
    return (this.byId[id] = {
      event,
      wanted: choice !== false,
      test: typeof choice === 'function' ? choice : undefined,
      minimumSize: (shape?.minimumSize ?? 0) | 0,
      hasLocators: Boolean(shape?.locators.length),
    });
  }
}
