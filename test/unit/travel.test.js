import { expect, test } from 'vitest';
import { SoloCluster } from '../../node/solo-cluster.ts';
import { openApplication } from '../../src/cli/application.ts';
import { itemsOf } from '../../src/corelib/reflection/marshalling.ts';
import { describeReflectionObject, reviveReflectionObject } from '../../src/corelib/reflection/travel.ts';
import { prepareLibrary } from '../../src/runtime/program.ts';
import { call } from '../../src/runtime/steps.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import { buildFixture } from '../support/fixtures.js';

const { program } = openApplication(await buildFixture('Members.cs'), undefined, []);

/** Runs host steps on a managed thread of a new VM. */
function runSteps(steps) {
  const { promise, resolve, reject } = Promise.withResolvers();
  const { vm } = new SoloCluster(program, ({ text }) => reject(new Error(text)));
  function* thread() {
    yield* prepareLibrary(vm);
    resolve(yield* steps(vm));
  }
  vm.threads.spawnBackground(thread());
  return promise.finally(() => vm.scheduler.stop());
}

test('the description of a reflection object leads back to that object', async () => {
  const { trips, ofString } = await runSteps(function* (vm) {
    const owner = vm.system.typeOf(program.entryAssembly.findType('Members'));
    const trips = [];
    for (const object of itemsOf(vm, yield* call(methodNamed(owner, 'List')))) {
      const description = describeReflectionObject(vm, object);
      trips.push({ kind: description.kind, isSame: (yield* reviveReflectionObject(vm, description)) === object });
    }
    return { trips, ofString: describeReflectionObject(vm, vm.objects.string('text')) };
  });
  expect(trips.filter(({ isSame }) => !isSame)).toEqual([]);
  expect(new Set(trips.map(({ kind }) => kind))).toEqual(
    new Set(['assembly', 'module', 'method', 'field', 'constant', 'property', 'event', 'parameter']),
  );
  expect(ofString).toBeUndefined();
});
