// Generates a printf. Plain numbers go straight into the sequence's memory, through its DataView; everything else is
// a call on the sequence `s`.

import { INT, intType } from '../format/c-types.js';
import * as ints from '../format/integers.js';
import type { PrintFormat, Slot } from '../format/print-format.js';
import {
  argumentSize,
  isPlainNumber,
  printsSymbol,
  readsMemory,
  withArguments,
  type Conversion,
} from '../seq/conversion.js';
import { hasMemoryForm, putMemoryForm } from '../seq/memory-forms.js';
import * as numbers from '../seq/numbers.js';
import { fitText, putNumber } from '../seq/printf.js';
import { Literal } from '../seq/text-cache.js';
import { memoryOf, unless, writeText } from './coerce.js';
import type { Compiler } from './compiler.js';
import { locatedData } from './record-access.js';

const WRITERS = {
  d: [numbers.putSigned32, numbers.putSigned64],
  u: [numbers.putUnsigned32, numbers.putUnsigned64],
  x: [numbers.putHex32, numbers.putHex64],
} as const;

/** An expression that writes a plain number at `p`, and gives where it ends. */
function plainNumber({ code, environment }: Compiler, conversion: Conversion, number: ints.Int): string {
  const { type, width } = conversion;
  const { high, low } = number;
  const isWide = number.type.size === 8;
  if (type === 'p' && !environment.target.kernel) return code.call(numbers.putPointer, 'w', 'p', high, low);
  if (type === 'p')
    return code.call(numbers.putEightHex, 'w', isWide ? code.call(numbers.putEightHex, 'w', 'p', high) : 'p', low);
  const [narrow, wide] = WRITERS[type as keyof typeof WRITERS];
  const digits = isWide ? code.call(wide, 'w', 'p', high, low) : code.call(narrow, 'w', 'p', low);
  return width > 1 ? code.call(numbers.padWithZeros, 'w', 'p', digits, width) : digits;
}

/** The statements that print a conversion, with `p` for where its text starts. */
function slotText(compiler: Compiler, { conversion, width, precision, value: node, cache: ownCache }: Slot): string {
  const { code, environment } = compiler;
  const { target } = environment;
  const earlierReads = compiler.reads?.length ?? 0;
  const stars = [width, precision].map((star) =>
    star ? ints.convert(code, compiler.integer(star), INT) : ints.constantInt(0n),
  );
  const isStarred = Boolean(width ?? precision);
  const starsUnknown = ints.anyOf(code, ...stars.map((star) => star.unknown));
  const spec = isStarred
    ? code.variable(code.call(withArguments, code.constant(conversion), stars[0]!.low, stars[1]!.low))
    : code.constant(conversion);
  const isPointer = conversion.type === 's' || readsMemory(conversion);
  const value = (isPointer ? locatedData(compiler, node) : undefined) ?? compiler.evaluate(node);

  if (conversion.type === 's') {
    const write = unless(starsUnknown, writeText(code, target, value));
    const isFitted = isStarred || conversion.width > 0 || conversion.precision >= 0;
    return isFitted ? `${write} ${code.call(fitText, 's', spec, 'p')};` : write;
  }
  if (readsMemory(conversion)) {
    if (value.kind === 'int' || !hasMemoryForm(conversion))
      compiler.unknownValue(`the memory that %p${conversion.form} prints`, node.at);
    const memory = code.variable(memoryOf(code, target, value, conversion.form.startsWith('a') ? 'field' : 'record'));
    const write = `${code.call(putMemoryForm, 's', spec, code.constant(target), memory)};`;
    return unless(ints.anyOf(code, starsUnknown, `${memory} === undefined`), write);
  }
  const type = intType(argumentSize(conversion, environment.tep.longSize), conversion.type === 'd');
  const number = ints.convert(code, compiler.asInt(value, node.at), type);
  const unknown = ints.anyOf(code, starsUnknown, number.unknown);
  // The placeholder is the same whatever went into it, as `pfn` does into `vmemmap_base + REC->pfn`.
  if (unknown === ints.ALWAYS) compiler.reads?.splice(earlierReads);
  if (!isStarred && isPlainNumber(conversion))
    return unless(unknown, `const w = s.room(p); s.length = ${plainNumber(compiler, conversion, number)};`);
  if (printsSymbol(conversion) && !isStarred && conversion.width < 0) {
    const cache = ownCache ?? (/^[sf]/.test(conversion.form) ? target.symbolNames : target.symbolOffsets);
    return unless(unknown, `${code.constant(cache)}.write(s, ${number.high}, ${number.low});`);
  }
  return unless(unknown, `${code.call(putNumber, 's', spec, code.constant(target), number.high, number.low)};`);
}

export function emitPrintf(compiler: Compiler, format: PrintFormat): void {
  const { code } = compiler;
  for (const piece of format) {
    if (typeof piece === 'string') code.emit(`${code.constant(new Literal(piece))}.write(s);`);
    else code.emit(`{ const p = s.length; ${slotText(compiler, piece)} }`);
  }
}
