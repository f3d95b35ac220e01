// Mutates the method bodies of our own programs, and takes each through the verifier and the whole compiler, to V8's
// validation of the wasm. Whatever the IL, the result must be a function, if only one that throws.

import { join } from 'node:path';
import { createContext, runInContext } from 'node:vm';
import { expect, test } from 'vitest';
import { SoloCluster } from '../../node/solo-cluster.ts';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { openApplication } from '../../src/cli/application.ts';
import { il, loadArguments } from '../../src/ir/assembler.ts';
import { code } from '../../src/runtime/implementations.ts';
import { MethodDefinition } from '../../src/types/definitions.ts';
import { verifyMethod } from '../../src/verify/verifier.ts';
import { sampleMethod } from '../../tools/sample-instantiation.ts';
import { seededRandom } from '../support/random.js';
import { compile, Faults } from './compilation.js';
import { bodyOf, mutate } from './il-mutations.js';

const SAMPLES = [
  'ArraysAndPointers.cs',
  'DelegateKinds.cs',
  'ExceptionOrder.cs',
  'GenericInstantiation.cs',
  'IlCalls.il',
  'IlControlFlow.il',
  'IlMemory.il',
  'IteratorsAndPatterns.cs',
  'MethodDispatch.cs',
  'StructSemantics.cs',
];
/** Consecutive seeds share a sample. */
const SEEDS_PER_BATCH = 100;
/** A VM keeps all that it has compiled. */
const SEEDS_PER_VM = 20_000;
const MAX_CODE_SIZE = 400;
const BATCH_LIMIT_MS = 120_000;
const TIME_LIMIT_MS = 3_600_000;

// ILMESH_SEEDS is a count, or `first-last`.
const range = (process.env.ILMESH_SEEDS ?? '1000').split('-').map(Number);
const [firstSeed, lastSeed] = range.length === 1 ? [0, range[0] - 1] : range;

const watchdog = createContext({});

async function openSample(file) {
  const path = await buildProgram(readProgram(join(import.meta.dirname, '../programs'), `language/${file}`));
  const { program } = openApplication(path, undefined, []);
  const { entryAssembly } = program;
  const bodies = [entryAssembly.moduleType, ...entryAssembly.definedTypes]
    .flatMap((type) => type.methods)
    .filter((method) => method.codeSize > 0)
    .map(bodyOf);
  const targets = bodies.filter(({ definition }) => definition.codeSize <= MAX_CODE_SIZE && sampleMethod(definition));
  // A long method is chosen more often.
  const weighted = targets.flatMap((body) => new Array(Math.ceil(body.instructions.length / 8)).fill(body));
  const donors = bodies.flatMap(({ instructions }) => instructions);
  return {
    vm: new SoloCluster(program, () => {}).vm,
    targets: weighted,
    donors: donors.map(({ name, bytes }) => ({ name, bytes: Buffer.from(bytes) })),
  };
}

/** Returns whether the verifier accepted the mutant. */
function runCase({ vm, targets, donors }, seed) {
  const random = seededRandom(seed);
  const body = targets[random(targets.length)];
  const original = Buffer.from(body.whole);
  try {
    for (let count = 1 + (random(3) === 0 ? random(4) : 0); count > 0; count--) mutate(body, donors, random);
    // A definition keeps the body that it has decoded, so the mutant needs one of its own.
    const definition = new MethodDefinition(body.definition.owner, body.definition.row);
    verifyMethod(vm.system.typeOf(definition.owner).methodOf(definition));
    const method = sampleMethod(definition);
    const tier = () => ({ isHot: random(2) === 0, isDistributed: random(2) === 0 });
    const isValid = compile(vm, method, tier());
    if (random(4) === 0 && !method.isVirtual) {
      const { signature, argumentTypes } = method;
      const caller = vm.environment.define(
        method.thunk('caller', signature.returnType, argumentTypes),
        code(() => il`${loadArguments(0, argumentTypes.length)}  call ${method}  ret`),
      );
      compile(vm, caller, tier());
    }
    return isValid;
  } finally {
    original.copy(body.whole);
  }
}

test(
  'no mutant of a method gives a JavaScript exception, invalid wasm or a hang',
  async () => {
    const faults = new Faults();
    const samples = new Map();
    let accepted = 0;
    for (let seed = firstSeed; seed <= lastSeed; ) {
      const file = SAMPLES[Math.floor(seed / SEEDS_PER_BATCH) % SAMPLES.length];
      if (seed % SEEDS_PER_VM === 0) samples.clear();
      const sample = await samples.getOrInsertComputed(file, openSample);
      watchdog.runBatch = () => {
        do
          faults.attempt(`seed ${seed}`, () => {
            accepted += runCase(sample, seed);
          });
        while (++seed <= lastSeed && seed % SEEDS_PER_BATCH !== 0);
      };
      try {
        runInContext('runBatch()', watchdog, { timeout: BATCH_LIMIT_MS });
      } catch (error) {
        throw new Error(`seed ${seed} hangs`, { cause: error });
      }
    }
    expect(faults.text).toBe('');
    // Otherwise only the verifier has been tested.
    expect(accepted).toBeGreaterThanOrEqual(Math.floor((lastSeed - firstSeed) / 4));
  },
  TIME_LIMIT_MS,
);
