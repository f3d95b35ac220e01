import { closeSync, openSync, realpathSync } from 'node:fs';
import { Worker } from 'node:worker_threads';

const START_TIMEOUT_MS = 30_000;

function hasWorkingFolder(): boolean {
  try {
    return realpathSync.native('.') !== '';
  } catch {
    return false;
  }
}

/**
 * Calls a function, given as text, in a thread that does not keep the process alive. Node cannot start one while the
 * working folder is one that has been removed, so this process then steps out of it until the thread runs.
 */
export function startWorkerThread(source: string, args: readonly unknown[]): void {
  const started = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const script = `const [started, ...args] = require('node:worker_threads').workerData;
    Atomics.store(started, 0, 1);
    Atomics.notify(started, 0);
    (${source})(...args)`;
  const removed = hasWorkingFolder() ? undefined : openSync('.', 'r');
  if (removed !== undefined) process.chdir('/');
  new Worker(script, {
    eval: true,
    workerData: [started, ...args],
    execArgv: ['--disable-warning=ExperimentalWarning'],
    // By default V8 reserves hundreds of megabytes of address space for each thread's code.
    resourceLimits: { codeRangeSizeMb: 16 },
  })
    .on('error', (error: NodeJS.ErrnoException) => {
      if (error.syscall !== 'uv_cwd') throw error;
      startWorkerThread(source, args);
    })
    .unref();
  if (removed === undefined) return;
  Atomics.wait(started, 0, 0, START_TIMEOUT_MS);
  process.chdir(`/dev/fd/${removed}`);
  closeSync(removed);
}
