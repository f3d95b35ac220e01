// `run` and `load`. This folder runs in the user's process, so it may use only what Node.js 20 has.

import type { RunReport } from '../node/report-format.ts';
import { EngineProcess } from './engine-process.ts';
import type { Library, LoadOptions, RunOptions } from './index.js';
import { openLibrary } from './library.ts';

export async function run(assembly: string | URL, { args = [], ...options }: RunOptions = {}): Promise<RunReport> {
  if (!Array.isArray(args) || args.some((arg) => typeof arg !== 'string'))
    throw new TypeError('ilmesh: the option args must be an array of strings.');
  return new EngineProcess(assembly, { isLibrary: false, args }, options).ended;
}

export async function load(assembly: string | URL, options: LoadOptions = {}): Promise<Library> {
  return openLibrary(new EngineProcess(assembly, { isLibrary: true, args: [] }, options));
}
