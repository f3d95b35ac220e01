// Sends native calls to the origin, where the libraries' state is. The arguments travel as those of any shipped call,
// and are marshalled there. A function that keeps no state is called wherever its caller runs.

import { type NativeCluster, nativeClusters, nativeSide } from '../../src/corelib/interop/native-side.ts';
import { isKnownToBeStateless } from '../../src/corelib/interop/stateless.ts';
import { il, loadArguments, type MethodCode } from '../../src/ir/assembler.ts';
import { isNativeStub } from '../../src/ir/import/native-calls.ts';
import { stubCode } from '../../src/rewrite/stubs.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import { code, type Implementation } from '../../src/runtime/implementations.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Method } from '../../src/types/members.ts';
import { methodName } from '../../src/types/names.ts';
import { CallFrame, type WireArgument, type WireResults } from '../call-frames.ts';
import type { ParcelContext, Unpacker } from '../heap/parcels.ts';
import type { Answer, Procedure, Procedures } from '../procedures.ts';
import type { NativeCallCount } from '../report-format.ts';
import { ownBody } from '../shipping.ts';
import type { Placement } from '../work/placement.ts';
import { AddressTakers } from './address-takers.ts';
import { LibraryFiles } from './library-files.ts';
import type { OriginMemory } from './origin-memory.ts';

/** `errno`, and its copy after the last P/Invoke. */
type Errors = readonly [system: number, lastInvoke: number];

const CALL: Procedure<readonly [key: string, WireArgument[], Errors], readonly [WireResults, Errors]> = 'nativeCall';
const POINTER: Procedure<string, number> = 'nativePointer';

/** The framework's ways to libraries, their handles and their function pointers. */
const AT_ORIGIN: Readonly<Record<string, RegExp>> = {
  'System.Runtime.InteropServices.NativeLibrary':
    /^((Try)?(Load|GetExport)|Free|SetDllImportResolver|GetMainProgramHandle)$/,
  'System.Runtime.InteropServices.Marshal':
    /^(GetDelegateForFunctionPointerInternal|GetFunctionPointerForDelegateInternal|Prelink)$/,
};

/** These may store a pointer or a handle in a library's memory, or read one. There it must be the origin's. */
const POINTER_ACCESSORS = /^(WriteIntPtr|ReadIntPtr|StructureToPtr|PtrToStructure)$/;

function titleOf(method: Method): string {
  const imported = method.definition?.nativeImport;
  if (imported) return `${imported.entryPoint} in ${imported.library}`;
  return method.owner.kind === 'functionPointer' ? 'a function pointer' : methodName(method);
}

export class NativeCalls implements NativeCluster {
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly procedures: Procedures;
  private readonly placement: Placement;
  private readonly memory: OriginMemory;
  private readonly files: LibraryFiles;
  private readonly addressTakers = new AddressTakers((method) => this.runsAnywhere(method));
  private readonly pointers = new Map<Method, number>();
  private readonly sent = new Map<Method, { count: number; waitMs: number }>();

  constructor(context: ParcelContext, procedures: Procedures, placement: Placement, memory: OriginMemory) {
    const { vm, names } = context;
    this.vm = vm;
    this.context = context;
    this.procedures = procedures;
    this.placement = placement;
    this.memory = memory;
    this.files = new LibraryFiles(context, procedures);
    nativeClusters.set(vm, this);
    procedures.define(CALL, ([key, args, errors], unpacker) => this.serve(names.methodAt(key), args, errors, unpacker));
    procedures.define(POINTER, (key) => {
      const pointer = nativeSide(vm).callbacks.pointerToMethod(names.methodAt(key));
      return { write: () => pointer };
    });
  }

  /** The calls that this node has sent to the origin. */
  get counts(): NativeCallCount[] | undefined {
    if (this.sent.size === 0) return undefined;
    return Array.from(this.sent, ([method, figures]) => ({ name: titleOf(method), ...figures }));
  }

  /** For a method with IL that must run on the origin. */
  implementationOf(method: Method): Implementation | undefined {
    const { definition, name, argumentTypes } = method;
    if (this.vm.cluster.self === ORIGIN || !definition || definition.codeSize === 0) return undefined;
    if (
      method.owner.is('System.Runtime.InteropServices.Marshal') &&
      POINTER_ACCESSORS.test(name) &&
      argumentTypes.includes(this.vm.system.nativeInt)
    )
      return code(() => this.byOwnerOfMemory(method));
    const isBound = definition.assembly.isFramework
      ? AT_ORIGIN[definition.owner.fullName]?.test(name)
      : this.addressTakers.has(method);
    return isBound
      ? code(() => il`${loadArguments(0, argumentTypes.length)}  call ${this.stubFor(method)}  ret`)
      : undefined;
  }

