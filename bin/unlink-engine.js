// Runs after the package is installed. npm links the engine as `node_modules/.bin/node`, where it would take the place
// of `node` in the scripts of the project that depends on ilmesh. This file must run on Node.js 20.

import { existsSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { ENGINE_PACKAGES, packagedEngine } from './find-engine.js';

function isWantedBy(project, name) {
  const path = join(project, 'package.json');
  const manifest = existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {};
  return ['dependencies', 'devDependencies', 'optionalDependencies'].some((kind) => manifest[kind]?.[name]);
}

const name = ENGINE_PACKAGES[`${process.platform}-${process.arch}`];
const engine = name && packagedEngine(name);
const modules = engine?.slice(0, engine.lastIndexOf(`${sep}${name}${sep}`));
const link = modules && join(modules, '.bin', 'node');
// A checkout of ilmesh is one of the projects that want it.
if (link && existsSync(link) && realpathSync(link) === engine && !isWantedBy(dirname(modules), name)) rmSync(link);
