// The types of fixtures/Shapes.cs, loaded over the real framework.

import { openApplication } from '../../src/cli/application.ts';
import { buildFixture } from './fixtures.js';

export const shapesPath = await buildFixture('Shapes.cs');
export const { program } = openApplication(shapesPath, undefined, []);
export const { system, entryAssembly } = program;

/** A type of the fixture or of the core library, by its full name. */
export function typeNamed(name, ...typeArguments) {
  const definition = entryAssembly.findType(name);
  if (!definition) return system.core(name, ...typeArguments);
  return typeArguments.length > 0 ? system.instantiate(definition, typeArguments) : system.typeOf(definition);
}
