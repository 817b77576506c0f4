import { FileError, isDataLoss, type TraceWarning, type WarningListener } from '../errors.js';

const MOST_REMEMBERED = 10_000;

/** Passes each warning on once, however many times the damage is read. */
export class Warnings {
  dataWasLost = false;
  private readonly seen = new Set<string>();
  private held: TraceWarning[] | undefined;

  constructor(
    private readonly listener: WarningListener | undefined,
    private readonly strict: boolean,
  ) {}

  readonly warn = (warning: TraceWarning): void => {
    if (this.held) return void (this.held.length < MOST_REMEMBERED && this.held.push(warning));
    if (isDataLoss(warning)) {
      this.dataWasLost = true;
      if (this.strict) throw new FileError(warning.code, warning.message, warning.offset ?? 0);
    }
    if (this.seen.has(warning.message)) return;
    if (this.seen.size < MOST_REMEMBERED) this.seen.add(warning.message);
    this.listener?.(warning);
  };

  /** Runs work that is out of order, and returns its warnings in place of giving them. */
  hold<Result>(work: () => Result): { result: Result; warnings: TraceWarning[] } {
    const outer = this.held;
    const warnings = (this.held = []);
    try {
      return { result: work(), warnings };
    } finally {
      this.held = outer;
    }
  }

  /** Runs a look ahead, whose damage the main pass will come to in its own time. */
  withoutDamage<Result>(work: () => Result): Result {
    const { result, warnings } = this.hold(work);
    for (const warning of warnings) if (!isDataLoss(warning)) this.warn(warning);
    return result;
  }
}
