import { EventFilter, Printer, Tep } from 'traceevent';
import { expect, test } from 'vitest';
import { format, Machine } from '../support/builder.js';

const FORMAT = format(
  'call',
  100,
  [
    ['void * at', 8],
    ['char * why', 8],
  ],
  '"%ps: %s", REC->at, REC->why',
);
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each(
  Object.entries({
    'as it is': (text) => text,
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    CR: (text) => text.replaceAll('\n', '\r'),
    'CR CR LF': (text) => text.replaceAll('\n', '\r\r\n'),
    'a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
    'UTF-16 LE': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
    'UTF-16 BE': (text) => utf16(`\ufeff${text}`).swap16(),
    'UTF-16 with no mark': utf16,
    'spaces for tabs': (text) => text.replaceAll('\t', '    '),
    'blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}`,
    'no final newline': (text) => text.trimEnd(),
  }),
)('formats, symbols, task names, strings and filters saved with %s', (_, save) => {
  const tep = new Tep();
  tep.parseEvent('demo', save(FORMAT));
  tep.parseKallsyms(save('ffffffff81000000 T first\nffffffffc0000000 t last\t[mod]\n'));
  tep.parseSavedCmdlines(save('7 other\n1 my init\n'));
  tep.parsePrintkFormats(save('0x1000 : "because"\n'));
  const record = tep.record(new Machine().record(FORMAT, { at: 0xffffffff81000000n, why: 0x1000 }));
  expect([record.comm, new Printer(tep).text(record)]).toEqual(['my init', 'first: because']);
  expect(tep.findFunction(0xffffffffc0000000n)).toMatchObject({ name: 'last', module: 'mod' });
  expect(new EventFilter(tep).add(save('call:\twhy == 4096\n')).match(record)).toBe('match');
});
