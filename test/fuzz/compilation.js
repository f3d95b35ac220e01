// Takes a method through the whole compiler, to V8's validation of its wasm, and runs none of it.

import { codeOf } from '../../src/ir/import/bodies.ts';
import { optimizeMethod } from '../../src/jit/pipeline.ts';
import { ManagedError } from '../../src/types/errors.ts';

const raisesInvalidProgram = ({ blocks }) =>
  blocks[0].statements.some(({ operands }) => operands?.[0]?.link?.subject === 'System.InvalidProgramException');

export const isAccepted = (vm, method) =>
  codeOf(vm.environment, method).il.instructions.every(({ name }) => name !== 'invalid');

/** Returns whether the verifier accepts it, and throws if the compiler is at fault. */
export function compile(vm, method, { isHot, isDistributed }) {
  const optimized = optimizeMethod(method, isHot, { environment: vm.environment, isDistributed, checksIr: true });
  if (raisesInvalidProgram(optimized.code) && isAccepted(vm, method))
    throw new Error('the importer refuses what the verifier accepts');
  try {
    const { bytes } = vm.compiler.assemble([optimized], false).encoded;
    // Only compiling says what is wrong with it.
    if (!WebAssembly.validate(bytes)) new WebAssembly.Module(bytes);
  } catch (error) {
    // The compiler turns this into a function that throws it.
    if (!(error instanceof ManagedError)) throw error;
  }
  return isAccepted(vm, method);
}

/** Keeps the first case of each kind of fault. */
export class Faults {
  #firstCases = new Map();

  attempt(title, work) {
    try {
      work();
    } catch (error) {
      const kind = `${error}`.replace(/".*"| in \S+ after|\d+/g, '');
      this.#firstCases.getOrInsert(kind, `${title}: ${error.stack.split('\n').slice(0, 4).join('\n')}`);
    }
  }

  get text() {
    return [...this.#firstCases.values()].join('\n');
  }
}
