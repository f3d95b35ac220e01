import { il } from '../ir/assembler.ts';
import { code } from '../runtime/implementations.ts';
import { enterQuickly, exitQuickly, tryEnterQuickly } from '../runtime/quick-locks.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';
import type { MemberTable } from './members.ts';

const held = (vm: Vm, handle: number): number => vm.memory.pointer(handle);

export const MONITOR_MEMBERS: MemberTable = {
  'System.Threading.Monitor': {
    'Enter(Object)': enterQuickly,
    'Enter(Object, Boolean&)': code(
      ({ owner }) => il`
        ldarg 1  ldind.u1  brfalse enter  call ${methodNamed(owner, 'ThrowLockTakenException')}
        enter: ldarg 0  call ${methodNamed(owner, 'Enter(Object)')}  ldarg 1  ldc.i4 1  stind.i1  ret`,
    ),
    'Exit(Object)': exitQuickly,
    'TryEnter_FastPath_WithTimeout(Object, Int32)': tryEnterQuickly,
    'TryEnter_Slowpath(ObjectHandleOnStack, Int32)': (vm, handle: number, timeoutMs: number) =>
      vm.monitors.operate('enter', held(vm, handle), timeoutMs),
    'IsEnteredNative(Object)': (vm, object: number) => vm.monitors.operate('isEntered', object, 0),
    'Wait(ObjectHandleOnStack, Int32)': (vm, handle: number, timeoutMs: number) =>
      vm.monitors.operate('wait', held(vm, handle), timeoutMs),
    'Pulse(ObjectHandleOnStack)': (vm, handle: number) => vm.monitors.operate('pulse', held(vm, handle), 0),
    'PulseAll(ObjectHandleOnStack)': (vm, handle: number) => vm.monitors.operate('pulseAll', held(vm, handle), 0),
    'GetLockContentionCount()': (vm) => vm.monitors.contentions,
  },
};
