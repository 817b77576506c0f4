// How long each task waited for a CPU after it was woken.
// Usage: node examples/wakeup-latency.mjs [FILE]

import { openTrace } from 'traceevent';

const trace = await openTrace(process.argv[2] ?? 'test/data/x86_64-6.12/sched.dat');
const wokenAt = new Map();
const tasks = new Map();

for (const { name, ts, fields, lostEvents } of trace.records({ events: ['sched_wakeup(_new)?', 'sched_switch'] })) {
  // A switch may have been lost, and the next one would then give too long a wait.
  if (lostEvents) wokenAt.clear();
  if (name !== 'sched_switch') {
    wokenAt.set(fields.pid, ts);
    continue;
  }
  // A task that was woken while it still ran never waited.
  wokenAt.delete(fields.prev_pid);
  if (!wokenAt.has(fields.next_pid)) continue;
  const wait = Number(ts - wokenAt.get(fields.next_pid)) / 1000;
  const { count = 0, total = 0, longest = 0 } = tasks.get(fields.next_pid) ?? {};
  tasks.set(fields.next_pid, { count: count + 1, total: total + wait, longest: Math.max(longest, wait) });
  wokenAt.delete(fields.next_pid);
}

for (const [pid, { count, total, longest }] of [...tasks].sort(([, a], [, b]) => b.longest - a.longest)) {
  const task = `${trace.tep.commFromPid(pid)}-${pid}`.padEnd(22);
  console.log(
    `${task} ${String(count).padStart(5)} wake-ups, mean ${(total / count).toFixed(1)} µs, longest ${longest.toFixed(1)} µs`,
  );
}
trace.close();
