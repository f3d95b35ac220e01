// `NativeLibrary`. No library can be loaded, and code that only tries for one goes on without it.

import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import type { MemberTable } from '../members.ts';

function refuse(vm: Vm, name: number, throws: number): number {
  if (!throws) return 0;
  throw new ManagedError(
    'System.DllNotFoundException',
    `Unable to load shared library '${vm.memory.text(name)}': ilmesh runs managed code only.`,
  );
}

export const NATIVE_LIBRARY_MEMBERS: MemberTable = {
  'System.Runtime.InteropServices.NativeLibrary': {
    'LoadFromPath(String, Boolean)': refuse,
    'LoadByName(String, QCallAssembly, Boolean, UInt32, Boolean)': (vm, name: number, ...rest: number[]) =>
      refuse(vm, name, rest[rest.length - 1]),
  },
};
