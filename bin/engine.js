// The first file that the engine runs. It starts one of the roles from a bundle of the TypeScript sources, since Node
// takes several times longer over 300 modules, and strips no types under node_modules.

import { loadBundle } from './bundle-cache.js';
import { missingFeatures } from './features.js';
import { threadStackBytes } from './process-limits.js';

const { writeSync } = process.getBuiltinModule('node:fs');

const CANNOT_RUN = 125;
const ROLES = { cli: '../src/cli/main.ts', node: '../node/main.ts', embedded: '../src/embedding/main.ts' };

/**
 * Node's own streams make a pipe non-blocking for every process that shares it, and Node opens them unasked: for a
 * worker thread, and whenever a socket closes. These take their place, for what `console` prints.
 */
function replaceStream(name, descriptor) {
  const write = (chunk, _encoding, done) => {
    try {
      for (let written = 0; written < chunk.length; ) written += writeSync(descriptor, chunk, written);
    } catch {
      // Nobody is reading.
    }
    done();
  };
  let stream;
  const get = () => (stream ??= new (process.getBuiltinModule('node:stream').Writable)({ write }));
  Object.defineProperty(process, name, { get, configurable: true });
}

replaceStream('stdout', 1);
replaceStream('stderr', 2);

const [missing] = missingFeatures();
if (missing) {
  console.error(`ilmesh: ${process.execPath} lacks ${missing}. Check that NODE_OPTIONS does not turn it off.`);
  process.exit(CANNOT_RUN);
}

// V8 has set the limit of this stack by now, below its real end. From here on the flag only bounds managed threads'.
process.getBuiltinModule('node:v8').setFlagsFromString(`--stack-size=${threadStackBytes() / 1024}`);

const role = process.argv[2];
if (process.env.ILMESH_DEBUG?.split(',').includes('sources')) await import(ROLES[role]);
else await (await loadBundle(ROLES))[role]();
