import { Report, type ReportOptions } from '../trace/report.js';
import { reportSources, type ReportInput, type AnyTrace } from '../trace/trace.js';

/** Takes bytes that are valid until it returns, or until the promise that it returns settles. */
export type ByteSink = (bytes: Uint8Array) => unknown;

/** The fastest way to print a report: no chunk is copied. */
export async function writeReport(
  inputs: readonly (AnyTrace | ReportInput)[],
  write: ByteSink,
  options: ReportOptions = {},
): Promise<void> {
  for (const chunk of new Report(reportSources(inputs), options).chunks()) {
    options.signal?.throwIfAborted();
    if (chunk) await write(chunk);
  }
}