  stubAtOrigin(method: Method): Method | undefined {
    return this.vm.cluster.self === ORIGIN || this.runsAnywhere(method) ? undefined : this.stubFor(method);
  }

  *pointerAtOrigin(method: Method): Steps<number> {
    const write = (): string => this.context.names.keyOf(method);
    const pointer =
      this.pointers.get(method) ?? (yield* this.procedures.call(ORIGIN, POINTER, write, (reply) => reply));
    this.pointers.set(method, pointer);
    return pointer;
  }

  libraryFromOrigin(method: Method): Steps<string> {
    return this.files.obtain(method);
  }

  noteFloor(floor: number): void {
    this.memory.noteFloor(floor);
  }

  /** A function pointer is the origin's, so a call that takes one is made there. */
  private runsAnywhere(method: Method): boolean {
    const imported = method.definition?.nativeImport;
    const { parameters } = method.signature;
    if (!imported || parameters.some((type) => type.isDelegate || type.kind === 'functionPointer')) return false;
    const { library, entryPoint } = imported;
    const venue = this.placement.venueOfNativeCall({ library, entryPoint, assembly: method.assembly.name });
    return venue ? venue === 'anywhere' : isKnownToBeStateless(library, entryPoint);
  }

  /** Runs the method on the origin if its first pointer is into a library's memory. */
  private byOwnerOfMemory(method: Method): MethodCode {
    const { environment, system } = this.vm;
    const { argumentTypes } = method;
    const args = loadArguments(0, argumentTypes.length);
    const isOrigins = environment.define(
      method.thunk('is in library', system.int32, [system.nativeInt]),
      (_, address: number) => this.memory.holds(address),
    );
    return il`
      ldarg ${argumentTypes.indexOf(system.nativeInt)}  call ${isOrigins}  brtrue away
      ${args}  call ${ownBody(this.vm, method)}  ret
      away: ${args}  call ${this.stubFor(method)}  ret`;
  }

  private stubFor(method: Method): Method {
    const { environment, system } = this.vm;
    const { argumentTypes, signature } = method;
    const send = environment.define(
      method.thunk('send to origin', system.void, [system.int32, system.nativeInt]),
      (_, _node: number, frame: number) => this.ship(method, frame),
    );
    const stub = environment.define(
      method.thunk('stub for origin', signature.returnType, [system.int32, ...argumentTypes]),
      code(() => stubCode(method, send)),
    );
    return environment.define(
      method.thunk('at origin', signature.returnType, argumentTypes),
      code(() => il`ldc.i4 ${ORIGIN}  ${loadArguments(0, argumentTypes.length)}  call ${stub}  ret`),
    );
  }

  private *ship(method: Method, address: number): Steps {
    const thread = this.vm.scheduler.current;
    const frame = new CallFrame(this.context, method, address);
    const figures = this.sent.getOrInsert(method, { count: 0, waitMs: 0 });
    const startMs = performance.now();
    figures.count++;
    yield* this.procedures.call(
      ORIGIN,
      CALL,
      (packer) =>
        [
          this.context.names.keyOf(method),
          frame.packArguments(packer),
          [thread.systemError, thread.lastInvokeError],
        ] as const,
      (reply, unpacker) => {
        figures.waitMs += performance.now() - startMs;
        if (!reply) return;
        [thread.systemError, thread.lastInvokeError] = reply[1];
        frame.unpackResults(reply[0], unpacker);
      },
      { repeatsFrame: !isNativeStub(method) },
    );
  }

  private *serve(
    method: Method,
    args: readonly WireArgument[],
    errors: Errors,
    unpacker: Unpacker,
  ): Steps<Answer<readonly [WireResults, Errors]>> {
    const thread = this.vm.scheduler.current;
    [thread.systemError, thread.lastInvokeError] = errors;
    const frame = CallFrame.open(this.context, method, args, unpacker);
    const exception = yield* frame.run();
    return { exception, write: (packer) => [frame.packResults(packer), [thread.systemError, thread.lastInvokeError]] };
  }
}
