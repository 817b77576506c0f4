// Tells the core what to do with each event's records, when the first of them comes.

import type { Candidate, Choice } from '../filter/choice.js';
import type { Comparisons } from '../filter/comparisons.js';
import type { TepEvent } from '../format/event.js';
import { Comparison, Locator, Rule, Verdict } from '../generated/core.js';
import { fieldLayout, numberLayout, type Core } from './core-instance.js';
import type { StreamPlan } from './stream.js';

/** Four bytes for each of the 16-bit IDs. Only the pages that are used take memory. */
export const RULE_TABLE_BYTES = 4 * 0x10000;

export class Rules {
  /** By the index of a rule. Every buffer has its own rule for an event. */
  readonly events: TepEvent[] = [];
  private readonly tables = new Map<StreamPlan['origin'], number>();

  /** `candidateAt` gives the record that a stream is at, by the stream's address and the rule's event. */
  constructor(
    private readonly core: Core,
    private readonly candidateAt: (stream: number, event: TepEvent) => Candidate,
  ) {}

  /** The address of the table that the CPUs of a buffer share. */
  tableOf({ origin }: StreamPlan): number {
    if (!this.tables.has(origin)) this.tables.set(origin, this.core.allocate(RULE_TABLE_BYTES));
    return this.tables.get(origin)!;
  }

  add(plan: StreamPlan, id: number): void {
    const event = plan.tep.eventOrStandIn(id);
    const choice = plan.choose(event);
    // The format of an event that nobody wants is never parsed.
    const members = choice && { ...this.shapeOf(event), ...this.testOf(choice, event) };
    const rule = this.core.create(Rule, { ...members, endsBatch: plan.looksAhead?.(event) ?? false });
    const isPlain = choice === true && rule.firstLocator === 0 && !rule.endsBatch;
    rule.plainSize = isPlain ? rule.minimumSize : 2 ** 31;
    rule.index = this.events.push(event) - 1;
    this.core.view.setUint32(this.tableOf(plan) + 4 * id, rule.address, true);
  }

  private shapeOf({ shape }: TepEvent): Partial<Rule> {
    const firstLocator = shape.locators.reduce(
      (nextLocator, field) => this.core.create(Locator, { ...fieldLayout(field), nextLocator }).address,
      0,
    );
    return { minimumSize: shape.minimumSize, firstLocator };
  }

  private testOf(choice: Exclude<Choice, false>, event: TepEvent): Partial<Rule> {
    if (choice === true) return { test: Verdict.Keep };
    if (choice.comparisons) return { test: this.chain(choice.comparisons, Verdict.Keep, Verdict.Drop) };
    return { test: Verdict.Keep, filter: this.core.register((stream) => +choice(this.candidateAt(stream, event))) };
  }

  /** Returns where the chain starts. */
  private chain(node: Comparisons, ifTrue: number, ifFalse: number): number {
    switch (node.type) {
      case 'not':
        return this.chain(node.operand, ifFalse, ifTrue);
      case 'all':
        return node.operands.reduceRight((rest, operand) => this.chain(operand, rest, ifFalse), ifTrue);
      case 'any':
        return node.operands.reduceRight((rest, operand) => this.chain(operand, ifTrue, rest), ifFalse);
      case 'range': {
        const layout = numberLayout(node.field, node.field.event.host.bigEndian);
        return this.core.create(Comparison, {
          ...layout,
          mask: layout.mask & node.mask,
          least: node.least,
          span: node.most - node.least,
          ifInside: ifTrue,
          ifOutside: ifFalse,
        }).address;
      }
    }
  }
}
