// The IL that converts one parameter, for the stubs of calls and of callbacks alike.

import { readPointer } from '../../runtime/memory.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { sizeOf } from '../../types/layout.ts';
import type { Method } from '../../types/members.ts';
import { type NativeForm, POINTER_SIZED } from '../../types/native-layout.ts';
import { Form } from '../../types/object-layout.ts';
import { typeOfName } from '../../types/type-names.ts';
import { contentsFromNative, contentsToNative, destroy, fromNative, toNative } from './conversions.ts';
import { customMarshalerOf } from './custom-marshalers.ts';
import type { Declaration } from './declarations.ts';
import type { Crossing } from './parameters.ts';
import { type Ops, ops, type StubBuilder } from './stub-builder.ts';

/** `managed` and `native` load addresses. `count` loads the length of an array that native code has made. */
export interface Converter {
  readonly form: NativeForm;
  toNative(managed: Ops, native: Ops): Ops;
  fromNative(managed: Ops, native: Ops, count: Ops): Ops;
  /** For an object that was passed by value, and whose contents come back. */
  refill(managed: Ops, native: Ops): Ops;
  /** The same in a callback. */
  refillNative(managed: Ops, native: Ops): Ops;
  destroy(native: Ops, count: Ops): Ops;
}

const CUSTOM_MARSHALER = 'System.Runtime.InteropServices.ICustomMarshaler';

function customConverter(stub: StubBuilder, { assembly }: Declaration, { marshalAs }: Crossing): Converter {
  const { typeName = '', cookie = '' } = marshalAs.custom ?? {};
  const type = typeOfName({ assembly, typeArguments: [], methodArguments: [] }, typeName);
  const marshaler = stub.local(stub.vm.system.core(CUSTOM_MARSHALER));
  const find = stub.host(stub.vm.system.object, [], (vm) => customMarshalerOf(vm, type, cookie));
  stub.add('prepare', ops`call ${find}  stloc ${marshaler}`);
  const using = (name: string, value: Ops): Ops =>
    ops`ldloc ${marshaler}  ${value}  callvirt ${stub.core(CUSTOM_MARSHALER, name)}`;
  const object = (managed: Ops): Ops => ops`${managed}  ldind.ref`;
  const pointer = (native: Ops): Ops => ops`${native}  ldind.i`;
  return {
    form: { kind: 'callback', ...POINTER_SIZED },
    toNative: (managed, native) =>
      stub.when(object(managed), ops`${native}  ${using('MarshalManagedToNative', object(managed))}  stind.i`),
    fromNative: (managed, native) =>
      ops`${managed}  ldnull  stind.ref
        ${stub.when(pointer(native), ops`${managed}  ${using('MarshalNativeToManaged', pointer(native))}  stind.ref`)}`,
    refill: (_, native) => stub.when(pointer(native), ops`${using('MarshalNativeToManaged', pointer(native))}  pop`),
    refillNative: () => [],
    destroy: (native) => stub.when(pointer(native), using('CleanUpNativeData', pointer(native))),
  };
}

function formConverter(
  stub: StubBuilder,
  { valueType, isIn, isByRef }: Crossing,
  form: NativeForm,
  isCall: boolean,
): Converter {
  const { system } = stub.vm;
  const host = (run: (vm: Vm, managed: number, native: number, count: bigint) => Steps): Method =>
    stub.host(system.void, [system.byRef(valueType), system.nativeInt, system.core('System.Int64')], run);
  const using = (run: Parameters<typeof host>[0], managed: Ops, native: Ops, count = ops`ldc.i4 1`): Ops =>
    ops`${managed}  ${native}  ${count}  conv.i8  call ${host(run)}`;
  const checked = (count: bigint): number => {
    if (count < 0n) throw new ManagedError('System.OverflowException');
    return Number(count);
  };
  /** Runs `work` on the object and what native code has of it, if neither is null. */
  const onContents = (work: (vm: Vm, object: number, pointer: number) => Steps) =>
    function* (vm: Vm, managed: number, native: number): Steps {
      const [object, pointer] = [vm.memory.pointer(managed), readPointer(vm.memory.slice(native, form.size), 0)];
      if (object !== 0 && pointer !== 0) yield* work(vm, object, pointer);
    };
  const hasContents = ['arrayPointer', 'objectPointer', 'builderPointer'].includes(form.kind);
  return {
    form,
    toNative: (managed, native) =>
      using(
        function* (vm, value, to) {
          const bytes = Buffer.alloc(form.size);
          yield* vm.openRange(value, sizeOf(valueType), Form.unreadable);
          yield* toNative(vm, form, value, bytes, isIn || isByRef || !isCall);
          vm.memory.bytes.set(bytes, to);
        },
        managed,
        native,
      ),
    fromNative: (managed, native, count) =>
      using(
        (vm, value, from, length) =>
          fromNative(vm, form, valueType, value, Buffer.from(vm.memory.slice(from, form.size)), checked(length)),
        managed,
        native,
        count,
      ),
    refill: (managed, native) =>
      hasContents
        ? using(
            onContents((vm, object, pointer) => contentsFromNative(vm, form, object, pointer)),
            managed,
            native,
          )
        : [],
    refillNative: (managed, native) =>
      hasContents
        ? using(
            onContents(function* (vm, object, pointer) {
              const bytes = yield* contentsToNative(vm, form, object);
              const width = form.kind === 'builderPointer' && form.isWide ? 2 : 1;
              const textEnd = form.kind === 'builderPointer' ? bytes.findLastIndex(Boolean) : undefined;
              yield* vm.writeBytes(
                pointer,
                textEnd === undefined ? bytes : bytes.subarray(0, (Math.floor(textEnd / width) + 2) * width),
              );
            }),
            managed,
            native,
          )
        : [],
    destroy: (native, count) =>
      using(
        (vm, _, from, length) => destroy(vm, form, Buffer.from(vm.memory.slice(from, form.size)), Number(length)),
        ops`ldnull`,
        native,
        count,
      ),
  };
}

/** Undefined for what needs no conversion, and for handles. `isCall` is false in a callback. */
export function converterOf(
  stub: StubBuilder,
  declaration: Declaration,
  crossing: Crossing,
  isCall: boolean,
): Converter | undefined {
  if (crossing.kind === 'custom') return customConverter(stub, declaration, crossing);
  return crossing.kind === 'converted' ? formConverter(stub, crossing, crossing.form, isCall) : undefined;
}

/** Loads an array's length as its `MarshalAs` gives it. `loadParameter` loads the value of one, by its position. */
export function declaredCount(
  { marshalAs: { count, countIndex } }: Crossing,
  loadParameter: (index: number) => Ops,
): Ops {
  if (countIndex === undefined) return ops`ldc.i4 ${count || 1}`;
  return ops`${loadParameter(countIndex)}  conv.i8  ldc.i4 ${count ?? 0}  conv.i8  add`;
}
