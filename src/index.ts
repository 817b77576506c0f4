export * from './portable.js';
export { openTrace, type TraceInput } from './node/open.js';
export { writeReport } from './node/write-report.js';
