// Which event a line's text is, and its values. What is learnt here about events is kept from pass to pass.

import type { TepEvent } from '../../format/event.js';
import { fieldsReadBy, STACK_TRACES } from '../../format/field-uses.js';
import { checkCount, LIMITS } from '../../limits.js';
import type { Tep } from '../../tep/tep.js';
import { EventType, NUMBER_TYPES, Seen, type Field, type FieldKind, type TextForm } from './event-type.js';
import { Tally } from './findings.js';
import { numberTypeOf, piecesOfFormat, wordsOf } from './format-template.js';
import { findKnownEvent, labellingFormat, piecesOf, SYSTEM_CALL_EXIT, UNNAMED_EVENTS } from './known-events.js';
import { readArguments, readPairs } from './pairs.js';
import { ByteMap, Char, findInLine, Key, skipName, skipSpaces, type Span } from './scan.js';
import { Symbols } from './symbols.js';
import { TaskStates } from './task-states.js';
import { Reads, Tail, Template, type Convert, type Pieces } from './template.js';
import { Spelling, type Values } from './values.js';

/** The system of an event whose text does not give it. */
const UNKNOWN_SYSTEM = 'unknown';
/** trace-cmd pads an event's name, with its colon, to this. */
const LABEL_WIDTH = 22;
const LONGEST_NAME = 128;
/** The functions that write markers. Old kernels had no name for it. */
const MARKER = /^(tracing_mark_write|\d\w*)$/;
/** What perf puts after the name of a counter, as in `cycles:ppp:`. */
const PERF_MODIFIERS = /^[ukhpPGHSDIW]{1,8}$/;

/** One way in which an event is printed. */
class Form {
  readonly template: Template;
  /** These are set when a line first fits. */
  type: EventType | undefined = undefined;
  fields: (Field | undefined)[] = [];
  /** The values that are a task's name, and are followed by its PID. */
  readonly taskValues: number[];
  /** Whether it has several strings that the kernel's format does not keep apart. */
  readonly mayFitTwice: boolean;

  constructor(
    readonly name: string,
    pieces: Pieces,
    readonly tail: Tail,
    readonly isFromFormat = false,
  ) {
    const { slots } = (this.template = new Template(pieces));
    const names = slots.map(({ field }) => field?.name ?? '');
    this.taskValues = names.flatMap((each, i) =>
      each.endsWith('comm') && names[i + 1] === each.replace(/comm$/, 'pid') ? i : [],
    );
    this.mayFitTwice = isFromFormat && slots.filter(({ reads }) => reads === Reads.Text).length > 1;
  }
}

export const enum Kind {
  /** Read by its forms, or else as pairs. */
  Usual,
  SystemCallEntry,
  KernelStack,
  UserStack,
  /** trace-cmd's funcgraph_entry and funcgraph_exit. */
  Graph,
  /** A sample of perf's that is no tracepoint. */
  OtherSample,
}

/** What a line's first word says about it. */
export class Label {
  /** For lines that fit no form. */
  fallback: EventType | undefined = undefined;
  readonly misfits = new Tally();
  systemCall: EventType | undefined = undefined;
  /** By field, for the arguments of a system call that were printed as words. */
  readonly words = new Map<Field, Convert | undefined>();

  constructor(
    readonly system: string,
    readonly name: string,
    readonly kind: Kind,
    readonly textForm: TextForm,
    readonly forms: readonly Form[] = [],
    readonly real: TepEvent | undefined = undefined,
    /** How much of a whole text is the name, and comes before what the forms describe. */
    readonly skip = 0,
  ) {}

  /** Whether its lines are expected to be more than pairs. */
  get hasForms(): boolean {
    return this.forms.length > 0 || this.kind === Kind.SystemCallEntry;
  }

  /** How many lines its text may have: one, unless that is free text or the format says otherwise. */
  get extraLines(): number {
    if (this.system === 'ftrace' && /^(print|bprint|bputs)$/.test(this.name)) return Infinity;
    const literals = this.real?.printPieces.map((piece) => (typeof piece === 'string' ? piece : '%')) ?? [];
    return literals.join('').trimEnd().split('\n').length - 1;
  }
}

