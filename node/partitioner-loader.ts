import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import adaptive from '../partitioners/adaptive.ts';
import local from '../partitioners/local.ts';
import type { Partitioner } from '../partitioners/partitioner.ts';
import roundRobin from '../partitioners/round-robin.ts';
import { RunError } from './errors.ts';
import { importEsModule } from './es-modules.ts';

const BUILT_IN = new Map<string, Partitioner>([
  ['adaptive', adaptive],
  ['round-robin', roundRobin],
  ['local', local],
]);

export const BUILT_IN_PARTITIONERS = [...BUILT_IN.keys()];

const HOOKS = ['classPolicy', 'allocation', 'place', 'migrate', 'nativeCall'];

/** A module and all that it imports. */
export interface ModuleGraph {
  /** By the URL of each module. */
  readonly formats: Record<string, string>;
  /** The URL that each import leads to. */
  readonly imports: Record<string, string>;
}

export interface LoadedPartitioner {
  /** A built-in name or an absolute path. */
  readonly source: string;
  readonly hooks: Partitioner;
  /** If other hosts are to load it. */
  readonly modules?: ModuleGraph;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Its own and inherited members, so that an instance of a class will do. */
function memberNames(hooks: object): string[] {
  const inherited = Object.getPrototypeOf(hooks);
  const names = Object.getOwnPropertyNames(hooks).filter((name) => name !== 'constructor');
  return inherited && inherited !== Object.prototype ? [...names, ...memberNames(inherited)] : names;
}

function checkHooks(source: string, hooks: unknown): Partitioner {
  const refuse = (problem: string): never => {
    throw new RunError(
      `the partitioner ${source} ${problem}. Its default export must be an object with any of the hooks ${HOOKS.join(', ')}.`,
    );
  };
  if (typeof hooks !== 'object' || hooks === null)
    return refuse(hooks === undefined ? 'has no default export' : `exports a ${typeof hooks}`);
  for (const name of memberNames(hooks)) {
    const member = (hooks as Record<string, unknown>)[name];
    if (HOOKS.includes(name) && member !== undefined && typeof member !== 'function')
      refuse(`has a ${name} that is not a function`);
    if (!HOOKS.includes(name) && typeof member === 'function' && !name.startsWith('_'))
      refuse(`has the unknown hook "${name}" (a helper's name must start with _)`);
  }
  return hooks;
}

/** Imports a module by its absolute path. */
export type Importer = (path: string) => Promise<{ default?: unknown }>;

export function importFile(path: string): ReturnType<Importer> {
  if (existsSync(path)) return importEsModule(path);
  throw new RunError(`the partitioner ${path} is neither a file nor one of ${BUILT_IN_PARTITIONERS.join(', ')}.`);
}

export async function loadPartitioner(name: string, importer: Importer = importFile): Promise<LoadedPartitioner> {
  const builtIn = BUILT_IN.get(name);
  if (builtIn) return { source: name, hooks: builtIn };
  const source = resolve(name);
  let module: { default?: unknown };
  try {
    module = await importer(source);
  } catch (error) {
    if (error instanceof RunError) throw error;
    throw new RunError(`the partitioner ${source} failed to load: ${messageOf(error)}`);
  }
  return { source, hooks: checkHooks(source, module.default) };
}
