// Assembly names as the library passes them: `AssemblyName`, and the `NativeAssemblyNameParts` struct.

import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { fieldNamed } from '../../types/binding.ts';
import { offsetOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import { utf16At } from './marshalling.ts';

export interface NameParts {
  readonly name: string;
  readonly culture: string;
  /** A part that was not given is `ANY_VERSION`. */
  readonly version: readonly number[];
  readonly publicKey: Buffer;
  readonly flags: number;
}

export const ANY_VERSION = 0xffff;

export function readNameParts(vm: Vm, address: number): NameParts {
  const { memory } = vm;
  const type = vm.system.core('System.Reflection.NativeAssemblyNameParts');
  const at = (field: string): number => address + offsetOf(fieldNamed(type, field));
  return {
    name: utf16At(vm, memory.pointer(at('_pName'))),
    culture: utf16At(vm, memory.pointer(at('_pCultureName'))),
    version: ['_major', '_minor', '_build', '_revision'].map((field) => memory.read('u16', at(field))),
    publicKey: Buffer.from(
      memory.slice(memory.pointer(at('_pPublicKeyOrToken')), memory.word(at('_cbPublicKeyOrToken'))),
    ),
    flags: memory.word(at('_flags')),
  };
}

function* construct(vm: Vm, key: string, argument: number): Steps<number> {
  const type = vm.system.core('System.Reflection.AssemblyName');
  const object = vm.objects.create(type);
  yield* call(methodNamed(type, key), object, argument);
  return object;
}

export const parseAssemblyName = (vm: Vm, displayName: string): Steps<number> =>
  construct(vm, '.ctor(String)', vm.objects.string(displayName));

export const assemblyNameOfParts = (vm: Vm, address: number): Steps<number> =>
  construct(vm, '.ctor(NativeAssemblyNameParts*)', address);

/** As .NET's binder spells a request: with a culture and a key, even if it was given none. */
export function* displayNameOf(vm: Vm, name: number): Steps<string> {
  const fullName = vm.memory.text(yield* call(methodNamed(vm.tables.typeOf(name), 'get_FullName'), name));
  const [, start, key = ', PublicKeyToken=null'] = /^(.*?)(, PublicKeyToken=.*)?$/s.exec(fullName) as string[];
  return start + (start.includes(', Culture=') ? '' : ', Culture=neutral') + key;
}
