// The first file that the engine runs. Node strips the types from our sources, and this caches the result.

import { enableCompileCache } from 'node:module';

const ROLES = { cli: '../src/cli/main.ts', node: '../node/main.ts' };

enableCompileCache();
await import(ROLES[process.argv[2]]);
