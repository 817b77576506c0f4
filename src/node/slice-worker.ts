import type { MessagePort } from 'node:worker_threads';
import { SLACK } from '../seq/byte-writer.js';
import { TraceSeq } from '../seq/trace-seq.js';
import { runSlice, type Slice, type SliceResult } from '../trace/slices.js';
import { createTask, type TaskSpec } from '../trace/task-spec.js';
import { CHUNK_BYTES, LARGEST_SLICE_TEXT, type Task } from '../trace/task.js';
import type { TraceFile } from '../trace/trace-file.js';

export interface SliceOrder {
  readonly index: number;
  readonly slice: Slice;
  /** Which of the thread's buffers is free for the text. */
  readonly buffer: number;
  readonly news: readonly unknown[];
}

export interface SliceReply extends SliceResult {
  readonly index: number;
  readonly buffer: number;
  readonly text: Uint8Array;
}

/** Does slices for one thread. Its text is in shared memory, so handing it over copies nothing. */
export class SliceRunner {
  private readonly buffers: Uint8Array[] = [];
  private readonly out = new TraceSeq();

  constructor(
    private readonly file: TraceFile,
    private readonly task: Task,
  ) {}

  run({ index, slice, buffer, news }: SliceOrder): SliceReply {
    const { out, task } = this;
    // Only the pages that are written take memory.
    if (task.prints)
      out.use(
        (this.buffers[buffer] ??= new Uint8Array(
          new SharedArrayBuffer(LARGEST_SLICE_TEXT + 2 * (CHUNK_BYTES + SLACK)),
        )),
      );
    const result = runSlice(this.file, task, slice, out, news);
    return { ...result, index, buffer, text: out.bytes.subarray(0, out.length) };
  }
}

export async function serveSlices(file: TraceFile, spec: TaskSpec, port: MessagePort): Promise<void> {
  const runner = new SliceRunner(file, await createTask(file, spec));
  port.on('message', (order: SliceOrder) => port.postMessage(runner.run(order)));
  port.postMessage('ready');
}