export class Events {
  readonly symbols = new Symbols();
  readonly states: TaskStates;
  /** The form that the last line fitted. */
  form: Form | undefined = undefined;
  /** Whether its strings could have been cut in another way too. */
  isAmbiguous = false;
  /** Whether states were printed by trace-cmd's plugin, which leaves out the `+`. */
  hasLostPreemption = false;
  readonly otherSample = new Label('', '', Kind.OtherSample, 'none');
  private readonly byKey = new Map<string, EventType>();
  /** By a line's first word and the byte after it. */
  private readonly labels = new ByteMap<Label>();
  /** The same for the last few, by a hash that is quicker to make. */
  private readonly recent = new Array<{ key: Key; label: Label } | undefined>(1024).fill(undefined);
  private readonly realEvents = new Map<string, TepEvent[]>();
  private readonly allLabels: Label[] = [];
  private unnamedLabel: Label | undefined;
  private readonly stackLabels = STACK_TRACES.map((name) => new Label('ftrace', name, OWN_KINDS.get(name)!, 'whole'));

  constructor(private readonly formats: Tep | undefined) {
    this.states = new TaskStates(formats);
    for (const event of formats?.allEvents ?? [])
      this.realEvents.set(event.name, [...(this.realEvents.get(event.name) ?? []), event]);
  }

  get types(): EventType[] {
    return [...this.byKey.values()];
  }

  /** The lines that fit no form, of the events whose other lines do. If none does, that is just how the event is printed. */
  get misfits(): Tally[] {
    return this.allLabels
      .filter(({ forms, systemCall }) => systemCall?.count || forms.some(({ type }) => type?.count))
      .map(({ misfits }) => misfits);
  }

  /** For ftrace's own lines, such as `vfs_read <-ksys_read`. */
  get unnamed(): Label {
    this.unnamedLabel ??= new Label(
      UNKNOWN_SYSTEM,
      'unnamed',
      Kind.Usual,
      'whole',
      UNNAMED_EVENTS.map(([name, form]) => this.knownForm(name, form, undefined, Tail.None)),
    );
    return this.unnamedLabel;
  }

  /** The type with these fields, which is made if it is new. */
  typeOf(
    system: string,
    name: string,
    textForm: TextForm,
    fields: readonly (readonly [string, FieldKind])[],
    isFallback = false,
  ): EventType {
    const key = [isFallback, system, name, textForm, ...fields.map(([field]) => field).sort()].join(' ');
    let type = this.byKey.get(key);
    if (type) return type;
    checkCount('types of event', this.byKey.size + 1, LIMITS.textEvents);
    this.byKey.set(key, (type = new EventType(this.byKey.size + 1, system, name, textForm)));
    for (const [field, kind] of fields) type.add(field, kind);
    type.ownCount = fields.length;
    return type;
  }

  /** Reads the name at the start of `text`, and leaves there what the record keeps. perf has the system before it. */
  label(text: Span, hasSystem: boolean): Label {
    const { bytes, view, start } = text;
    const colon = findInLine(text, start, Char.Colon);
    const hash =
      Math.imul(
        view.getInt32(Math.max(start, colon - 8), true) +
          3 * view.getInt32(Math.max(start, colon - 4), true) +
          colon -
          start,
        0x9e3779b1,
      ) >>> 22;
    const recent = this.recent[hash];
    if (recent?.key.isAt(view, start)) return skipLabel(recent.label, text, start + recent.key.length - 2, hasSystem);
    let end = skipName(bytes, start);
    if (hasSystem) {
      while (bytes[end]! > Char.Space) end++;
      end--;
    }
    const after = bytes[end];
    const isNamed = after === Char.Colon && bytes[end + 1]! <= Char.Space;
    const isCall =
      bytes[start + 3] === 95 && (after === Char.OpenRound || (after === Char.Space && bytes[end + 1] === Char.Minus));
    if (!(isNamed || isCall) || end <= start || end - start > LONGEST_NAME) return this.labelWithoutName(text);
    let label = this.labels.get(bytes, start, end + 1);
    if (!label) {
      if (!isNamed && text.text(start, start + 4) !== 'sys_') return this.unnamed;
      checkCount('types of event', this.labels.size + 1, LIMITS.textEvents);
      label = this.labels.add(bytes, start, end + 1, this.newLabel(text.text(start, end + 1), hasSystem));
      this.allLabels.push(label);
    }
    if (isNamed && bytes[end + 1] === Char.Space) this.recent[hash] = { key: new Key(text, start, end + 2), label };
    return skipLabel(label, text, end, hasSystem);
  }

