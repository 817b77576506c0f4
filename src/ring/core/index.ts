// The core: every loop that runs once for each record, in AssemblyScript. `npm run build` compiles it to WebAssembly.
//
// It knows no event and no format. TypeScript lays out the structs of these files in the core's memory, through
// accessors that the build generates from the classes, and the core runs over them:
//
//   page.ts     walks one ring-buffer page
//   stream.ts   finds the wanted records of one CPU
//   merge.ts    merges the CPUs into a batch of rows
//   print.ts    prints rows, by a list of steps for each event
//   tables.ts   sorts rows by event
//   columns.ts  turns those into columns
//   protobuf.ts encodes rows for Perfetto
//
// It never allocates, and what is rare goes back to TypeScript. It is built twice, since some virtual CPUs lack SIMD.

export { renumber } from './codes';
export { fillColumns } from './columns';
export { prepareDigits } from './digits';
export { gather, nextBatch } from './merge';
export { nextRecord, openPage } from './page';
export { printRows } from './print';
export { encodeRows } from './protobuf';
export { stepStream } from './stream';
export { sortRows } from './tables';

/** Where the core's own constants end. TypeScript hands out the memory from here on. */
export function firstFreeByte(): usize {
  return __heap_base;
}
