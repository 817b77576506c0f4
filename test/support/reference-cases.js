// Command lines on which we print what trace-cmd 3.4 does. `scripts/record-reference.mjs` runs them through trace-cmd,
// and keeps its answers in test/data/trace-cmd.json.

import { createHash } from 'node:crypto';
import { format, Machine, timeShiftOption } from './builder.js';
import { data, SCHED, unpacked } from './helpers.js';
import { busyCpus, captureOf, machine as m, tick, ticksAt } from './samples.js';

const SECONDS = [ticksAt([5e8, 15e8, 25e8, 35e8])];
const SAMPLES = [
  [
    [1e9, 1000],
    [2e9, 3000],
    [3e9, 9000],
  ],
];
const big32 = new Machine({ bigEndian: true, longSize: 4, pageSize: 8192 });
const page = (entries, options) => m.page(1e9, entries, options);
const entry = (delta, n) => m.dataEntry(delta, tick(n));
const WIDE = format('wide', 102, [['char text[200]', 200]], '"%s", REC->text');

const BUILT = {
  'version 6': captureOf(busyCpus(2, 3), { version: 6 }),
  'version 7': captureOf(busyCpus(2, 3)),
  zlib: captureOf(busyCpus(2, 3), { compression: 'zlib' }),
  'big endian, 32 bits': captureOf(busyCpus(2, 3, big32), { machine: big32 }),
  'big endian, 32 bits, version 6': captureOf(busyCpus(2, 3, big32), { machine: big32, version: 6 }),
  'an empty CPU': captureOf([[], ticksAt([1e9]), []]),
  instances: captureOf(SECONDS, { instances: [{ name: 'other', cpus: [ticksAt([1e9, 2e9])] }] }),
  'instances, version 6': captureOf(SECONDS, { version: 6, instances: [{ name: 'other', cpus: [ticksAt([1e9])] }] }),
  'latency text, version 6': captureOf([[]], { version: 6, latency: '# tracer: irqsoff\nabc\n' }),
  'latency text, version 7': captureOf([[]], { compression: 'zlib', latency: '# tracer: irqsoff\nabc\n' }),
  'guest time shift': captureOf(SECONDS, { options: [timeShiftOption(m, SAMPLES)] }),
  'interpolated guest time shift': captureOf(SECONDS, {
    options: [timeShiftOption(m, SAMPLES, { interpolate: true })],
  }),
  'TSC to nanoseconds': captureOf(SECONDS, {
    clock: 'x86-tsc',
    options: [[14, Buffer.concat([m.int(4, 715_827_882), m.int(4, 31), m.int(8, 0)])]],
  }),
  date: captureOf(SECONDS, { options: [[1, '0x5f5e1000c350a']] }),
  offset: captureOf(SECONDS, { options: [[7, '-250']] }),
  'a counting clock': captureOf([ticksAt([1, 2, 30])], { clock: 'counter' }),
  'an unknown option': captureOf(SECONDS, { options: [[999, 'anything']] }),
  'a long gap': captureOf([ticksAt([1e9, 1e9 + 2 ** 27, 1e14])]),
  'a long record': captureOf([[[1e9, m.record(WIDE, { text: 'x'.repeat(150) })]]], { formats: { demo: [WIDE] } }),
  'lost events': captureOf([Buffer.concat([page([entry(0, 1), entry(5, 2)], { lost: 42 })])]),
  'uncounted lost events': captureOf([page([entry(0, 1)], { lost: true })]),
  'a discarded record': captureOf([page([entry(0, 1), m.entry(29, 700, 8, 0), entry(5, 2)])]),
  'an absolute time': captureOf([page([entry(0, 1), m.entry(31, 5, 100), entry(0, 2)])]),
};

const FLAGS = [
  ...['', '-N', '-t', '-l', '-l -t', '-R', '-I', '-S', '-w', '-e', '-E', '--cpu 1', '--cpu 0,2', '-r sched_switch'],
  ...['-n sched_switch', '--cpus', '--first-event', '--last-event', '--uname', '--version', '--ts-diff', '--align-ts'],
  ...['--nodate', '--raw-ts'],
].map((flags) => flags.split(' ').filter(Boolean));

const FILTERS = [
  ['-F', 'sched_switch: prev_pid > 100 && next_prio == 120'],
  ['-F', 'sched_switch: next_comm =~ "^s.*p"'],
  ['-F', 'irq', '-v', '-F', 'softirq_raise: vec == 9'],
  ['-v', '-F', 'timer/.*'],
];

const GRAPH = data('i386-6.1/graph.dat');

/** `input` is a path or bytes. */
export const REFERENCE_CASES = [
  ...Object.entries(BUILT).map(([name, input]) => ({ name, input, flags: ['-t'] })),
  { name: 'rounding into the seconds', input: captureOf([ticksAt([0, 1_999_999_600])]), flags: [] },
  ...[...FLAGS, ...FILTERS].map((flags) => ({ name: 'sched', input: SCHED, flags })),
  ...[[], ['-N'], ['-O', 'fgraph:tailprint'], ['-O', 'fgraph:depth']].map((flags) => ({
    name: 'graph',
    input: GRAPH,
    flags,
  })),
  { name: 's390x lost', input: data('s390x-6.1/lost.dat'), flags: [] },
  { name: 'ppc64le zlib', input: data('ppc64le-6.1/sched-zlib.dat'), flags: ['-t'] },
  { name: 'ppc64le version 6', input: unpacked('ppc64le-6.1/sched-v6.dat.zst'), flags: ['-t'] },
].map((each) => ({ ...each, title: [each.name, ...each.flags].join(' ') }));

/** What trace-cmd gets wrong in these captures: timers' modes and flags, page pointers, and one alias of a symbol. */
const MISPRINTED = / mode=.*| flags=[DPIM|]*$| page=[^ ]+|__softirqentry_text_start|__do_softirq/gm;

/** Short text as it is, and long text as a digest. */
export function summary(text) {
  const lines = text.replace(MISPRINTED, '').split('\n');
  return lines.length <= 12
    ? lines
    : `${lines.length} lines, ${createHash('sha256').update(lines.join('\n')).digest('hex')}`;
}
