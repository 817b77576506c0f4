// What no capture in test/data has. Expected text is as a kernel printed it for such records, or follows from a spec.

import { Printer } from 'traceevent';
import { expect, test } from 'vitest';
import { format } from '../support/builder.js';
import { demoEvent, reportOf, withTrace } from '../support/helpers.js';
import { captureOf, machine, sampleBtf } from '../support/samples.js';

const KERNEL = { dialect: 'kernel' };
const KALLSYMS = 'ffffffff81000000 T demo_open\nffffffff81000100 T caller\nffffffff81000200 T _etext\n';

test("function arguments are named by the capture's BTF", () => {
  const fields = ['ip', 'parent_ip'].map((name) => [`unsigned long ${name}`, 8]);
  const text = format('function', 1, [...fields, ['unsigned long args[]', 0]], '" %ps", (void *)REC->ip');
  const args = Buffer.concat([3, 0x7ffe0000, 0, 0, 0, 0].map((value) => machine.int(8, value)));
  const record = machine.record(text, { ip: 0xffffffff81000004n, parent_ip: 0xffffffff81000110n, args });
  const more = { formats: { ftrace: [text] }, kallsyms: KALLSYMS, sections: [[23, sampleBtf()]] };
  return withTrace(captureOf([[[1, record]]], more), (trace) => {
    expect(reportOf(trace, KERNEL)).toMatch(
      /^# tracer: function\n[^]*: demo_open\(fd=3, name=0x7ffe0000\) <-caller\n$/,
    );
  });
});

test("a probe's strings that could not be fetched print as faults, also in an array", () => {
  const { tep, machine: on } = demoEvent(
    [
      ['unsigned long __probe_ip', 8],
      ['__data_loc char[][2] argv', 8],
    ],
    '"(%lx) argv={\\"%s\\",\\"%s\\"}", REC->__probe_ip, __get_str(argv[0]), __get_str(argv[1])',
  );
  tep.parseKallsyms(KALLSYMS);
  const parts = [
    on.int(8, 100),
    on.int(8, 0xffffffff81000000n),
    on.int(4, 0x30018),
    on.int(4, 27),
    Buffer.from('ls\0\0'),
  ];
  expect(new Printer(tep, KERNEL).text(tep.record(Buffer.concat(parts)))).toBe(
    'demo: (demo_open+0x0/0x100) argv={"ls",(fault)}',
  );
});

test('jiffies need HZ, which timers show', async () => {
  const wait = format('wait', 1, [['unsigned long ticks', 8]], '"%u ms", jiffies_to_msecs(REC->ticks)');
  const timer = format('timer_expire_entry', 2, [['unsigned long now', 8]], '"now=%lu", REC->now');
  const expiries = [0, 2].map((seconds) => [1e9 * (1 + seconds), machine.record(timer, { now: 250 * seconds })]);
  const printed = (records, options) =>
    withTrace(
      captureOf([[[1, machine.record(wait, { ticks: 5 })], ...records]], { formats: { demo: [wait], timer: [timer] } }),
      (trace) => /(\S+) ms/.exec(reportOf(trace))[1],
      options,
    );
  expect([await printed([]), await printed(expiries), await printed([], { hz: 100 })]).toEqual(['?', '20', '50']);
});

test('a bprint record that cannot be printed does not spoil the next', () => {
  const {
    tep,
    machine: on,
    record,
  } = demoEvent(
    [
      ['unsigned long ip', 8],
      ['const char * fmt', 8],
      ['u32 buf[]', 0],
    ],
    '"%ps: %s", (void *)REC->ip, REC->fmt',
    { system: 'ftrace', name: 'bprint' },
  );
  tep.parseKallsyms(KALLSYMS);
  tep.parsePrintkFormats('0x1000 : "%hhd %lld %s\\n"\n');
  const printer = new Printer(tep, KERNEL);
  const print = (...buf) => printer.text(record({ ip: 0xffffffff81000000n, fmt: 0x1000, buf: Buffer.concat(buf) }));
  expect(print(on.int(4, 255))).toBe('demo_open: -1 ? ?');
  expect(print(on.int(4, 255), on.int(8, -2), Buffer.from('end\0'))).toBe('demo_open: -1 -2 end');
});

test("the block tracer's records print as blkparse(1) lays them out", () => {
  const queuedSyncWrite = 1 | ((2 | 8) << 16);
  const words = [4096, queuedSyncWrite, 1, (8 << 20) | 1, 0, 0].map((word) => machine.int(4, word));
  const record = Buffer.concat([
    machine.int(4, 14),
    machine.int(4, 1),
    machine.int(8, 0),
    machine.int(8, 2048),
    ...words,
  ]);
  const formats = { ftrace: [format('user_stack', 13, [], '""')] };
  return withTrace(captureOf([[[1, record]]], { formats }), (trace) => {
    expect(reportOf(trace, KERNEL)).toMatch(/^# tracer: blk\n#\n.* 8,1 +Q +WS 2048 \+ 8 \[init\]\n$/);
  });
});
