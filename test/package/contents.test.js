import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { writeCodeCache } from '../../scripts/code-cache.mjs';
import { GENERATED_FROM } from '../../scripts/third-party.mjs';
import { ROOT, SCHED } from '../support/helpers.js';
import { MANIFEST, projectWithPackage } from './installed.js';

const project = projectWithPackage();
afterAll(project.remove);
const read = (name) => readFileSync(project.installed(name), 'utf8');
const CLI = project.installed('dist/cli.cjs');
const LOADER = project.installed('dist/traceevent-loader.cjs');

test('an example runs from where it is installed', () => {
  const { stdout } = project.node(project.installed('examples/custom-handler.mjs'), SCHED);
  expect(stdout).toMatch(/hrtimer_expire_entry: calls tick_nohz_handler/);
});

test('a program that only decodes loads neither the printers nor the grammar', () => {
  const program = `import { openTrace } from 'traceevent';
    import loader from '${LOADER}';
    const trace = await openTrace('${SCHED}');
    for (const record of trace.records()) record.fields;
    console.log([...loader.scripts.keys()].join());`;
  const { stdout } = project.node(project.write('decodes.mjs', program));
  expect(stdout).toContain('/reading-');
  expect(stdout).not.toMatch(/\/(printing|grammar)-/);
});

test('every chunk that the built code asks for is there', () => {
  const files = readdirSync(project.installed('dist'));
  // A long string goes on after a backslash.
  const texts = files
    .filter((name) => name.endsWith('.cjs'))
    .map((name) => read(`dist/${name}`).replaceAll('\\\n', ''));
  const wanted = texts.flatMap((text) => [...text.matchAll(/require\("\.\/([^"]+)"\)/g)].map(([, name]) => name));
  expect(wanted.length).toBeGreaterThan(50);
  expect(wanted.filter((name) => !files.includes(name))).toEqual([]);
});

test('the built command reads a time in µs, which is not ASCII', () => {
  const until = (time) => project.node(CLI, 'report', '--to', time, SCHED);
  expect(until('+900µs')).toMatchObject({ status: 0, stdout: until('+900us').stdout });
});

describe('source maps', () => {
  /** The source line of the first frame of a stack that lies in `file`. */
  function lineIn(stack, file) {
    const [, number] = new RegExp(`traceevent/${file}:(\\d+)`).exec(stack) ?? [];
    return readFileSync(join(ROOT, file), 'utf8').split('\n')[number - 1];
  }

  test("lead from the library's stack to its source", () => {
    const program = project.write('fails.mjs', "import { openTrace } from 'traceevent'; await openTrace(1);");
    const { stderr } = project.node('--enable-source-maps', program);
    expect(lineIn(stderr, 'src/node/open.ts')).toContain('openTrace takes');
  });

  test("and from the command's", () => {
    const plugin = project.write('plugin.mjs', 'export default () => console.error(new Error().stack);');
    const { stderr } = project.node('--enable-source-maps', CLI, 'report', '--cpus', '--plugin', plugin, SCHED);
    expect(lineIn(stderr, 'src/cli/captures.ts')).toContain('register(');
  });
});

describe('the bill of materials', () => {
  const { components } = JSON.parse(read('dist/sbom.cdx.json'));
  const names = components.map(({ name }) => name);

  test('has the packages that the source maps name, and those behind the generated modules', () => {
    const maps = readdirSync(project.installed('dist'), { recursive: true }).filter((name) => name.endsWith('.map'));
    const sources = maps.flatMap((name) => JSON.parse(read(`dist/${name}`)).sources);
    const packages = sources.flatMap((path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
    expect(names).toEqual(expect.arrayContaining([...packages, 'assemblyscript', 'chevrotain', 're2js']));
    expect(names.filter((name) => name in MANIFEST.peerDependencies)).toEqual([]);
  });

  test('knows where each generated module comes from (if not, add a row in scripts/third-party.mjs)', () => {
    const modules = readdirSync(join(ROOT, 'src/generated')).map((name) => `src/generated/${name}`);
    expect(modules.filter((path) => !(path in GENERATED_FROM))).toEqual([]);
  });

  test('has libzstd', () => {
    expect(components).toContainEqual(
      expect.objectContaining({ name: 'zstd', version: expect.stringMatching(/^1\.\d+\.\d+$/) }),
    );
    expect(read('dist/THIRD-PARTY-LICENSES.txt')).toContain('For Zstandard software');
  });

  test('comes with the text of every licence', () => {
    const notices = read('dist/THIRD-PARTY-LICENSES.txt').split(/\n-{80}\n(?=\S+ \d)/);
    const complete = notices.filter((notice) => /copyright/i.test(notice)).map((notice) => notice.split(' ')[0]);
    expect(complete).toEqual(names);
  });
});

describe('the code cache', () => {
  const cache = project.installed('dist/command.cache');
  const version = () => project.node(CLI, '--version').stdout.trim();

  test('is one that V8 takes', () => {
    const program = `process.argv = ['node', 'traceevent', 'report', '${SCHED}'];
      const { scripts } = require('${LOADER}');
      require('${CLI}').then(() => console.error([...new Set([...scripts.values()].map((script) => script.cachedDataRejected))]));`;
    expect(project.node(project.write('cached.cjs', program)).stderr).toBe('[ false ]\n');
  });

  test('may be from another version of Node, or absent', () => {
    writeFileSync(cache, 'not what this V8 wrote');
    expect(version()).toBe(MANIFEST.version);
    rmSync(cache);
    expect(version()).toBe(MANIFEST.version);
  });

  test('need not be made: the reason is given, and nothing is thrown', () => {
    expect(writeCodeCache(project.installed('dist'), 'absent.dat')).toMatch(/absent\.dat/);
    mkdirSync(cache);
    expect(writeCodeCache(project.installed('dist'), SCHED)).toMatch(/EISDIR/);
    expect(version()).toBe(MANIFEST.version);
  });
});
