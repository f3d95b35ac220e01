// The first file that the engine runs. It starts one of the roles from a bundle of the TypeScript sources, since Node
// takes several times longer over 300 modules, and strips no types under node_modules.

import { loadBundle } from './bundle-cache.js';

const ROLES = { cli: '../src/cli/main.ts', node: '../node/main.ts', embedded: '../src/embedding/main.ts' };

const role = process.argv[2];
if (process.env.ILMESH_DEBUG?.split(',').includes('sources')) await import(ROLES[role]);
else await (await loadBundle(ROLES))[role]();