  /** Returns the type of a text's record, and sets its values. */
  read(label: Label, text: Span, values: Values): EventType {
    const { forms } = label;
    const from = text.start + label.skip;
    this.form = undefined;
    this.isAmbiguous = false;
    for (let index = 0; index < 2 * forms.length; index++) {
      // A form that takes the whole text comes before one that leaves a tail.
      const isExact = index < forms.length;
      const form = forms[isExact ? index : index - forms.length]!;
      const end =
        isExact || form.tail !== Tail.None
          ? form.template.match(text, from, isExact ? Tail.None : form.tail, values)
          : -1;
      if (end < 0) continue;
      const type = form.type ?? this.bind(form, label);
      for (let value = 0; value < values.count; value++) values.fields[value] = form.fields[value];
      if (end < text.end) readPairs(type, text, end, values);
      this.form = form;
      this.isAmbiguous = form.mayFitTwice && form.template.fitsTwice(text, from);
      return type;
    }
    values.count = 0;
    if (label.kind === Kind.SystemCallEntry && this.readSystemCall(label, text, values)) return label.systemCall!;
    // Old kernels have functions called sys_read.
    if (label.skip > 0 && text.text().includes(' <-')) return this.read(this.unnamed, text, values);
    values.count = 0;
    const type = label.fallback ?? this.addFallback(label);
    readPairs(type, text, from, values);
    return type;
  }

  /** Forgets what a pass counted. */
  beginPass(): void {
    this.states.isStale = this.states.hasLetters = false;
    for (const { misfits } of this.allLabels) misfits.count = 0;
    for (const type of this.byKey.values()) {
      type.count = 0;
      type.isStale = false;
      for (const field of type.fields) field.count = 0;
    }
  }

  /** Decides what only a whole file can tell. Returns whether the records of this pass are right. */
  endPass(): boolean {
    const { types } = this;
    for (const type of types) type.settle();
    return !this.states.isStale && !types.some(({ isStale }) => isStale);
  }

  /** The types that have records, ready to be described. */
  finish(): EventType[] {
    const types = this.types.filter(({ count }) => count > 0);
    const calls = types.filter(({ system }) => system.endsWith('syscalls')).flatMap(({ fields }) => fields);
    // A 32-bit kernel prints the error -2 as 0xfffffffe, and nothing wider.
    const isNarrow = !this.formats && !calls.some(({ seen }) => seen & Seen.BeyondUnsigned);
    for (const type of types) {
      const result = type.system === 'syscalls' ? type.find('ret') : undefined;
      if (result && isNarrow && calls.some(({ name, seen }) => name === 'ret' && seen & Seen.BeyondInt))
        result.kind = NUMBER_TYPES.int;
    }
    // An event's own system goes to the lines that fit no form only if no others have it. Those must be found first.
    const [fitted, others] = [types.filter((type) => !type.isFallback), types.filter((type) => type.isFallback)];
    const fittedNames = new Set(fitted.map(({ system, name }) => `${system}:${name}`));
    for (const type of others)
      if (type.system === 'ftrace' || fittedNames.has(`${type.system}:${type.name}`)) type.system = UNKNOWN_SYSTEM;
    return [...fitted.sort((a, b) => b.count - a.count), ...others];
  }

