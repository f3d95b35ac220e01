// Keeps the bundle of the sources, and V8's bytecode for it, between runs.

import { checksumOf, findCacheFolder, readCacheFile, writeCacheFile } from './cache-files.js';
import { addressSpaceLimit } from './process-limits.js';

const { readFileSync, statSync } = process.getBuiltinModule('node:fs');
const { join } = process.getBuiltinModule('node:path');
const { constants, Script } = process.getBuiltinModule('node:vm');

const CANNOT_RUN = 125;
const FORMAT = 2;
/** File times are coarse, so a file that changed this recently could change again and keep its times. */
const SETTLING_MS = 2000;

/** Text that differs whenever the file's content does. Undefined if it has changed too recently to be sure. */
function stampOf(path) {
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status || Math.abs(Date.now() - status.ctimeMs) <= SETTLING_MS) return undefined;
  return `${status.ino} ${status.size} ${status.mtimeMs} ${status.ctimeMs}`;
}

function describeInput(path) {
  const stamp = stampOf(path);
  try {
    return { stamp, checksum: checksumOf(readFileSync(path)) };
  } catch {
    return {};
  }
}

/** A file gets another stamp wherever an image is unpacked, so one whose stamp differs is compared by content. */
function readBundle(path, identity) {
  const { header, content } = readCacheFile(path) ?? {};
  if (header?.identity !== identity) return undefined;
  let isRestamped = false;
  for (const [input, known] of Object.entries(header.inputs)) {
    if (known.stamp !== undefined && stampOf(input) === known.stamp) continue;
    const found = describeInput(input);
    if (found.checksum !== known.checksum) return undefined;
    isRestamped ||= found.stamp !== undefined;
    header.inputs[input] = found;
  }
  if (isRestamped) writeCacheFile(path, header, content);
  return { source: content.toString('latin1'), digest: header.digest };
}

/** The bundler has a native part, which a slim image or an install without optional packages may lack. */
function refuseWithoutBundler(error) {
  if (error.cause) return refuseWithoutBundler(error.cause);
  console.error(`ilmesh: cannot load rolldown, which prepares its sources: ${error.message.split('\n')[0]}`);
  return process.exit(CANNOT_RUN);
}

export async function makeBundle(path, identity, roles) {
  const { bundle } = await import('./bundler.js').catch(refuseWithoutBundler);
  const inputs = {};
  const source = await bundle(roles, (input) => {
    inputs[input] = describeInput(input);
  });
  const digest = checksumOf(`${process.version} ${source}`);
  if (path) writeCacheFile(path, { identity, inputs, digest }, Buffer.from(source, 'latin1'));
  return { source, digest };
}

/** The bundler reserves a gigabyte of addresses for good, so under `ulimit -v` another process fills the cache. */
function makeBundleApart(path, identity, roles) {
  if (!path || !Number.isFinite(addressSpaceLimit())) return undefined;
  const script = `import(${JSON.stringify(import.meta.url)}).then((cache) => cache.makeBundle(...${JSON.stringify([path, identity, roles])}))`;
  process.getBuiltinModule('node:child_process').spawnSync(process.execPath, ['--eval', script], { stdio: 'ignore' });
  return readBundle(path, identity);
}

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * V8 compiles a function when it is first called, so the bytecode is taken as the process ends. It is taken again by
 * a run that does twice the work of the one that left it, and so has probably called more functions.
 */
function compile({ source, digest }, filename, bytecodePath) {
  const file = bytecodePath && readCacheFile(bytecodePath);
  const saved = file?.header.digest === digest ? file : undefined;
  const script = new Script(source, {
    filename,
    // The header's line comes first in the file.
    lineOffset: 1,
    cachedData: saved?.content,
    importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
  const earlier = script.cachedDataRejected ? undefined : saved;
  const startMs = cpuMs();
  process.on('exit', () => {
    const workMs = cpuMs() - startMs;
    if (!bytecodePath || workMs < 2 * (earlier?.header.workMs ?? 0)) return;
    // V8 drops the bytecode of functions that a long run has stopped calling.
    const latest = script.createCachedData();
    const fullest = earlier && earlier.content.length > latest.length ? earlier.content : latest;
    writeCacheFile(bytecodePath, { digest, workMs }, fullest);
  });
  return script;
}

/** Takes each role's module, and returns a function for each that runs it. */
export async function loadBundle(roles) {
  const cacheFolder = findCacheFolder();
  const identity = JSON.stringify([FORMAT, process.version, import.meta.dirname, roles]);
  const stem = cacheFolder && join(cacheFolder, 'engine', checksumOf(identity));
  const path = stem && `${stem}.js`;
  const bundle =
    (path && readBundle(path, identity)) ??
    makeBundleApart(path, identity, roles) ??
    (await makeBundle(path, identity, roles));
  // src/runtime/code-store.ts reads `digest` and `cacheFolder`.
  const engine = { digest: bundle.digest, cacheFolder };
  compile(bundle, path ?? join(import.meta.dirname, 'bundle.js'), stem && `${stem}.bytecode`).runInThisContext()(
    engine,
  );
  return engine.roles;
}
