// Indexes the text of kallsyms, in AssemblyScript. A kernel with its modules has half a million lines, and a program
// is done with them before V8 would have optimised a loop in JavaScript.

export { addLines, namesCode, sortEntries } from './symbols';

export function firstFreeByte(): usize {
  return __heap_base;
}
