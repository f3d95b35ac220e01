// An exception's `_stackTrace` holds its trace in the form of `runtime/trace-text.ts`.

import { createException, traceOf } from '../runtime/exceptions.ts';
import { captureFrames, formatSites, sitesOf } from '../runtime/stack-traces.ts';
import { formatTrace } from '../runtime/trace-text.ts';
import { ManagedError } from '../types/errors.ts';
import { Form } from '../types/object-layout.ts';
import { always, type MemberTable } from './members.ts';

/** By `ExceptionMessageKind`, from 1. */
const RUNTIME_MESSAGES = [
  'Thread was being aborted.',
  'Thread was interrupted from a waiting state.',
  'Insufficient memory to continue the execution of the program.',
];

/** By `HResult`. */
const LOAD_FAILURES = new Map([
  [0x8007_0002, 'The system cannot find the file specified.\n'],
  [0x8007_000b, 'An attempt was made to load a program with an incorrect format.\n'],
  [0x8013_1621, 'Could not find or load a specific file. (0x80131621)'],
]);

/** The common `HResult`s. Any other is a `COMException`. */
const RESULT_CLASSES = new Map([
  [0x8000_4001, 'System.NotImplementedException'],
  [0x8000_4002, 'System.InvalidCastException'],
  [0x8000_4003, 'System.NullReferenceException'],
  [0x8007_0002, 'System.IO.FileNotFoundException'],
  [0x8007_0003, 'System.IO.DirectoryNotFoundException'],
  [0x8007_0005, 'System.UnauthorizedAccessException'],
  [0x8007_000b, 'System.BadImageFormatException'],
  [0x8007_000e, 'System.OutOfMemoryException'],
  [0x8007_0057, 'System.ArgumentException'],
  [0x8013_1509, 'System.InvalidOperationException'],
  [0x8013_1515, 'System.NotSupportedException'],
  [0x8013_1620, 'System.IO.IOException'],
]);

export const EXCEPTION_MEMBERS: MemberTable = {
  'System.Exception': {
    'GetStackTrace()': function* (vm, exception: number) {
      return formatTrace(yield* traceOf(vm, exception)).join('\n');
    },
    'GetFrozenStackTrace(ObjectHandleOnStack, ObjectHandleOnStack)': function* (vm, exception: number, result: number) {
      yield* vm.openObject(vm.memory.pointer(exception), Form.unreadable);
      vm.memory.setPointer(result, vm.objects.get(vm.memory.pointer(exception), '_stackTrace'));
    },
    'PrepareForForeignExceptionRaise()': (vm) => {
      vm.scheduler.current.continuesTrace = true;
    },
    'IsImmutableAgileException(Exception)': always(false),
    'GetMessageFromNativeResources(ExceptionMessageKind)': (_, kind: number) => RUNTIME_MESSAGES[kind - 1],
  },
  'System.IO.FileLoadException': {
    'FormatFileLoadExceptionMessage(String, Int32)': (vm, file: number, result: number) =>
      `Could not load file or assembly '${file ? vm.memory.text(file) : ''}'. ${LOAD_FAILURES.get(result >>> 0) ?? `(0x${(result >>> 0).toString(16).toUpperCase()})`}`,
  },
  'System.Runtime.InteropServices.Marshal': {
    'GetExceptionForHRInternal(Int32, IntPtr)': function* (vm, result: number) {
      const name = RESULT_CLASSES.get(result >>> 0) ?? 'System.Runtime.InteropServices.COMException';
      const exception = yield* createException(vm, new ManagedError(name));
      vm.objects.set(exception, '_HResult', result);
      return exception;
    },
  },
  'System.Environment': {
    'get_StackTrace()': (vm) =>
      ['   at System.Environment.get_StackTrace()', ...formatSites(sitesOf(captureFrames(vm.compiler)))].join('\n'),
  },
};
