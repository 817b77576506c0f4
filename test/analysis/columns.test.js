import { expect, test } from 'vitest';
import { buildCapture, format, Machine } from '../support/builder.js';
import { SCHED, thrownBy, withTrace } from '../support/helpers.js';
import { busyCpus, captureOf, machine, NOTE, tick } from '../support/samples.js';

test('`fields` decodes only those, for the events that have them', () =>
  withTrace(captureOf(busyCpus(1, 4)), (trace) => {
    const batches = [...trace.columns({ fields: ['n'] })].map(({ event, length, fields }) => [
      event.name,
      length,
      fields,
    ]);
    expect(batches).toEqual([
      ['tick', 3, { n: Int32Array.of(1, 2, 3) }],
      ['note', 1, {}],
    ]);
  }));

test('a field that no selected event has is an error, with a suggestion', () =>
  withTrace(SCHED, (trace) => {
    expect(thrownBy(() => trace.columns({ events: 'sched_switch', fields: ['nextpid'] }))).toMatchObject({
      code: 'UNKNOWN_FIELD',
      message: expect.stringContaining('next_pid'),
    });
  }));

test('a batch keeps its values after later ones are made, and each column has a buffer of its own', () =>
  withTrace(captureOf(busyCpus(1, 4000)), (trace) => {
    const columns = [...trace.columns({ events: 'tick', batchSize: 700 })].map(({ fields }) => fields.n);
    const ticks = Array.from({ length: 4000 }, (_, i) => i).filter((i) => i % 4);
    expect(columns.flatMap((column) => [...column])).toEqual(ticks);
    expect(columns.map(({ buffer }) => buffer.byteLength)).toEqual([2800, 2800, 2800, 2800, 800]);
  }));

const MIXED = format(
  'mixed',
  100,
  [
    ['int n', 4],
    ['__data_loc char[] path', 4],
    ['__data_loc u8[] list', 4],
  ],
  '""',
);
const textsOf = ({ codes, dictionary }) => Array.from(codes, (code) => dictionary[code]);

test.each([false, true])(
  'thousands of tasks, strings and lists each keep their own row (big endian: %s)',
  (bigEndian) => {
    // There are more of them than the core's cache holds. Paths have up to 150 bytes, and differ only at their ends.
    const written = Array.from({ length: 30_000 }, (_, n) => {
      const key = n % 3 ? n % 7 : (n * 7919) % 9001;
      const path = `${'/'.repeat(key % 147)}${key}`;
      return { n, pid: key + 1, comm: `task-${key % 5000}`, path, list: Array.from({ length: n % 5 }, () => n & 255) };
    });
    const on = new Machine({ bigEndian });
    const records = written.map(({ n, pid, path, list }) => [
      n,
      on.record(MIXED, { n, common_pid: pid, path, list: Uint8Array.from(list) }),
    ]);
    const cmdlines = written.map(({ pid, comm }) => `${pid} ${comm}\n`).join('');
    return withTrace(buildCapture({ machine: on, formats: { demo: [MIXED] }, cpus: [records], cmdlines }), (trace) => {
      const read = [...trace.columns({ batchSize: 11_000 })].flatMap(({ pid, comm, fields: { n, path, list } }) => {
        const [comms, paths] = [textsOf(comm), textsOf(path)];
        for (const { dictionary } of [comm, path]) expect(new Set(dictionary).size).toBe(dictionary.length);
        return Array.from(n, (n, i) => ({
          ...{ n, pid: pid[i], comm: comms[i], path: paths[i] },
          list: [...list.values.subarray(list.offsets[i], list.offsets[i + 1])],
        }));
      });
      expect(read).toEqual(written);
    });
  },
);

test('a task that is renamed during a pass has its new name in the batches that follow', () =>
  withTrace(captureOf(busyCpus(1, 8)), (trace) => {
    const names = [];
    for (const { comm } of trace.columns({ events: 'tick', batchSize: 3 })) {
      names.push(comm.dictionary);
      trace.tep.registerComm(1, 'systemd', { override: true });
    }
    expect(names).toEqual([['init'], ['systemd']]);
  }));

test('a rare event is not cut into small batches because a frequent one fills the memory', () => {
  const note = machine.record(NOTE, { text: 'x'.repeat(2000) });
  const records = Array.from({ length: 10_000 }, (_, i) => [i, i % 1000 ? note : tick(i)]);
  return withTrace(captureOf([records]), (trace) => {
    const lengthsOf = (name) =>
      [...trace.columns()].flatMap(({ event, length }) => (event.name === name ? length : []));
    expect(lengthsOf('tick')).toEqual([10]);
    expect(lengthsOf('note').length).toBeGreaterThan(1);
  });
});
