// Gives each instruction every mix of kinds of operand. What the verifier accepts must compile.

import { expect, test } from 'vitest';
import { SoloCluster } from '../../node/solo-cluster.ts';
import { il } from '../../src/ir/assembler.ts';
import { OPCODES, TOKEN_KINDS } from '../../src/metadata/opcodes.ts';
import { code } from '../../src/runtime/implementations.ts';
import { fieldNamed } from '../../src/types/binding.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import { Method } from '../../src/types/members.ts';
import { program, system } from '../support/shapes.js';
import { compile, Faults, isAccepted } from './compilation.js';

const { vm } = new SoloCluster(program, () => {});
const core = (name, ...typeArguments) => system.core(`System.${name}`, ...typeArguments);
const [int64, guid, small] = [core('Int64'), core('Guid'), core('TimeSpan')];

/** `Guid` stays in memory, `Decimal` has its size and is passed as scalars, and so is `TimeSpan`. */
const parameters = [
  system.int32,
  int64,
  core('Single'),
  system.object,
  system.byRef(int64),
  small,
  core('Decimal'),
  guid,
];
const OPERANDS = {
  ...Object.fromEntries(parameters.map((type, index) => [type.definition?.name ?? 'address', [`ldarg ${index}`]])),
  null: ['ldnull'],
  zero: ['ldc.i4 0'],
  constant: ['ldc.i4 1  conv.i'],
  box: ['ldarg 0  box', system.int32],
};

const TOKENS = {
  type: [system.string, int64, core('Nullable`1', int64), guid, system.pointer(int64)],
  field: [
    fieldNamed(small, '_ticks'),
    fieldNamed(int64, 'm_value'),
    fieldNamed(core('Exception'), '_message'),
    fieldNamed(core('Environment'), 's_commandLineArgs'),
  ],
  method: [
    methodNamed(system.object, 'ToString'),
    methodNamed(small, 'get_Ticks'),
    methodNamed(core('Action'), '.ctor'),
    methodNamed(core('Action'), 'Invoke'),
    methodNamed(core('GC'), 'KeepAlive'),
    methodNamed(core('IDisposable'), 'Dispose'),
  ],
  signature: [{ hasThis: true, returnType: int64, parameters: [] }],
};

/** The IL of each instruction that takes operands from the stack. */
function* instructions() {
  for (const name of new Set(OPCODES.flatMap((opcode) => opcode.name))) {
    const kind = TOKEN_KINDS.get(name);
    if (/\.$|^(ld(arg|loc|c\.|null|ftn)|stloc|switch|leave|br$|nop|break|sizeof|ret$)/.test(name)) continue;
    if (kind) for (const token of TOKENS[kind] ?? []) yield [name, token];
    else if (name === 'starg') for (const index of parameters.keys()) yield [`starg ${index}`];
    else yield [/^b/.test(name) ? `${name} next  ldarg 1  ret  next:` : name];
  }
}

const mixesOf = (count) =>
  count === 0 ? [[]] : mixesOf(count - 1).flatMap((mix) => Object.keys(OPERANDS).map((kind) => [...mix, kind]));

function methodOf(mix, instruction, ending) {
  const method = Method.dynamic(system.object, 'mix', { hasThis: false, returnType: int64, parameters });
  return vm.environment.define(
    method,
    code(() => il`${mix.flatMap((kind) => OPERANDS[kind])}  ${instruction}  ${ending}  ret`),
  );
}

/** They use the result, drop it, or need none. */
const ENDINGS = ['conv.i8', 'pop  ldarg 1', 'ldarg 1'];

/** CI takes one mix of this many. ILMESH_SEEDS takes them all. */
const STRIDE = process.env.ILMESH_SEEDS ? 1 : 29;

test('any mix of operands is refused by the verifier, or compiles to valid wasm', () => {
  const faults = new Faults();
  let count = 0;
  let compiled = 0;
  for (const instruction of instructions()) {
    const mixes = /^(stelem|cpblk|initblk)/.test(instruction[0]) ? mixesOf(3) : [...mixesOf(1), ...mixesOf(2)];
    for (const mix of mixes.filter(() => count++ % STRIDE === 0)) {
      faults.attempt(`${mix} ${instruction[0]} ${instruction[1]?.name ?? ''}`, () => {
        const methods = ENDINGS.values().map((ending) => methodOf(mix, instruction, ending));
        const method = methods.find((each) => isAccepted(vm, each));
        if (method) compiled += compile(vm, method, { isHot: compiled % 2 === 0, isDistributed: compiled % 3 === 0 });
      });
    }
  }
  expect(faults.text).toBe('');
  expect(compiled).toBeGreaterThan(count / STRIDE / 10);
});
