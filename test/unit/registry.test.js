// A hand-coded member whose key is misspelt would never be used, and nothing else would say so.

import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findFramework } from '../../src/cli/framework.ts';
import { MEMBERS, NATIVES } from '../../src/corelib/registry.ts';
import { TypeDef, tokenOf } from '../../src/metadata/tables.ts';
import { memberKey } from '../../src/types/names.ts';
import { system } from '../support/shapes.js';

const definitions = readdirSync(findFramework(undefined))
  .filter((file) => file.endsWith('.dll'))
  .map((file) => system.findAssembly(file.replace(/\.dll$/, '')))
  .flatMap((assembly) =>
    Array.from({ length: assembly.metadata.rowCount(TypeDef) }, (_, index) =>
      assembly.definitionOf(tokenOf(TypeDef.id, index + 1)),
    ),
  );

test('every member names a method of the framework', () => {
  const classes = Map.groupBy(definitions, ({ fullName }) => fullName);
  const strays = [...MEMBERS].flatMap(([qualifiedName, overloads]) => {
    const [className, name] = qualifiedName.split('::');
    const realKeys = (classes.get(className) ?? []).flatMap((definition) =>
      definition.methodsNamed(name).map((method) => memberKey(system.typeOf(definition).methodOf(method))),
    );
    return [...overloads.keys()]
      .filter((key) => (key === `${name}(*)` ? realKeys.length === 0 : !realKeys.includes(key)))
      .map((key) => `${className}::${key} is none of [${realKeys.join('; ')}]`);
  });
  expect(MEMBERS.size).toBeGreaterThan(0);
  expect(strays).toEqual([]);
});

test('every native names an entry point that the framework imports', () => {
  const entryPoints = new Set(
    definitions.flatMap(({ methods }) => methods.map((each) => each.nativeImport?.entryPoint)),
  );
  expect(NATIVES.size).toBeGreaterThan(0);
  expect([...NATIVES.keys()].filter((name) => !entryPoints.has(name))).toEqual([]);
});
