// Prints how many static fields of the framework are in each class of `src/rewrite/library-statics.ts`.
//
//   node_modules/.bin/node tools/statics-census.ts [--list CLASS] [--framework DIR]

import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { assembliesIn, openProgram } from '../node/program-files.ts';
import { findFramework } from '../src/cli/framework.ts';
import { classOfStatic } from '../src/rewrite/library-statics.ts';
import type { FieldDefinition, TypeDefinition } from '../src/types/definitions.ts';
import { attempt, ManagedError } from '../src/types/errors.ts';
import type { TypeSystem } from '../src/types/type-system.ts';

export function frameworkTypes(system: TypeSystem, directory: string): TypeDefinition[] {
  return assembliesIn(directory).flatMap((path) => {
    const assembly = attempt(() => system.findAssembly(basename(path, '.dll')));
    return assembly instanceof ManagedError ? [] : (assembly?.definedTypes ?? []);
  });
}

export const nameOfStatic = ({ owner, name }: FieldDefinition): string => `${owner.fullName}::${name}`;

/** The static fields, by their class. Those that have none are under `none`. */
export const classifyStatics = (types: readonly TypeDefinition[]): Map<string, FieldDefinition[]> =>
  Map.groupBy(
    types.flatMap(({ fields }) => fields.filter(({ isStatic }) => isStatic)),
    (field) => classOfStatic(field) ?? 'none',
  );

if (import.meta.main) {
  const { values } = parseArgs({ options: { list: { type: 'string' }, framework: { type: 'string' } } });
  const frameworkDirectory = findFramework(values.framework);
  const entryPath = join(frameworkDirectory, 'System.Private.CoreLib.dll');
  const { system } = openProgram({ entryPath, frameworkDirectory, otherAssemblies: [], args: [], properties: {} });
  const classes = classifyStatics(frameworkTypes(system, frameworkDirectory));
  if (values.list) console.log((classes.get(values.list) ?? []).map(nameOfStatic).join('\n'));
  else for (const [name, fields] of classes) console.log(`${fields.length}\t${name}`);
}
