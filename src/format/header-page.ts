import { ParseError } from '../errors.js';
import { savedText } from '../seq/text.js';
import { isFieldLine, parseDeclaration, type Declaration } from './declaration.js';
import { SourceFault } from './syntax.js';

/** The start of a ring-buffer page, from `events/header_page`. The timestamp is always its first 8 bytes. */
export interface PageHeader {
  readonly commitOffset: number;
  /** The kernel's word size. */
  readonly commitSize: 4 | 8;
  readonly dataOffset: number;
  readonly dataSize: number;
}

export function defaultPageHeader(longSize: 4 | 8, pageSize: number): PageHeader {
  return { commitOffset: 8, commitSize: longSize, dataOffset: 8 + longSize, dataSize: pageSize - 8 - longSize };
}

export function parseHeaderPage(input: string | Uint8Array): PageHeader {
  const fields: Declaration[] = [];
  for (const [index, line] of savedText(input).split('\n').entries()) {
    try {
      if (isFieldLine(line)) fields.push(parseDeclaration(line, 8));
    } catch (error) {
      if (!(error instanceof SourceFault)) throw error;
      throw new ParseError(error.code, `header_page: ${error.message}`, { line: index + 1, column: error.at + 1 });
    }
  }
  const [commit, data] = ['commit', 'data'].map((name) => fields.find((field) => field.name === name));
  if (!commit || !data || (commit.size !== 4 && commit.size !== 8) || data.offset < commit.offset + commit.size) {
    const message = 'header_page needs a commit field of 4 or 8 bytes, and a data field after it';
    throw new ParseError('SYNTAX', message, { line: 1, column: 1 });
  }
  return { commitOffset: commit.offset, commitSize: commit.size, dataOffset: data.offset, dataSize: data.size };
}
