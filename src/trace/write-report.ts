import { encodeText } from '../seq/text.js';
import { ReportTask } from './report-task.js';
import { Report, type ReportOptions } from './report.js';
import { drain, runInOrder, type ByteSink, type TaskOptions } from './task.js';
import { reportSources, type AnyTrace, type TraceInputs } from './trace.js';

/** The fastest way to print a report: no chunk is copied, and a large capture is shared between threads. */
export async function writeReport(
  inputs: AnyTrace | TraceInputs,
  write: ByteSink,
  options: ReportOptions & TaskOptions = {},
): Promise<void> {
  const report = new Report(reportSources([inputs].flat()), options);
  const task = new ReportTask(report);
  const { file, ...source } = report.sources[0]!;
  await drain(report.opening(), write, options);
  if (report.sources.length > 1) await runInOrder(task, report.owner, write, options);
  else await file.run(task, { kind: 'report', options, source, summary: report.summary }, write, options);
  if (report.printer.footer) await write(encodeText(report.printer.footer));
}
