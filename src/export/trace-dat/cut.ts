// Which records go into the file. It is the selection, except that a stack trace goes where the record before it goes.

import type { RecordSource } from '../../analysis/source.js';
import { allOf, anyOf, type Candidate, type Choice } from '../../filter/choice.js';
import { chooser, listOf, sparer, type Selection } from '../../filter/selection.js';
import type { TepEvent } from '../../format/event.js';
import { isStackTrace } from '../../format/field-uses.js';

export class RecordChoice {
  /** Whether every record of the selected CPUs and times is kept. */
  readonly keepsAll: boolean;
  /** What the selection itself wants, if it names events. */
  private readonly named: ((event: TepEvent) => Choice) | undefined;
  private readonly selected: (event: TepEvent) => Choice;
  private readonly notExcluded: (event: TepEvent) => Choice;

  constructor(tep: RecordSource['tep'], selection: Selection) {
    const { events, filter, exclude, pids, comms } = selection;
    const namesEvents = events !== undefined || listOf(filter).length > 0;
    this.keepsAll = !namesEvents && listOf(exclude).length === 0 && !pids && !comms;
    this.selected = chooser(tep, selection);
    this.named = namesEvents ? this.selected : undefined;
    this.notExcluded = sparer(tep, selection);
  }

  readonly choose = (event: TepEvent): Choice => {
    if (this.keepsAll || !isStackTrace(event)) return this.selected(event);
    const followsWanted = (record: Candidate) => record.followsWanted;
    return anyOf(this.named?.(event) ?? false, allOf(this.notExcluded(event), followsWanted));
  };

  /** Whether the event is a stack trace that is kept only for the sake of the record before it, whatever its own time. */
  isAttached(event: TepEvent): boolean {
    return isStackTrace(event) && !this.named?.(event) && this.notExcluded(event) !== false;
  }
}
