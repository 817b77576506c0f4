import { readFileSync } from 'node:fs';

/** A page's blocks of code in order, each with the text block that follows it as its output. */
export function examplesIn(path) {
  const blocks = readFileSync(path, 'utf8').matchAll(/^```(js|js live|sh)\n([^]*?)^```\n(?:\n```text\n([^]*?)^```)?/gm);
  return Array.from(blocks, ([, language, code, output]) => ({ language, code, output }));
}
