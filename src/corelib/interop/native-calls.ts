// Gives their bodies to a program's P/Invokes, and to the methods that stand for its other ways into native code.

import { il, loadArguments, type MethodCode } from '../../ir/assembler.ts';
import { constant, operate } from '../../ir/expressions.ts';
import { isNativeStub, NativeStub } from '../../ir/import/native-calls.ts';
import { scalar } from '../../ir/import/values.ts';
import type { PureFunction } from '../../ir/nodes.ts';
import { MethodFlags } from '../../metadata/flags.ts';
import { Stop } from '../../native/gate-code.ts';
import { ORIGIN } from '../../runtime/cluster.ts';
import { code, expand, type Implementation } from '../../runtime/implementations.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { attempt, ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import type { Placement } from './abi.ts';
import { type Callee, callStub } from './call-stubs.ts';
import { type Declaration, declarationOfDelegate, declarationOfImport, declarationOfPointer } from './declarations.ts';
import { bindImport } from './libraries.ts';
import { nativeClusters, nativeSide } from './native-side.ts';
import { areOpen, keepingCall, openAll, sharedObjectsOfCall } from './shared-arguments.ts';
import { address, type Ops, ops, StubBuilder } from './stub-builder.ts';

const gateCalls = new WeakMap<Vm, PureFunction>();

/** Compiled code calls the gate itself, and goes through the host only for a callback. */
function enterDirectly(stub: StubBuilder, label: number): Ops {
  const { vm, method } = stub;
  const { gate, callbacks } = nativeSide(vm);
  const pure = gateCalls.getOrInsert(vm, { name: 'native call', run: gate.call });
  const enter = vm.environment.define(
    method.thunk('enter gate', vm.system.int32, []),
    expand((builder) => {
      const stop = builder.code.addVariable('f64');
      builder.emit({
        kind: 'call',
        target: { kind: 'pure', pure },
        operands: [constant('f64', label)],
        results: [stop],
        effect: 'any',
        ending: 'returns',
        site: builder.site,
      });
      return scalar(operate('i32.trunc_sat_f64_s', stop));
    }),
  );
  const stop = stub.local(vm.system.int32);
  const serve = stub.host(vm.system.void, [vm.system.int32], (_, first: number) => callbacks.serve(label, first));
  return stub.when(ops`call ${enter}  dup  stloc ${stop}`, ops`ldloc ${stop}  call ${serve}`);
}

function enterAmongNodes(stub: StubBuilder, label: number, placement: Placement): Ops {
  const { vm } = stub;
  const { gate, callbacks } = nativeSide(vm);
  const cluster = nativeClusters.get(vm);
  function* finish(stop: number, objects: ReadonlySet<number>): Steps {
    yield* callbacks.serve(label, stop, () => openAll(vm, objects));
    cluster?.noteFloor(gate.pages.floor);
  }
  function* openAndCall(objects: ReadonlySet<number>): Steps {
    vm.scheduler.currentRoots.push(...objects);
    yield* keepingCall(vm, openAll(vm, objects));
    yield* finish(gate.call(label), objects);
  }
  const enter = stub.host(vm.system.void, [], () => {
    const objects = sharedObjectsOfCall(vm, placement);
    if (!areOpen(vm, objects)) return openAndCall(objects);
    const stop = gate.call(label);
    cluster?.noteFloor(gate.pages.floor);
    return stop === Stop.returned ? undefined : finish(stop, objects);
  });
  return ops`call ${enter}`;
}

function calleeOf(stub: StubBuilder, title: string, target: Ops): Callee {
  const label = nativeSide(stub.vm).gate.text(title);
  return {
    target,
    enter: (placement) =>
      stub.vm.cluster.isDistributed ? enterAmongNodes(stub, label, placement) : enterDirectly(stub, label),
  };
}

/** The function is looked for at the first call, and again at each call until it is found. */
function importedCallee(stub: StubBuilder, definition: MethodDefinition): Callee {
  const { memory, native, system } = stub.vm;
  const cell = native.permanent(8);
  const bind = stub.host(system.void, [], function* (vm) {
    memory.write('i64', cell, yield* bindImport(vm, stub.method));
  });
  const bound = ops`${address(cell)}  ldind.i`;
  const target = ops`${stub.when(ops`${bound}  ldc.i4 0  conv.i  ceq`, ops`call ${bind}`)}  ${bound}`;
  const { entryPoint, library } = definition.nativeImport as { library: string; entryPoint: string };
  return calleeOf(stub, `${entryPoint} in ${library}`, target);
}

function describe(stub: StubBuilder): [Declaration, Callee] {
  const { method, vm } = stub;
  if (method.definition) return [declarationOfImport(method), importedCallee(stub, method.definition)];
  if (method.name === NativeStub.delegateCall) {
    const declaration = declarationOfDelegate(method.owner);
    const target = ops`ldarg 0  unbox.any ${vm.system.core('System.Int64')}`;
    return [declaration, calleeOf(stub, `a function that was called as ${declaration.name}`, target)];
  }
  const fail = ops`newobj ${stub.core('System.NullReferenceException', '.ctor()')}  throw`;
  const target = ops`${stub.when(ops`ldarg 0  ldc.i4 0  conv.i  ceq`, fail)}  ldarg 0`;
  return [declarationOfPointer(method), calleeOf(stub, 'a function that was called through a pointer', target)];
}

/** What is wrong with a declaration is thrown when it is called. */
function stubCode(method: Method, vm: Vm): MethodCode {
  const body = attempt(() => {
    const remote = nativeClusters.get(vm)?.stubAtOrigin(method);
    if (remote) return il`${loadArguments(0, method.argumentTypes.length)}  call ${remote}  ret`;
    const stub = new StubBuilder(vm, method);
    return callStub(stub, ...describe(stub));
  });
  if (!(body instanceof ManagedError)) return body;
  const fail = vm.environment.define(method.thunk('cannot be marshalled', method.signature.returnType, []), () => {
    throw body;
  });
  return il`call ${fail}  ret`;
}

export function pointerToMethod(vm: Vm, method: Method): number | Steps<number> {
  const cluster = vm.cluster.self === ORIGIN ? undefined : nativeClusters.get(vm);
  return cluster?.pointerAtOrigin(method) ?? nativeSide(vm).callbacks.pointerToMethod(method);
}

/** For a method that is not the framework's. */
export function nativeImplementationOf(method: Method): Implementation | undefined {
  if (!method.hasFlag(MethodFlags.platformInvoke) && !isNativeStub(method)) return undefined;
  const { wrapped } = method;
  return wrapped ? (vm) => pointerToMethod(vm, wrapped) : code(stubCode);
}
