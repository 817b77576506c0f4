// Where the names in a print format get their meaning: the user's definitions, then BTF, then what is built in.

import { builtInType, namedType, pointerTo, type CType, type Layout } from '../format/c-types.js';
import type { TepEvent } from '../format/event.js';
import type { TepField } from '../format/field.js';
import type { PrintTarget } from '../seq/target.js';
import type { PrintFunction } from '../tep/print-functions.js';
import { firstAnswer } from '../tep/registry.js';
import type { Tep } from '../tep/tep.js';

/** Variables that formats read when they are printed. No capture holds them, so BTF need not be unpacked to look. */
const RUN_TIME_VARIABLES = new Map([
  ...['jiffies', 'vmemmap_base', 'page_offset_base', 'phys_base'].map((name) => [name, 'unsigned long'] as const),
  ['vmemmap', 'struct page *'],
  ['mem_map', 'struct page *'],
  ['memstart_addr', 's64'],
  ['__pv_phys_offset', 'u64'],
]);

/** Something that the compiler has looked up in an event. */
export interface Lookup {
  readonly find: (event: TepEvent) => unknown;
  readonly found: unknown;
}

export class Environment {
  /** While this is set, it gathers all that the generated code owes to the event. */
  lookups: Lookup[] | undefined = undefined;

  constructor(
    readonly tep: Tep,
    readonly target: PrintTarget,
    readonly event: TepEvent,
  ) {}

  /** One of the event's own fields. */
  ownField(name: string): TepField | undefined {
    return this.lookUp((event) => event.findField(name));
  }

  /** The same, or else a common field. */
  field(name: string): TepField | undefined {
    return this.lookUp((event) => event.findField(name) ?? event.findCommonField(name));
  }

  constant(name: string): bigint | undefined {
    const defined = this.tep.definitions.get(name);
    if (defined !== undefined || RUN_TIME_VARIABLES.has(name)) return defined;
    return (
      this.tep.btf.enumValue(name) ?? this.lookUp((event) => firstAnswer(this.tep.registry.constants, name, event))
    );
  }

  /** The type of a variable, which decides what adding to it means. Other names are plain constants. */
  variableType(name: string): CType | undefined {
    const words = RUN_TIME_VARIABLES.get(name)?.split(' ');
    return words && (words.at(-1) === '*' ? this.type(words.slice(0, -1), 1) : this.type(words, 0));
  }

  /** The address of a function or of a linker symbol such as `_stext`. The name of a variable means its value. */
  codeAddress(name: string): bigint | undefined {
    const symbol = RUN_TIME_VARIABLES.has(name) ? undefined : this.tep.findSymbol(name);
    return symbol && /[tw]/i.test(symbol.type) ? symbol.address : undefined;
  }

  /** The print function of this name. A string instead names the fact that it needs and the capture lacks. */
  printFunction(name: string): PrintFunction | string | undefined {
    return this.tep.registry.printFunctions.find(name);
  }

  type(words: readonly string[], pointers: number): CType {
    const name = words.join(' ');
    const isTypedef = words.length === 1 && name !== 'void';
    const known = builtInType(words, this.tep.longSize);
    // The event's own fields know best: they say whether `char` is signed, and how wide a typedef is here.
    const isOfType = ({ kind, declaration }: TepField) =>
      kind === 'number' && declaration.pointers === 0 && declaration.words.join(' ') === name;
    const field = known && name !== 'char' ? undefined : this.lookUp((event) => event.fields.find(isOfType));
    let type: CType | undefined = (name === 'char' && field?.size === 1) || !known ? field?.declaration.element : known;
    type ??= known ?? (isTypedef ? this.tep.btf.typedef(name) : undefined) ?? namedType(name);
    for (let i = 0; i < pointers; i++) type = pointerTo(type, this.tep.longSize);
    return type;
  }

  layout(name: string): Layout | undefined {
    return this.tep.btf.layout(name) ?? this.lookUp((event) => firstAnswer(this.tep.registry.layouts, name, event));
  }

  sizeOf(type: CType): number | undefined {
    if (type.kind === 'int') return type.size;
    if (type.name === 'void') return 1;
    // The kernel's build-time assertions take the size of a struct that has no members.
    if (/^struct \{(int:|_Static_assert)/.test(type.name)) return 0;
    const defined = this.tep.definitions.get(`sizeof(${type.name})`);
    return defined === undefined ? this.layout(type.name)?.size : Number(defined);
  }

  private lookUp<Found>(find: (event: TepEvent) => Found): Found {
    const found = find(this.event);
    this.lookups?.push({ find, found });
    return found;
  }
}
