import { EventFilter, Tep } from 'traceevent';
import { describe, expect, test } from 'vitest';
import { demoEvent, linesOf, reportOf, SCHED, thrownBy, withTrace } from '../support/helpers.js';
import { machine, NOTE, tick, TICK } from '../support/samples.js';

function twoEvents(note = NOTE) {
  const tep = new Tep();
  for (const text of [TICK, note]) tep.parseEvent('demo', text);
  return tep;
}

test.each([
  ['sched/sched_wak.*: target_cpu==1', 109],
  ['hrtimer_start: function == "tick_nohz_handler"', 407],
  ['sched_switch: COMM == "ls" || CPU == 2', 23],
  ['sched_switch,softirq_entry', 593],
  ['.*: common_pid == 1', 189],
])('%s gives as many lines as in trace-cmd', (filter, count) =>
  withTrace(SCHED, (trace) => expect(linesOf(reportOf(trace, { filter }))).toHaveLength(count)),
);

test('a match has four results', () => {
  const tep = twoEvents();
  const [filter, records] = [new EventFilter(tep), [tick(1), tick(2), machine.record(NOTE)].map((r) => tep.record(r))];
  expect(filter.match(records[0])).toBe('empty');
  filter.add('tick: n == 1');
  expect(records.map((record) => filter.match(record))).toEqual(['match', 'miss', 'no-rule']);
});

test('rules can be inspected, removed, copied and compared', () => {
  const filter = new EventFilter(twoEvents(), 'demo: n > 1 || big == 2');
  expect([filter.ruleText(100), filter.ruleText(101)]).toEqual(['n > 1', 'big == 2']);
  expect(filter.tree(100)).toMatchObject({ operator: '>', left: { name: 'n' }, right: { value: 1n } });
  const copy = filter.copy(twoEvents(NOTE.replace('ID: 101', 'ID: 7')));
  expect([copy.equals(filter), copy.has(7)]).toEqual([true, true]);
  expect([filter.remove(100), filter.remove(100), filter.has(100), copy.equals(filter)]).toEqual([
    true,
    false,
    false,
    false,
  ]);
  filter.reset();
  expect([filter.size, copy.size]).toEqual([0, 2]);
});

describe('the language', () => {
  const {
    tep,
    record,
    machine: on,
  } = demoEvent([
    ['s64 low', 8, true],
    ['u64 high', 8],
    ['__data_loc char[] name', 4],
    ['void * at', 8],
    ['__data_loc cpumask_t mask', 4],
  ]);
  tep.parseKallsyms('0000000000001000 T first\n0000000000002000 T last\n');
  tep.registerComm(1, 'init');
  const values = { low: -(2n ** 62n) - 1n, high: 2n ** 64n - 2n, name: 'kworker/0:1', at: 0x1008, mask: on.int(8, 6) };
  const matches = (rule) => new EventFilter(tep, `demo: ${rule}`).match(record(values, { cpu: 3 }));

  test.each([
    ...['low == -4611686018427387905', 'low < -4611686018427387904', 'high == 0xfffffffffffffffe', 'high > low'],
    ...['1 + 2 * 3 == 7', '(high & 3) == 2', '1 | 2 == 0', '!(low > 0) && (0 || 1)', 'CPU == 3 && COMM == "init"'],
    ...[
      'name == "kworker/0:1"',
      "name != 'kworker'",
      'name =~ "^KWORK.*:[0-9]$"',
      'name !~ "x"',
      'name ~ "k*/[0-3]:?"',
    ],
    ...[
      'at == "first"',
      'at.function == first',
      'mask & CPUS{2-5}',
      'mask == CPUS{1,2}',
      'CPU & CPUS{3,9}',
      'CPU == 3\0',
    ],
  ])('%j matches', (rule) => expect(matches(rule)).toBe('match'));

  test.each([
    ...[
      'low == -4611686018427387904',
      'high == 0xffffffffffffffff',
      'high < 0',
      'name == "kworker"',
      'name ~ "worker*"',
    ],
    ...['at == "last"', 'at.function != first', 'mask & CPUS{0,3}', 'high / (CPU - 3)'],
  ])('%j misses', (rule) => expect(matches(rule)).toBe('miss'));
});

test.each([
  ['tick: n == ', 'SYNTAX', 12, /\^/],
  ['tick: (n == 1', 'SYNTAX', 14, /\^/],
  ['tik: n == 1', 'UNKNOWN_EVENT', 1, /'tick'/],
  ['demo: n == 1 && bigg == 2', 'UNKNOWN_FIELD', 17, /'big'[^]*\n {18}\^$/],
  ['tick: n == "one"', 'SYNTAX', 9, /cannot take a number and a string/],
  ['tick: n == 1\0 || n == 2', 'SYNTAX', 13, /NUL/],
])('%j is refused, and changes nothing', (rule, code, column, message) => {
  const filter = new EventFilter(twoEvents(), 'tick: n > 5');
  expect(thrownBy(() => filter.add(rule))).toMatchObject({ code, column, message: expect.stringMatching(message) });
  expect(String(filter)).toBe('demo/tick: n > 5');
});
