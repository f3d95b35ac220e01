// The census of the framework's statics: see src/rewrite/library-statics.ts.

import { expect, test } from 'vitest';
import { NAMED_RESULTS } from '../../node/library-identities.ts';
import { SoloCluster } from '../../node/solo-cluster.ts';
import { openApplication } from '../../src/cli/application.ts';
import { findFramework } from '../../src/cli/framework.ts';
import { hasClusterStatics } from '../../src/rewrite/class-policy.ts';
import { hasNamedStatics, LISTED_FIELDS, PER_NODE_CLASSES } from '../../src/rewrite/library-statics.ts';
import { FIXED_VENUES } from '../../src/rewrite/stubs.ts';
import { prepareLibrary } from '../../src/runtime/program.ts';
import { call } from '../../src/runtime/steps.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import { classifyStatics, frameworkTypes, nameOfStatic } from '../../tools/statics-census.ts';
import { buildFixture } from '../support/fixtures.js';

const { program } = openApplication(await buildFixture('Echo.cs'), undefined, []);
const { system } = program;
const types = frameworkTypes(system, findFramework(undefined));
const byName = new Map(types.map((type) => [type.fullName, type]));
// Many assemblies have a class of this name.
byName.set('Interop+Sys', system.findAssembly('System.IO.MemoryMappedFiles').findType('Interop+Sys'));
const classes = classifyStatics(types);

test('every static field of the framework has a class', () => {
  expect((classes.get('none') ?? []).map(nameOfStatic)).toEqual([]);
  expect(classes.get('cluster').map(nameOfStatic)).toContain('System.Xml.Linq.XNamespace::s_namespaces');
});

test('the lists name only what the framework has', () => {
  const fields = new Set([...classes.values()].flat().map(nameOfStatic));
  const lacksMethod = (key) => !byName.get(key.split('::')[0])?.methodsNamed(key.split(/::|\(/)[1]).length;
  expect([...PER_NODE_CLASSES.keys()].filter((name) => !byName.has(name))).toEqual([]);
  expect([...LISTED_FIELDS.keys()].filter((name) => !fields.has(name))).toEqual([]);
  expect([...FIXED_VENUES.keys(), ...NAMED_RESULTS].filter(lacksMethod)).toEqual([]);
});

test('the code that makes a named object needs no other node', async () => {
  const { promise, resolve, reject } = Promise.withResolvers();
  const { vm } = new SoloCluster(program, ({ text }) => reject(new Error(text)));
  const closed = (definition) =>
    system.instantiate(
      definition,
      definition.genericParameters.map(() => system.object),
    );
  const used = new Set();
  const { classConstructors } = vm;
  const { attempt, needsNothing } = classConstructors;
  let subject;
  // As on several nodes, the first use of such a class is seen even if it has no constructor.
  classConstructors.needsNothing = (type) => !hasClusterStatics(type) && needsNothing.call(classConstructors, type);
  classConstructors.attempt = (type) => {
    if (hasClusterStatics(type)) used.add(`${subject} uses ${type.definition.fullName}`);
    return attempt.call(classConstructors, type);
  };
  function* thread() {
    yield* prepareLibrary(vm);
    for (const key of FIXED_VENUES.keys()) {
      const [owner, name] = key.split('::');
      for (const method of byName.get(owner).methodsNamed(name))
        vm.environment.define(closed(method.owner).methodOf(method), () => void used.add(`${subject} calls ${key}`));
    }
    for (const definition of types.filter(hasNamedStatics)) {
      subject = definition.fullName;
      yield* classConstructors.attempt(closed(definition));
    }
    for (subject of NAMED_RESULTS) {
      const [owner, member] = subject.split('::');
      const method = methodNamed(closed(byName.get(owner)), member);
      const sample = (type) => (type === system.string ? vm.objects.string('') : type === system.int32 ? 127 : 0);
      yield* call(method, ...method.argumentTypes.map(sample));
    }
    resolve();
  }
  vm.threads.spawnBackground(thread());
  await promise.finally(() => vm.scheduler.stop());
  expect([...used]).toEqual([]);
});
