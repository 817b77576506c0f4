// Builds longer and wider captures from the records of one, and shows the time per event and the memory for each.

import { closeSync, openSync, rmSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { openTrace } from 'traceevent';
import { buildCapture, Machine } from '../test/support/builder.js';
import { DECODE, rounded, timed, TRACEEVENT } from './processes.mjs';

const PAGE = 4096;
const HEADER = 16;
const LARGEST_DELTA = 2n ** 27n - 1n;
const machine = new Machine();

/** Each CPU's records as pages. A long gap starts a new page, so that moving a page's time moves all its records. */
function pagesByCpu(trace) {
  const cpus = [];
  for (const cursor = trace.cursor(); cursor.next();) {
    const { ts, data } = cursor;
    const pages = (cpus[cursor.cpu] ??= []);
    let page = pages.at(-1);
    if (!page || page.end + data.length + 8 > PAGE || ts - page.last > LARGEST_DELTA || ts < page.last)
      pages.push((page = { bytes: Buffer.alloc(PAGE), ts, last: ts, end: HEADER, count: 0 }));
    const isShort = data.length <= 112;
    page.end = page.bytes.writeUInt32LE(Number(ts - page.last) * 32 + (isShort ? data.length / 4 : 0), page.end);
    if (!isShort) page.end = page.bytes.writeUInt32LE(data.length + 4, page.end);
    page.bytes.set(data, page.end);
    Object.assign(page, { last: ts, end: page.end + data.length, count: page.count + 1 });
    page.bytes.writeUInt32LE(page.end - HEADER, 8);
  }
  return cpus.filter(Boolean);
}

function textsOf({ tep }) {
  const formats = {};
  for (const { system, format } of tep.listEvents()) (formats[system] ??= []).push(format);
  const kallsyms = Array.from(tep.listFunctions(), ({ address, name }) => `${address.toString(16)} t ${name}\n`);
  return { formats, kallsyms: kallsyms.join('') };
}

/** Writes an uncompressed version 6 file, with each CPU's pages `repeats` times over. Returns how many events it has. */
function writeCapture(path, texts, cpus, repeats) {
  const head = buildCapture({ version: 6, ...texts, cpus: cpus.map(() => []) });
  const extents = head.lastIndexOf('flyrecord\0') + 10;
  const span = cpus.reduce(
    (most, pages) => (pages.at(-1).last - pages[0].ts > most ? pages.at(-1).last - pages[0].ts : most),
    0n,
  );
  const descriptor = openSync(path, 'w');
  let offset = head.length;
  for (const [cpu, pages] of cpus.entries()) {
    const bytes = Buffer.concat(pages.map((page) => page.bytes));
    Buffer.concat([machine.int(8, offset), machine.int(8, repeats * bytes.length)]).copy(head, extents + 16 * cpu);
    for (let round = 0n; round < repeats; round++) {
      pages.forEach(({ ts }, index) => bytes.writeBigUInt64LE(ts - pages[0].ts + round * (span + 1n), index * PAGE));
      offset += writeSync(descriptor, bytes, 0, bytes.length, offset);
    }
  }
  writeSync(descriptor, head, 0, head.length, 0);
  closeSync(descriptor);
  return repeats * cpus.flat().reduce((sum, { count }) => sum + count, 0);
}

export async function measureScaling(source, folder) {
  const trace = await openTrace(source);
  if (trace.tep.bigEndian || trace.tep.longSize !== 8 || trace.tep.pageSize !== PAGE)
    throw new Error('--scale needs a little-endian, 64-bit capture with 4 KiB pages');
  const [cpus, texts] = [pagesByCpu(trace), textsOf(trace)];
  trace.close();
  const length = Math.ceil(cpus.flat().length / (256 - cpus.length));
  const pieces = cpus.flatMap((pages) =>
    Array.from({ length: Math.ceil(pages.length / length) }, (_, i) => pages.slice(i * length, (i + 1) * length)),
  );
  const shapes = {
    'as it is': [cpus, 1],
    'ten times as long': [cpus, 10],
    '256 CPUs': [Array.from({ length: 256 }, (_, cpu) => pieces[cpu % pieces.length]), 1],
    'over 4 GiB': [cpus, Math.floor(2 ** 32 / (PAGE * cpus.flat().length)) + 1],
  };
  const rows = {};
  for (const [name, shape] of Object.entries(shapes)) {
    const path = join(folder, 'scaled.dat');
    const events = writeCapture(path, texts, ...shape);
    rows[name] = { events, 'file MB': Math.round(statSync(path).size / 1e6) };
    for (const [label, command] of Object.entries({ decode: DECODE, report: [...TRACEEVENT, 'report'] })) {
      const { seconds, megabytes } = await timed([...command, path]);
      Object.assign(rows[name], {
        [`${label} ns/event`]: rounded((1e9 * seconds) / events, 0),
        [`${label} MB`]: megabytes,
      });
    }
    rmSync(path);
  }
  console.table(rows);
}
