// How fast decode.mjs could be if reading cost nothing: the same loop, in which no field is read and a record has no
// time or CPU. It reaches into internals, and its sum means nothing. Usage: node bench/decode-floor.mjs FILE

import { openTrace } from 'traceevent';

const trace = await openTrace(process.argv[2]);
const numbersById = new Array(0x10000);

function numbersOf(event) {
  return (numbersById[event.id] = [...event.commonFields, ...event.fields].filter((field) => field.kind === 'number'));
}

function walk(cursor) {
  Object.getPrototypeOf(cursor.batches).describe = () => {};
  const sum = new Float64Array(1);
  while (cursor.next()) {
    const fields = numbersById[cursor.event.id] ?? numbersOf(cursor.event);
    let subtotal = 0;
    for (let i = 0; i < fields.length; i++) subtotal += fields[i].size === 1 ? 0xff : 0xffff;
    sum[0] += subtotal;
  }
  return sum[0];
}

console.log(walk(trace.cursor()));
trace.close();
