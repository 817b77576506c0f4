// Columns, and the Parquet and Arrow files as other readers see them.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { tableFromIPC } from 'apache-arrow';
import { exportTrace } from 'traceevent';
import { afterAll, describe, expect, test } from 'vitest';
import { format } from '../support/builder.js';
import { data, SCHED, scratch, withTrace } from '../support/helpers.js';
import { busyCpus, captureOf, machine, ticksAt } from '../support/samples.js';

const folder = scratch();
const database = await (await DuckDBInstance.create()).connect();
afterAll(() => (database.closeSync(), folder.remove()));

/** Integers as digits and lists as arrays, so that every reader's values compare. */
const plain = (value) =>
  typeof value === 'string'
    ? `"${value}"`
    : typeof value === 'object'
      ? `[${Array.from(value.items ?? value, plain)}]`
      : String(value);

/** Each event's rows, with the columns in the order that docs/analysis.md gives. */
function expectedTables(trace) {
  const tables = new Map();
  for (const [position, record] of [...trace.records()].entries()) {
    const { ts, cpu, pid, fields, comm, instance, event } = record;
    if (!tables.has(event.format)) tables.set(event.format, []);
    tables.get(event.format).push([ts, cpu, pid, ...Object.values(fields), comm, instance, position].map(plain).join());
  }
  return tables;
}

const READERS = {
  async parquet(path) {
    const query = async (sql) => (await database.runAndReadAll(sql, [path])).getRows();
    const [[text]] = await query("select decode(value) from parquet_kv_metadata($1) where key = 'traceevent.format'");
    return [text, await query('select * from read_parquet($1, hive_partitioning = false)')];
  },
  arrow(path) {
    const table = tableFromIPC(readFileSync(path));
    return [table.schema.metadata.get('traceevent.format'), table.toArray().map((row) => row.toArray())];
  },
};

// TRACEEVENT_CAPTURES adds captures that are too large for the repository.
const CAPTURES = [data('i386-6.1/wide.dat'), data('s390x-6.1/wide.dat'), data('x86_64-6.12/printk.dat.zst')];
CAPTURES.push(...(process.env.TRACEEVENT_CAPTURES?.split(':') ?? []));

describe.each(['parquet', 'arrow'])('%s', (kind) => {
  const readsBack = (input, name) =>
    withTrace(input, async (trace) => {
      const expected = expectedTables(trace);
      const paths = await exportTrace(trace, { format: kind, out: folder.path(`${kind}-${name}`) });
      expect(paths).toHaveLength(expected.size);
      for (const path of paths) {
        const [text, rows] = await READERS[kind](path);
        expect(
          rows.map((row) => row.map(plain).join()),
          path,
        ).toEqual(expected.get(text));
      }
    });

  test.each(CAPTURES.map((path, index) => [path, index]))('gives back every value of %s', readsBack);
  test('gives back tables of several batches', () => readsBack(captureOf(busyCpus(2, 140_000)), 'long'));
});

test('columns keep their own widths', () =>
  withTrace(SCHED, async (trace) => {
    const options = { format: 'parquet', out: folder.path('widths'), events: 'hrtimer_start', symbols: true };
    const [path] = await exportTrace(trace, options);
    const reader = await database.runAndReadAll('select * from read_parquet($1)', [path]);
    const types = Object.fromEntries(reader.columnNames().map((name, i) => [name, String(reader.columnType(i))]));
    expect(types).toMatchObject({
      common_ts: 'UBIGINT',
      common_pid: 'INTEGER',
      expires: 'BIGINT',
      function: 'VARCHAR',
    });
    expect(reader.getRowObjects().filter((row) => row.function === 'tick_nohz_handler')).toHaveLength(406);
  }));

test('batches hold typed arrays, dictionaries and positions', () =>
  withTrace(captureOf(busyCpus(2, 8)), (trace) => {
    const batches = [...trace.columns({ batchSize: 3, events: 'note' })];
    expect(batches.map(({ length }) => length)).toEqual([3, 1]);
    const [{ ts, cpu, position, fields }] = batches;
    expect(ts).toEqual(BigUint64Array.of(1_000_000_000n, 1_000_000_000n, 1_000_004_000n));
    expect([[...cpu], [...position]]).toEqual([
      [0, 1, 0],
      [0n, 1n, 2n],
    ]);
    expect([...fields.text.codes].map((code) => fields.text.dictionary[code])).toEqual([
      'note 0/0',
      'note 1/0',
      'note 0/4',
    ]);
    expect(fields.big).toEqual(BigUint64Array.of(2n ** 63n, 2n ** 63n, 2n ** 63n + 4n));
  }));

describe('a dataset', () => {
  const add = (out, name, count, more) =>
    withTrace(captureOf([ticksAt([...Array(count).keys()])]), (trace) =>
      exportTrace([{ trace, name }], { format: 'parquet', out, ...more }),
    );

  test('takes captures one at a time, and replaces none without force', async () => {
    const out = folder.path('dataset');
    await add(out, 'one', 1);
    await add(out, 'two', 2);
    await expect(add(out, 'two', 5)).rejects.toMatchObject({ code: 'EXISTS' });
    await add(out, 'one', 3, { force: true });
    const sql = `select capture, count(*)::int from '${out}/event=tick/*/*.parquet' group by all order by all`;
    expect((await database.runAndReadAll(sql)).getRows()).toEqual([
      ['one', 3],
      ['two', 2],
    ]);
    expect(readdirSync(out)).toEqual(['event=tick']);
  });

  test('is never left by a name from a capture', () => {
    const text = format('../../escape', 100, [], '""');
    return withTrace(captureOf([[[1, machine.record(text)]]], { formats: { '..': [text] } }), async (trace) => {
      const out = folder.path('inner/dataset');
      const [path] = await exportTrace([{ trace, name: '../..' }], { format: 'arrow', out });
      expect(relative(out, path)).toMatch(/^event=[^/]+\/capture=[^/]+\/data\.arrow$/);
    });
  });

  test('shows nothing of an export that was aborted', () =>
    withTrace(captureOf(busyCpus(2, 100_000)), async (trace) => {
      const [out, controller] = [folder.path('aborted'), new AbortController()];
      const options = { format: 'arrow', out, signal: controller.signal, onProgress: () => controller.abort() };
      await expect(exportTrace(trace, options)).rejects.toMatchObject({ name: 'AbortError' });
      expect(existsSync(out) ? readdirSync(out) : []).toEqual([]);
    }));
});
