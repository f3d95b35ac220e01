// An exception's `_stackTrace` holds the text of its trace, which `runtime/exceptions.ts` writes.

import { il } from '../ir/assembler.ts';
import { code } from '../runtime/implementations.ts';
import { captureFrames, formatSites, sitesOf } from '../runtime/stack-traces.ts';
import { fieldNamed } from '../types/binding.ts';
import { Form } from '../types/object-layout.ts';
import { always, type MemberTable } from './members.ts';

/** By `ExceptionMessageKind`, from 1. */
const RUNTIME_MESSAGES = [
  'Thread was being aborted.',
  'Thread was interrupted from a waiting state.',
  'Insufficient memory to continue the execution of the program.',
];

export const EXCEPTION_MEMBERS: MemberTable = {
  'System.Exception': {
    'GetStackTrace()': code(
      ({ owner }) => il`ldarg 0  ldfld ${fieldNamed(owner, '_stackTrace')}  castclass ${owner.system.string}  ret`,
    ),
    'GetFrozenStackTrace(ObjectHandleOnStack, ObjectHandleOnStack)': function* (vm, exception: number, result: number) {
      yield* vm.openObject(vm.memory.word(exception), Form.unreadable);
      vm.memory.setPointer(result, vm.objects.get(vm.memory.word(exception), '_stackTrace'));
    },
    'PrepareForForeignExceptionRaise()': (vm) => {
      vm.scheduler.current.continuesTrace = true;
    },
    'IsImmutableAgileException(Exception)': always(false),
    'GetMessageFromNativeResources(ExceptionMessageKind)': (_, kind: number) => RUNTIME_MESSAGES[kind - 1],
  },
  'System.Environment': {
    'get_StackTrace()': (vm) =>
      ['   at System.Environment.get_StackTrace()', ...formatSites(sitesOf(captureFrames(vm.compiler)))].join('\n'),
  },
};
