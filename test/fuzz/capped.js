// Runs cases in a worker whose memory is capped, and gives each a time limit.

import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const MEMORY_CAP_MB = 400;
/** Far more than any case takes on a quiet machine. */
const CASE_LIMIT_MS = 20_000;

/**
 * Calls `module`'s export `prepare(setting)` once, and the function that it returns with each of `cases`. Resolves to
 * the results. An error, a hang or the end of memory rejects, and names the case.
 */
export function runCapped(module, setting, cases) {
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(import.meta.filename, {
    workerData: { module: `${module}`, setting, cases, progress },
    resourceLimits: { maxOldGenerationSizeMb: MEMORY_CAP_MB },
  });
  const { promise, resolve, reject } = Promise.withResolvers();
  const fail = (cause) => reject(new Error(`case ${JSON.stringify(cases[progress[0]])}: ${cause.stack ?? cause}`));
  let seen = -1;
  const watchdog = setInterval(() => {
    if (progress[0] === seen) fail('it does not end');
    seen = progress[0];
  }, CASE_LIMIT_MS);
  worker.on('message', resolve).on('error', fail);
  return promise.finally(() => {
    clearInterval(watchdog);
    return worker.terminate();
  });
}

if (!isMainThread && workerData?.progress) {
  const { module, setting, cases, progress } = workerData;
  const run = (await import(module)).prepare(setting);
  parentPort.postMessage(
    cases.map((each, index) => {
      progress[0] = index;
      return run(each);
    }),
  );
}
