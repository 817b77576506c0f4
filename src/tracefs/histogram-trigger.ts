import { formatHistogram, histogramOf, type Histogram } from '../analysis/histogram-spec.js';
import { hasErrno, TracefsError } from './control.js';
import { eventFolder, oneLine, type DestroyOptions } from './dynamic-event.js';
import type { Instance } from './instance.js';
import type { Tracefs } from './tracefs.js';

/** A trigger without what the kernel adds or respells when it prints one, so that the two can be compared. */
function essence(trigger: string): string {
  const [head = '', ...filter] = trigger.replace(/ \[(active|paused)\]$/, '').split(' if ');
  const attributes = new Map(head.split(':').map((part) => [part.split('=')[0], part.slice(part.indexOf('=') + 1)]));
  const names = (attribute: string) =>
    (attributes.get(attribute) ?? '').replace(/\b(common_)?cpu(common_cpu)?\b/g, 'cpu').split(',');
  const values = names('vals').filter((name) => name !== 'hitcount' && name !== '');
  const sort = names('sort').map((key) => `${key.split('.')[0] || 'hitcount'} ${key.endsWith('.descending')}`);
  return JSON.stringify([attributes.get('name'), names('keys'), values, sort, filter.join(' if ').trim()]);
}

/** A histogram that the kernel keeps of one event. Each instance can have its own. */
export class HistogramTrigger {
  readonly histogram: Histogram;
  private readonly folder: string;
  private readonly created = new Map<string, Instance>();

  /** `event` is 'system/event'. The description is the one that `traceevent hist` takes. */
  constructor(
    private readonly tracefs: Tracefs,
    readonly event: string,
    description: string | Histogram,
  ) {
    this.folder = eventFolder(event);
    this.histogram = histogramOf(description);
    oneLine(this.histogram.filter ?? '');
  }

  exists(instance: Instance = this.tracefs.top): boolean {
    return this.tableIn(instance) !== undefined;
  }

  /** Starts counting. Fails with EBUSY if the instance has this histogram. */
  create(instance: Instance = this.tracefs.top): this {
    if (this.exists(instance)) throw this.error('EBUSY', 'exists', instance);
    try {
      this.send(instance, '');
    } catch (error) {
      throw hasErrno(error, 'EEXIST') ? this.error('EBUSY', 'exists', instance) : error;
    }
    this.created.set(instance.name, instance);
    return this;
  }

  /** Creates the histogram, or continues it if it exists. */
  start(instance: Instance = this.tracefs.top): void {
    if (this.exists(instance)) this.continue(instance);
    else this.create(instance);
  }

  pause(instance: Instance = this.tracefs.top): void {
    this.command(instance, ':pause');
  }

  continue(instance: Instance = this.tracefs.top): void {
    this.command(instance, ':cont');
  }

  clear(instance: Instance = this.tracefs.top): void {
    this.command(instance, ':clear');
  }

  /** The kernel's table, without those of the event's other histograms. */
  read(instance: Instance = this.tracefs.top): string {
    const table = this.tableIn(instance);
    if (table === undefined) throw this.error('ENOENT', 'does not exist', instance);
    return table;
  }

  /** Removes it from one instance; by default from those where it was created, or else from the top level. */
  destroy({ force = false, instance }: DestroyOptions & { readonly instance?: Instance } = {}): void {
    const places = instance ? [instance] : this.created.size > 0 ? [...this.created.values()] : [this.tracefs.top];
    for (const place of places) {
      // Nothing can depend on a histogram that has no variables, so force only forgives its absence.
      if (!force) this.read(place);
      if (!force || (place.folderExists(this.folder) && this.exists(place))) this.send(place, '', '!');
      this.created.delete(place.name);
    }
  }

  [Symbol.dispose](): void {
    if (this.created.size > 0) this.destroy({ force: true });
  }

  /** The kernel would create a missing histogram in order to pause it. */
  private command(instance: Instance, action: string): void {
    this.read(instance);
    this.send(instance, action);
  }

  private send(instance: Instance, action: string, prefix = ''): void {
    const { filter, ...counted } = this.histogram;
    instance.append(
      `${this.folder}/trigger`,
      `${prefix}${formatHistogram(counted)}${action}${filter ? ` if ${filter}` : ''}`,
    );
  }

  private tableIn(instance: Instance): string | undefined {
    const wanted = essence(formatHistogram(this.histogram));
    const tables = instance.read(`${this.folder}/hist`).split(/^(?=# event histogram$)/m);
    const table = tables.find((each) => essence(/^# trigger info: (.*)$/m.exec(each)?.[1] ?? '') === wanted);
    return table && `${table.trimEnd()}\n`;
  }

  private error(errno: string, state: string, instance: Instance): TracefsError {
    return new TracefsError(
      errno,
      `the histogram ${formatHistogram(this.histogram)} of ${this.event} ${state}`,
      instance.pathOf(this.folder),
    );
  }
}
