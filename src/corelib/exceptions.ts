// An exception's `_stackTrace` holds its trace in the form of `runtime/trace-text.ts`.

import { traceOf } from '../runtime/exceptions.ts';
import { captureFrames, formatSites, sitesOf } from '../runtime/stack-traces.ts';
import { formatTrace } from '../runtime/trace-text.ts';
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
    'GetStackTrace()': function* (vm, exception: number) {
      return formatTrace(yield* traceOf(vm, exception)).join('\n');
    },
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
