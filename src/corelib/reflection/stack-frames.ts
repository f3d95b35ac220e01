// `StackTrace` and `StackFrame`, and the members that ask who called them.

import { MethodFlags } from '../../metadata/flags.ts';
import { traceOf } from '../../runtime/exceptions.ts';
import { captureFrames, sitesOf } from '../../runtime/stack-traces.ts';
import type { Steps } from '../../runtime/steps.ts';
import { decodeTrace } from '../../runtime/trace-text.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import type { Method } from '../../types/members.ts';
import { ArrayLayout, REFERENCE_SIZE } from '../../types/object-layout.ts';
import { sourcePositionOf } from '../../types/symbols.ts';
import type { MemberTable } from '../members.ts';
import { assemblyObject, methodStub } from './handles.ts';
import { int32Array } from './marshalling.ts';

interface Frame {
  readonly method: Method | undefined;
  readonly offset: number;
  readonly endsEarlierThrow: boolean;
}

const INVOKERS = /^System\.(RuntimeMethodHandle|Reflection\.(MethodBase(Invoker)?|MethodInvoker|RuntimeMethodInfo))$/;

const typicalMethod = (definition: MethodDefinition | undefined): Method | undefined =>
  definition?.assembly.system.typeOf(definition.owner).methodOf(definition);

/** The method that a `StackCrawlMark` means: the one that declared the mark, its caller, or that one's caller. */
export function markedCaller(vm: Vm, mark: number): Method | undefined {
  const methods = sitesOf(captureFrames(vm.compiler)).map(({ method }) => method);
  const declaring = methods.findIndex((method) => method.hasFlag(MethodFlags.crawlsStack));
  const depth = mark === 0 ? 0 : vm.memory.word(mark);
  if (declaring < 0 || depth === 0) return methods[Math.max(declaring, 0)];
  // A call through reflection counts as its caller's.
  return methods.slice(declaring + 1).filter(({ owner }) => !INVOKERS.test(owner.definition?.fullName ?? ''))[
    depth - 1
  ];
}

function* framesOf(vm: Vm, exception: number): Steps<Frame[]> {
  if (exception === 0)
    return sitesOf(captureFrames(vm.compiler)).map(({ method, offset }) => ({
      method,
      offset,
      endsEarlierThrow: false,
    }));
  return (yield* traceOf(vm, exception)).map((frame) => ({ ...frame, method: typicalMethod(frame.definition) }));
}

/** Fills a `StackFrameHelper`, which has an array for each property of a frame. */
function* describeFrames(vm: Vm, helper: number, needsSource: number, exception: number): Steps {
  const { objects, memory, system } = vm;
  const frames = yield* framesOf(vm, exception);
  const handles = objects.vector(system.vector(system.nativeInt), frames.length);
  const endings = objects.vector(system.vector(system.core('System.Boolean')), frames.length);
  for (const [index, { method, endsEarlierThrow }] of frames.entries()) {
    if (method)
      memory.setPointer(handles + ArrayLayout.elements + index * REFERENCE_SIZE, vm.methodIds.numberOf(method));
    memory.bytes[endings + ArrayLayout.elements + index] = Number(endsEarlierThrow);
  }
  const positions = frames.map(({ method, offset }) =>
    needsSource && method?.definition ? sourcePositionOf(method.definition, offset) : undefined,
  );
  const files = positions.map((position) => (position ? objects.string(position.file) : 0));
  const offsets = int32Array(
    vm,
    frames.map(({ offset }) => offset),
  );
  const fields = {
    iFrameCount: frames.length,
    rgMethodHandle: handles,
    rgiOffset: offsets,
    rgiILOffset: offsets,
    rgiLastFrameFromForeignExceptionStackTrace: endings,
    rgFilename: objects.references(system.string, files),
    rgiLineNumber: int32Array(
      vm,
      positions.map((position) => position?.line ?? 0),
    ),
    rgiColumnNumber: int32Array(
      vm,
      positions.map((position) => position?.column ?? 0),
    ),
  };
  for (const [name, value] of Object.entries(fields)) objects.set(helper, name, value);
}

export const STACK_FRAME_MEMBERS: MemberTable = {
  'System.Diagnostics.StackFrameHelper': { 'InitializeSourceInfo(Boolean, Exception)': describeFrames },
  'System.Exception': {
    'GetMethodFromStackTrace(ObjectHandleOnStack, ObjectHandleOnStack)': (vm, trace: number, result: number) => {
      const frames = decodeTrace(vm.system, vm.memory.text(vm.memory.pointer(trace)));
      const method = typicalMethod(frames.find(({ definition }) => definition)?.definition);
      if (method) vm.memory.setPointer(result, methodStub(vm, method));
    },
  },
  'System.Reflection.Assembly': {
    'GetExecutingAssemblyNative(StackCrawlMarkHandle, ObjectHandleOnStack)': (vm, mark: number, result: number) =>
      vm.memory.setPointer(result, assemblyObject(vm, markedCaller(vm, mark)?.assembly ?? vm.system.coreLibrary)),
  },
  'System.Reflection.MethodBase': {
    'GetCurrentMethod(StackCrawlMarkHandle)': (vm, mark: number) => {
      const method = markedCaller(vm, mark);
      return typicalMethod(method?.definition) ?? method;
    },
  },
};
