// Says what of other people's work is inside dist: a CycloneDX bill of materials, and the licences' texts.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';

/** The folders that each module of src/generated takes its content from. The bundler sees only a string there. */
export const GENERATED_FROM = {
  'src/generated/zstd.ts': ['vendor/libzstd'],
  'src/generated/zstd-compress.ts': ['vendor/libzstd'],
  // What these use of the compiler's standard library is compiled into them.
  'src/generated/core.ts': ['node_modules/assemblyscript'],
  'src/generated/parquet.ts': ['node_modules/assemblyscript'],
  'src/generated/symbols.ts': ['node_modules/assemblyscript'],
  'src/generated/flame-page.ts':
    'array color dispatch ease flame-graph format hierarchy interpolate scale selection timer transition'
      .split(' ')
      .map((name) => `node_modules/d3-${name}`),
  // The worker is made of modules that the library has too.
  'src/generated/worker.ts': [],
};

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** A folder of vendor/ has no package.json, and starts its README with the same facts. */
function manifestOf(folder) {
  if (!folder.startsWith('vendor/')) return readJson(`${folder}/package.json`);
  const [, name, version, license] = /^(\w+) ([\d.]+) \(([^,]+),/m.exec(readFileSync(`${folder}/README.md`, 'utf8'));
  return { name, version, license, purl: `pkg:generic/${name}@${version}` };
}

function bundledFolders(modules) {
  const folders = modules.flatMap((id) => {
    const path = id.startsWith('\0') ? '' : relative('.', id);
    if (path in GENERATED_FROM) return GENERATED_FROM[path];
    return /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [];
  });
  return [...new Set(folders)].sort();
}

function component({ name, version, license, purl = `pkg:npm/${name.replace('@', '%40')}@${version}` }) {
  const licenses = [license.includes(' ') ? { expression: license } : { license: { id: license } }];
  return { type: 'library', 'bom-ref': purl, name, version, purl, licenses };
}

function notice(folder) {
  const { name, version, license } = manifestOf(folder);
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(`${folder}/${file}`, 'utf8'))].join(
    '\n\n',
  );
}

/** `modules` are the paths of the files that left code in dist. Neither file has a date, so a build can be repeated to the byte. */
export function writeThirdParty(modules) {
  const folders = bundledFolders(modules);
  const [product, components] = [component(readJson('package.json')), folders.map(manifestOf).map(component)];
  const bill = {
    bomFormat: 'CycloneDX',
    specVersion: '1.5',
    version: 1,
    metadata: { component: product },
    components,
    dependencies: [{ ref: product.purl, dependsOn: components.map(({ purl }) => purl) }],
  };
  writeFileSync('dist/sbom.cdx.json', `${JSON.stringify(bill, null, 2)}\n`);
  writeFileSync('dist/THIRD-PARTY-LICENSES.txt', folders.map(notice).join(`\n${'-'.repeat(80)}\n`));
}
