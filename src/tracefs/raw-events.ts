import { closeSync, constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { parseHeaderPage } from '../format/header-page.js';
import { errnoCode, fileSpool } from '../node/files.js';
import { clockIn, cpusIn, isMounted, pageSizeIn, readFolder, readFolderTexts } from '../node/folder.js';
import type { Capture } from '../parser/capture.js';
import { fileOf, warningsFor } from '../trace/open.js';
import type { OpenOptions } from '../trace/trace-file.js';
import { Trace } from '../trace/trace.js';
import { attempt } from './control.js';
import type { Instance } from './instance.js';

/** Takes pages until there is none. While tracing is on that may be never, so it stops after a bufferful. */
function drainCpu(path: string, pageSize: number, mostPages: number, write: (page: Uint8Array) => void): number {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const page = new Uint8Array(pageSize);
  let pages = 0;
  try {
    for (; pages < mostPages && readSync(descriptor, page.fill(0)) > 0; pages++) write(page);
  } catch (error) {
    // ENODEV is a CPU that is offline.
    if (errnoCode(error) !== 'EAGAIN' && errnoCode(error) !== 'ENODEV') throw error;
  } finally {
    closeSync(descriptor);
  }
  return pages * pageSize;
}

function drainInstance(instance: Instance, root: string, systems: readonly string[] | undefined): Capture {
  // The formats come first: if they cannot be read, the events are still in the kernel.
  const texts = readFolderTexts(root, systems);
  const pageSize = pageSizeIn(instance.path, parseHeaderPage(texts.headerPage));
  const spool = fileSpool();
  const extents = [];
  try {
    let offset = 0;
    for (const cpu of cpusIn(instance.path)) {
      const path = join(instance.path, 'per_cpu', `cpu${cpu}`, 'trace_pipe_raw');
      const kilobytes = parseInt(instance.read(`per_cpu/cpu${cpu}/buffer_size_kb`)) || 0;
      const size = attempt('read', path, () =>
        drainCpu(path, pageSize, (2 * 1024 * kilobytes) / pageSize + 4, spool.write),
      );
      extents.push({ cpu, offset: (offset += size) - size, size });
    }
  } catch (error) {
    spool.finish().close();
    throw error;
  }
  const source = spool.finish();
  const cpus = extents.map((extent) => ({ ...extent, source, codec: undefined }));
  const buffers = [{ name: instance.name, clock: clockIn(instance.path), pageSize, cpus }];
  return {
    ...texts,
    version: undefined,
    compression: 'none',
    buffers,
    latency: undefined,
    close: () => source.close(),
  };
}

export interface ReadTraceOptions extends OpenOptions {
  /** Reads the formats of these systems only, which is quicker. */
  readonly systems?: readonly string[] | undefined;
}

export function readInstance(instance: Instance, root: string, options: ReadTraceOptions): Trace {
  const capture = isMounted(root) ? drainInstance(instance, root, options.systems) : readFolder(root, options.systems);
  const buffers = capture.buffers.filter(({ name }) => name === instance.name);
  return new Trace(fileOf({ ...capture, buffers }, options, warningsFor(options)));
}