  private labelWithoutName(text: Span): Label {
    const { bytes, start, end } = text;
    const title =
      bytes[start] === Char.Less ? /^<(user )?stack trace ?>/.exec(text.text(start, Math.min(end, start + 20))) : null;
    return title ? this.stackLabels[title[1] ? 1 : 0]! : this.unnamed;
  }

  /** `word` ends with the byte that followed the name. */
  private newLabel(word: string, hasSystem: boolean): Label {
    const last = word.at(-1);
    if (last !== ':')
      return this.systemCallLabel(
        word.slice(0, -1).replace('_', last === '(' ? '_enter_' : '_exit_'),
        'whole',
        word.length,
      );
    const [first = '', second] = word.slice(0, -1).split(':');
    if (hasSystem && (!/^[\w-]+:\w+:$/.test(word) || PERF_MODIFIERS.test(second!))) return this.otherSample;
    const [given, name] = hasSystem ? [first, second!] : [undefined, first];
    const real = this.findReal(given, name);
    // trace_printk puts the name of its function where an event has its own.
    const isFunction = !real && this.formats?.findSymbol(name)?.type.toLowerCase() === 't' && !findKnownEvent(name);
    if (!hasSystem && (MARKER.test(name) || isFunction))
      return new Label('ftrace', 'print', Kind.Usual, 'whole', [
        this.knownForm('print', UNNAMED_EVENTS[1]![1], undefined),
      ]);
    if (/^sys_(enter|exit)_\w/.test(name) && (given ?? 'syscalls') === 'syscalls')
      return this.systemCallLabel(name, 'followsName', 0);

    const found = findKnownEvent(name);
    const known = found?.system === (given ?? real?.system ?? found?.system) ? found : undefined;
    const system =
      given ?? real?.system ?? known?.system ?? (/^(kernel|user)_stack$/.test(name) ? 'ftrace' : UNKNOWN_SYSTEM);
    const isOwn = system === 'ftrace';
    const forms = (known?.forms ?? [])
      .map((form) => this.knownForm(name, form, isOwn ? undefined : real))
      .filter(
        ({ template }) => !real || isOwn || template.slots.every(({ field }) => !field || real.findField(field.name)),
      );
    const pieces = real && !isOwn ? piecesOfFormat(real) : undefined;
    if (real && pieces) {
      // For an event that is known, the format serves where the kernel prints it in some new way.
      forms.push(new Form(name, pieces, Tail.None, true));
      // trace-cmd's plugin for kmem starts with the caller.
      if (system === 'kmem') forms.push(new Form(name, ['(', { reads: Reads.Word }, ') ', ...pieces], Tail.None, true));
    }
    return new Label(system, name, (isOwn ? OWN_KINDS.get(name) : undefined) ?? Kind.Usual, 'followsName', forms, real);
  }

  private systemCallLabel(name: string, textForm: TextForm, skip: number): Label {
    const real = this.findReal('syscalls', name);
    if (name.startsWith('sys_enter_'))
      return new Label('syscalls', name, Kind.SystemCallEntry, textForm, [], real, skip);
    const forms = SYSTEM_CALL_EXIT.map((form) => this.knownForm(name, form, real));
    return new Label('syscalls', name, Kind.Usual, textForm, forms, real, skip);
  }

  private findReal(system: string | undefined, name: string): TepEvent | undefined {
    return this.realEvents.get(name)?.find((event) => event.system === (system ?? event.system));
  }

  /** Its numbers have the types of the real format, if there is one. */
  private knownForm(name: string, form: string, real: TepEvent | undefined, tail = Tail.Pairs): Form {
    const pieces = piecesOf(form, this).map((piece) => {
      if (typeof piece === 'string' || typeof piece.field?.kind !== 'object' || piece.reads === Reads.Symbol)
        return piece;
      const kind = numberTypeOf(real?.findField(piece.field.name));
      return kind && kind.length === piece.field.kind.length ? { ...piece, field: { ...piece.field, kind } } : piece;
    });
    return new Form(name, pieces, form.endsWith('…') ? Tail.Any : tail);
  }

