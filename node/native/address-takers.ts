// Finds the methods that make pointers for native code. A pointer inside a struct or a buffer would not be translated on
// its way to the origin, so such a method runs on the origin as a whole. For any other, only the native call itself goes there.

import { unmanagedCallOf } from '../../src/ir/import/native-calls.ts';
import { ElementType } from '../../src/metadata/flags.ts';
import type { Instruction } from '../../src/metadata/il-body.ts';
import { isShippable, isSpan } from '../../src/rewrite/stubs.ts';
import { methodOfToken } from '../../src/types/binding.ts';
import { attempt } from '../../src/types/errors.ts';
import type { Method } from '../../src/types/members.ts';
import type { Type } from '../../src/types/type.ts';

function mayHoldAddress(type: Type): boolean {
  if (type.kind === 'pointer' || type.kind === 'byRef' || type.isByRefLike) return true;
  if (type.code === ElementType.nativeInt || type.code === ElementType.nativeUnsigned) return true;
  return type.isValueType && !type.isPrimitive && type.instanceFields.some((field) => mayHoldAddress(field.type));
}

const takesAddress = ({ name }: Instruction, index: number, all: readonly Instruction[]): boolean =>
  name === 'localloc' ||
  name === 'conv.u' ||
  (name === 'conv.i' && /^ld(loca|arga|elema|flda)/.test(all[index - 1]?.name));

export class AddressTakers {
  private readonly runsAnywhere: (method: Method) => boolean;
  private readonly passers = new Map<Method, boolean>();

  /** `runsAnywhere` is asked about P/Invokes. */
  constructor(runsAnywhere: (method: Method) => boolean) {
    this.runsAnywhere = runsAnywhere;
  }

  has(method: Method): boolean {
    const { definition, name } = method;
    if (!definition || definition.assembly.isFramework || name === '.cctor') return false;
    const isOne = (): boolean =>
      (definition.body?.instructions.some(takesAddress) || method.signature.parameters.some(isSpan)) &&
      isShippable(method) &&
      this.passesAddresses(method);
    // What is wrong with it will be reported when it runs.
    return attempt(isOne) === true;
  }

  /** Whether it may hand an address to native code, by itself or through the methods that it calls directly. */
  private passesAddresses(method: Method): boolean {
    const known = this.passers.get(method);
    if (known !== undefined) return known;
    this.passers.set(method, false);
    const passes = (instruction: Instruction): boolean => attempt(() => this.isPassing(method, instruction)) === true;
    const answer = method.definition?.body?.instructions.some(passes) ?? false;
    this.passers.set(method, answer);
    return answer;
  }

  private isPassing(method: Method, { name, operand }: Instruction): boolean {
    if (name === 'calli')
      return unmanagedCallOf(method, operand)?.signature.parameters.slice(1).some(mayHoldAddress) ?? false;
    if (name !== 'call' && name !== 'callvirt' && name !== 'newobj') return false;
    const callee = methodOfToken(method, operand as number);
    const { definition, owner, signature } = callee;
    if (!definition || definition.assembly.isFramework || !signature.parameters.some(mayHoldAddress)) return false;
    if (definition.nativeImport) return !this.runsAnywhere(callee);
    if (owner.isDelegate)
      return (
        owner.definition?.attribute('System.Runtime.InteropServices.UnmanagedFunctionPointerAttribute') !== undefined
      );
    // It is read over its own generic parameters, since each instantiation might lead to a new one.
    return this.passesAddresses(owner.system.typeOf(definition.owner).methodOf(definition));
  }
}
