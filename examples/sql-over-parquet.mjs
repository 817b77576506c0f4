// Exports a capture to Parquet, and asks DuckDB which tasks ran longest.
// Usage: node examples/sql-over-parquet.mjs [FILE]

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { exportTrace, openTrace } from 'traceevent';

const QUERY = `
  select prev_pid as pid, arg_max(prev_comm, common_ts) as comm, count(*)::int as runs, round(sum(ran) / 1e6, 1) as ms
  from (
    select *, common_ts - lag(common_ts) over (partition by common_cpu order by common_position) as ran
    from read_parquet($1)
  )
  where prev_pid != 0 group by prev_pid order by ms desc nulls last limit 5`;

const out = mkdtempSync(join(tmpdir(), 'traceevent-'));
const trace = await openTrace(process.argv[2] ?? 'test/data/x86_64-6.12/sched.dat');
const [table] = await exportTrace(trace, { format: 'parquet', out, events: 'sched_switch' });
trace.close();

const database = await (await DuckDBInstance.create()).connect();
console.table((await database.runAndReadAll(QUERY, [table])).getRowObjects());
rmSync(out, { recursive: true });