  private bind(form: Form, label: Label): EventType {
    const { slots } = form.template;
    const fields = new Map(slots.flatMap(({ field }) => (field ? [[field.name, field.kind] as const] : [])));
    const type = this.typeOf(label === this.unnamedLabel ? 'ftrace' : label.system, form.name, label.textForm, [
      ...fields,
    ]);
    form.fields = slots.map(({ field }) => field && type.find(field.name));
    type.showsText ||=
      form.tail === Tail.Any || fields.size === 0 || (form.isFromFormat && slots.some(({ field }) => !field));
    type.printFormat ??= () => (form.isFromFormat ? realFormat(label.real!, type) : this.labellingFormat(type));
    this.hasLostPreemption ||= slots.some(({ convert }) => convert === this.states.fromPlugin);
    // The kernel stopped printing this in 4.3, and trace-cmd's plugin much later.
    if (fields.has('success') && form === label.forms[2] && !label.real) this.states.noteOldKernel();
    return (form.type = type);
  }

  private labellingFormat({ name, fields, ownCount }: EventType): string | undefined {
    const isWhole =
      fields.length === ownCount && fields.every(({ isText, kind }) => isText === (typeof kind === 'string'));
    return isWhole ? labellingFormat(name, this.states) : undefined;
  }

  private addFallback(label: Label): EventType {
    const type = this.typeOf(label.system, label.name, label.textForm, [], true);
    type.showsText = type.isFallback = true;
    return (label.fallback = type);
  }

  private readSystemCall(label: Label, text: Span, values: Values): boolean {
    const { real, skip, words } = label;
    let { end } = text;
    while (end > text.start && text.bytes[end - 1] === Char.Space) end--;
    if (skip > 0 && text.bytes[--end] !== Char.CloseRound) return false;
    const type = (label.systemCall ??= this.typeOf(label.system, label.name, label.textForm, []));
    const kindOf = (name: string) => (real && numberTypeOf(real.findNumberField(name))) ?? NUMBER_TYPES.ulong;
    if (!readArguments(type, text, text.start + skip, end, values, kindOf)) return false;
    for (let index = 0; real && index < values.count; index++) {
      const field = values.fields[index]!;
      if (values.spellings[index] !== Spelling.Text) continue;
      if (!words.has(field)) words.set(field, wordsOf(real, field.name));
      const number = words.get(field)?.(text.bytes, values.starts[index]!, values.ends[index]!);
      if (number) values.setNumber(index, number);
    }
    return true;
  }
}

/** Moves the text's start past the name, whose colon is at `end`, and past trace-cmd's padding. */
function skipLabel(label: Label, text: Span, end: number, hasSystem: boolean): Label {
  if (label.textForm === 'whole') return label;
  const padded = text.start + LABEL_WIDTH;
  const isPadded = !hasSystem && padded > end + 2 && skipSpaces(text.bytes, end + 1) >= padded;
  text.start = isPadded ? padded : Math.min(end + 2, text.end);
  return label;
}

const OWN_KINDS = new Map([
  ['kernel_stack', Kind.KernelStack],
  ['user_stack', Kind.UserStack],
  ['funcgraph_entry', Kind.Graph],
  ['funcgraph_exit', Kind.Graph],
  ['fgraph_retaddr_entry', Kind.Graph],
]);

/** The real print format, if the records have every field that it reads, and as the same kind of thing. */
function realFormat(real: TepEvent, type: EventType): string | undefined {
  const names = real.printPieces.flatMap((piece) =>
    typeof piece === 'string'
      ? []
      : [piece.value, piece.width, piece.precision].flatMap((node) => (node ? [...fieldsReadBy(node)] : [])),
  );
  const isAlike = (name: string) => {
    const [ours, theirs] = [type.find(name), real.findField(name)];
    if (!ours || !theirs) return false;
    return ours.isText
      ? theirs.kind === 'string' && ours.isInline === (theirs.location === 'fixed')
      : theirs.kind !== 'string';
  };
  return real.host.longSize === 8 && names.every(isAlike) ? real.printFormat : undefined;
}
