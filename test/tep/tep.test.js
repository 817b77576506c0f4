import { Printer, Tep } from 'traceevent';
import { describe, expect, test } from 'vitest';
import { reportOf, SCHED, thrownBy, withTrace } from '../support/helpers.js';
import { NOTE, tick, TICK } from '../support/samples.js';

function loaded() {
  const tep = new Tep();
  tep.parseEvent('demo', TICK);
  return tep;
}
const textOf = (tep) => new Printer(tep).text(tep.record(tick(7)));
const saying = (word) => (seq, record, event, context) => seq.puts(`${word} ${record.fields.n}${context ?? ''}`);

test('finds and lists events', () => {
  const tep = loaded();
  const note = tep.parseEvent('another', NOTE);
  expect([tep.findEvent(101), tep.findEventByName('note'), tep.findEventByName('demo', 'note')]).toEqual([
    note,
    note,
    undefined,
  ]);
  expect(['id', 'name', 'system'].map((order) => tep.listEvents(order)[0].name)).toEqual(['tick', 'note', 'note']);
  expect([note.findField('common_pid'), note.findAnyField('common_pid').offset]).toEqual([undefined, 4]);
});

test('refuses bytes that are no record of its events', () => {
  expect(thrownBy(() => new Tep().record(tick(1))).code).toBe('UNKNOWN_EVENT');
  expect(thrownBy(() => loaded().record(tick(1).subarray(0, 10))).code).toBe('TRUNCATED');
  expect(thrownBy(() => new Tep().parseEvent('demo', 'nonsense'))).toMatchObject({ code: 'SYNTAX', line: 1 });
});

test('names tasks', () => {
  const tep = new Tep();
  tep.parseSavedCmdlines('12 Web Content\n13 Web Content\n');
  expect([0, 12, 99].map((pid) => tep.commFromPid(pid))).toEqual(['<idle>', 'Web Content', '<...>']);
  expect([tep.registerComm(12, 'new'), tep.registerComm(13, 'new', { override: true })]).toEqual([false, true]);
  expect([tep.pidsFromComm('Web Content'), tep.isPidRegistered(99)]).toEqual([[12], false]);
});

describe('symbols', () => {
  test('are found by address and by name, in any order of lines', () => {
    const tep = new Tep();
    tep.parseKallsyms('ffffffffc0000000 t probe\t[mod]\nffffffff81000040 T b\nffffffff81000000 T a\n');
    expect(tep.findFunction(0xffffffff8100003fn)).toEqual({ name: 'a', address: 0xffffffff81000000n, size: 64n });
    expect(tep.findFunction(0xffffffffc0000000n).module).toBe('mod');
    expect([tep.findFunction(5n), tep.findSymbolAddress('b')]).toEqual([undefined, 0xffffffff81000040n]);
    tep.setFunctionResolver((address) => ({ name: 'mine', address, size: 0n }));
    expect(tep.findFunction(5n).name).toBe('mine');
  });

  test("do not stretch from a module's last function to freed init code", () => {
    const tep = new Tep();
    tep.parseKallsyms('ffffffffc53b4420 t bnxt_exit\t[bnxt_en]\nffffffffc5400000 t next\t[other]\n');
    expect([0xffffffffc53b6000n, 0xffffffffc53b6010n].map((address) => tep.findFunction(address))).toEqual([
      undefined,
      undefined,
    ]);
  });

  test("bisecting a capture's kallsyms agrees with the index", async () => {
    const symbols = await withTrace(SCHED, ({ tep }) => [...tep.listFunctions()]);
    const probes = symbols.filter((symbol, i) => i % 97 === 0 && symbol.size > 0n && symbol.address >> 63n);
    expect(probes.length).toBeGreaterThan(1000);
    for (let first = 0; first < probes.length; first += 400) {
      const some = probes.slice(first, first + 400);
      const found = await withTrace(SCHED, ({ tep }) => some.map(({ address }) => tep.findFunction(address).address));
      expect(found).toEqual(some.map(({ address }) => address));
    }
  });

  test('that are all zero give one warning and no names', () => {
    const warnings = [];
    const tep = new Tep({ onWarning: ({ code }) => warnings.push(code) });
    tep.parseKallsyms('0000000000000000 T a\n0000000000000000 T b\n');
    expect([tep.findFunction(0n), tep.findFunction(4096n), warnings]).toEqual([undefined, undefined, ['NO_SYMBOLS']]);
  });
});

describe('a handler', () => {
  test.each([{ id: 100 }, { name: 'tick' }, { system: 'demo', name: 'tick' }])('may come before %o', (selector) => {
    const tep = new Tep();
    expect(tep.registerEventHandler(selector, saying('early'))).toBe('registered');
    tep.parseEvent('demo', TICK);
    expect(textOf(tep)).toBe('early 7');
  });

  test('overwrites another, however each named the event', () => {
    const tep = loaded();
    tep.registerEventHandler({ id: 100 }, saying('first'));
    expect(tep.registerEventHandler({ name: 'tick' }, saying('second'), '!')).toBe('overwritten');
    expect(textOf(tep)).toBe('second 7!');
  });

  test('is removed only by its own function and context', () => {
    const [tep, handler, id] = [loaded(), saying('mine'), { id: 100 }];
    tep.registerEventHandler(id, handler, 'context');
    expect(tep.unregisterEventHandler(id, handler, 'other')).toBe(false);
    expect(tep.unregisterEventHandler(id, saying('mine'), 'context')).toBe(false);
    expect(tep.unregisterEventHandler(id, handler, 'context')).toBe(true);
    expect(textOf(tep)).toBe('n=7');
  });

  test('can decline a record', () => {
    const tep = loaded();
    tep.registerEventHandler({ id: 100 }, () => false);
    expect(textOf(tep)).toBe('n=7');
  });

  test('overrides a built-in one, also with plugins off', () =>
    withTrace(SCHED, (trace) => {
      trace.tep.registerEventHandler({ name: 'sched_switch' }, (seq) => seq.puts('mine'));
      for (const plugins of [true, false]) expect(reportOf(trace, { plugins }).match(/ mine$/gm)).toHaveLength(171);
    }));

  test('that throws is named with its event and record', () => {
    const [tep, cause] = [loaded(), new Error('oops')];
    tep.registerEventHandler({ id: 100 }, () => {
      throw cause;
    });
    const error = thrownBy(() => new Printer(tep).line(tep.record(tick(1), { ts: 5_000_000_000n, cpu: 3 })));
    expect(error).toMatchObject({ code: 'HANDLER', cause });
    for (const part of ['tick', 'CPU 3', '5000000000', 'oops']) expect(error.message.replace('.', '')).toContain(part);
  });
});
