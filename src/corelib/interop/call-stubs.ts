// The IL of a call to native code. It converts the arguments, writes them where the gate will find them, and converts
// the results. Objects never move, so an array or a `ref` of blittable values is passed by its own address.

import type { MethodCode } from '../../ir/assembler.ts';
import { TypeFlags } from '../../metadata/flags.ts';
import { CALL, Gate, MAX_STACK_ARGUMENT_BYTES, Registers } from '../../native/layout.ts';
import { fieldNamed } from '../../types/binding.ts';
import { unsupported } from '../../types/errors.ts';
import { defaultConstructor } from '../../types/lookup.ts';
import { As } from '../../types/marshal-as.ts';
import { derivesFrom, isBlittable } from '../../types/native-layout.ts';
import { elementsOffset, Header, StringLayout } from '../../types/object-layout.ts';
import { ADDRESS, type NativeValue, type Piece, type Placement, place, plainValueOf, valueOfForm } from './abi.ts';
import { type Converter, converterOf, declaredCount } from './converters.ts';
import type { Declaration } from './declarations.ts';
import { type Crossing, cannotMarshal, crossingOf } from './parameters.ts';
import {
  address,
  loadIndirect,
  type Ops,
  ops,
  type StubBuilder,
  storeIndirect,
  storeRegister,
} from './stub-builder.ts';

export interface Callee {
  /** Loads the function's address. */
  readonly target: Ops;
  /** Makes the call that has been written to the gate. */
  enter(placement: Placement): Ops;
}

/** `load` loads a number, or the address of a struct. It must not yield, since the gate is being filled in. */
interface Argument {
  readonly value: NativeValue;
  readonly load: Ops;
}

const INTEROP = 'System.Runtime.InteropServices';
const STATUS: NativeValue = { kind: 'number', storage: 'i32' };

/** Where native code's view of an object starts, if it can use the object itself. */
function pinnedOffset(crossing: Crossing): number | undefined {
  if (crossing.kind !== 'converted' || crossing.isByRef) return undefined;
  const { form, type } = crossing;
  if (form.kind === 'arrayPointer' && isBlittable(form.element)) return elementsOffset(type);
  if (form.kind === 'objectPointer' && isBlittable(form.contents)) return Header.size;
  return form.kind === 'textPointer' && form.isWide ? StringLayout.characters : undefined;
}

class CallStub {
  private readonly stub: StubBuilder;
  private readonly declaration: Declaration;
  private readonly firstArgument: number;

  constructor(stub: StubBuilder, declaration: Declaration) {
    this.stub = stub;
    this.declaration = declaration;
    this.firstArgument = stub.method.argumentTypes.length - declaration.parameters.length;
  }

  build(callee: Callee): MethodCode {
    const { stub, declaration } = this;
    const { system } = stub.vm;
    const crossings = declaration.parameters.map((parameter) => crossingOf(declaration, parameter));
    const returned = crossingOf(declaration, declaration.result);
    const target = stub.local(system.nativeInt);
    stub.add('prepare', ops`${callee.target}  stloc ${target}`);
    const args = crossings.map((crossing, index) => this.argument(crossing, this.firstArgument + index));
    let result = returned.type.isVoid ? undefined : this.result(returned);
    if (declaration.returnsStatus) {
      if (result) args.push({ value: ADDRESS, load: result.load });
      const status = stub.local(system.int32);
      result = { value: STATUS, load: ops`ldloca ${status}` };
      const check = stub.core(`${INTEROP}.Marshal`, 'ThrowExceptionForHR(Int32)');
      stub.add('atOnce', ops`ldloc ${status}  call ${check}`);
    }
    this.call(callee, ops`ldloc ${target}`, args, result);
    return stub.finish();
  }

  /** `result` loads the address to which the native result is written. */
  private call(callee: Callee, target: Ops, args: readonly Argument[], result: Argument | undefined): void {
    const { stub, declaration } = this;
    const placement = place(
      args.map(({ value }) => value),
      result?.value,
    );
    if (placement.stackBytes > MAX_STACK_ARGUMENT_BYTES)
      throw unsupported(`passing ${placement.stackBytes} bytes by value to ${declaration.name}`);
    const add = (code: Ops): void => stub.add('call', code);
    const at = ({ isOnStack, offset }: Piece): string => address((isOnStack ? Gate.stackArguments : CALL) + offset);
    const marshal = (key: string): object => stub.core(`${INTEROP}.Marshal`, key);
    if (declaration.setsLastError) add(ops`ldc.i4 0  call ${marshal('SetLastSystemError')}`);
    for (const [index, { value, load }] of args.entries()) {
      for (const piece of placement.args[index]) {
        if (value.kind === 'number') add(ops`${at(piece)}  ${load}  ${storeRegister(value.storage)}`);
        else add(ops`${at(piece)}  ${load}  ldc.i4 ${piece.start}  add  ldc.i4 ${piece.size}  cpblk`);
      }
    }
    if (result && !placement.result) add(ops`${address(CALL + Registers.integers)}  ${result.load}  conv.u  stind.i`);
    add(
      ops`${address(Gate.target)}  ${target}  stind.i  ${address(Gate.stackBytes)}  ${address(placement.stackBytes)}  stind.i`,
    );
    add(callee.enter(placement));
    for (const piece of placement.result ?? []) {
      const { value, load } = result as Argument;
      if (value.kind === 'number')
        add(ops`${load}  ${at(piece)}  ${loadIndirect(value.storage)}  ${storeIndirect(value.storage)}`);
      else add(ops`${load}  ldc.i4 ${piece.start}  add  ${at(piece)}  ldc.i4 ${piece.size}  cpblk`);
    }
    if (declaration.setsLastError)
      add(ops`call ${marshal('GetLastSystemError')}  call ${marshal('SetLastPInvokeError')}`);
  }

  private keepAlive(value: Ops): void {
    this.stub.add('after', ops`${value}  call ${this.stub.core('System.GC', 'KeepAlive')}`);
  }

  private count(crossing: Crossing): Ops {
    return declaredCount(crossing, (index) => {
      const type = this.declaration.parameters[index]?.type;
      if (!type) throw cannotMarshal(this.declaration, crossing, 'its SizeParamIndex names no parameter');
      return ops`ldarg ${this.firstArgument + index}  ${type.kind === 'byRef' ? ops`ldobj ${type.element}` : ''}`;
    });
  }

  private argument(crossing: Crossing, index: number): Argument {
    const { stub } = this;
    const { type, isByRef } = crossing;
    const own = ops`ldarg ${index}`;
    if (isByRef || type.isReference) this.keepAlive(own);
    const offset = pinnedOffset(crossing);
    if (offset !== undefined) {
      const pointer = stub.local(stub.vm.system.nativeInt);
      stub.add('before', stub.when(own, ops`${own}  conv.u  ldc.i4 ${offset}  add  stloc ${pointer}`));
      return { value: ADDRESS, load: ops`ldloc ${pointer}` };
    }
    if (crossing.kind === 'handle') return this.handle(crossing, index);
    if (crossing.kind === 'handleRef') {
      this.keepAlive(ops`ldarga ${index}  ldfld ${fieldNamed(type, '_wrapper')}`);
      return { value: ADDRESS, load: ops`ldarga ${index}  ldfld ${fieldNamed(type, '_handle')}` };
    }
    const converter = converterOf(stub, this.declaration, crossing, true);
    if (converter) return this.converted(crossing, converter, isByRef ? own : ops`ldarga ${index}`);
    if (isByRef) return { value: ADDRESS, load: ops`${own}  conv.u` };
    if (crossing.marshalAs.as === As.structPointer) return { value: ADDRESS, load: ops`ldarga ${index}  conv.u` };
    const value = plainValueOf(type);
    return { value, load: value.kind === 'number' ? own : ops`ldarga ${index}` };
  }

  private converted(crossing: Crossing, converter: Converter, managed: Ops): Argument {
    const { stub } = this;
    const { isByRef, isIn, isOut, valueType } = crossing;
    const native = stub.room(converter.form.size);
    if (isIn || !isByRef) stub.add('before', converter.toNative(managed, native));
    if (isOut)
      stub.add(
        'after',
        isByRef ? converter.fromNative(managed, native, this.count(crossing)) : converter.refill(managed, native),
      );
    this.destroyAfter(crossing, converter, managed, native);
    if (isByRef) return { value: ADDRESS, load: native };
    const value = valueOfForm(valueType, converter.form);
    return { value, load: value.kind === 'number' ? ops`${native}  ${loadIndirect(value.storage)}` : native };
  }

  private destroyAfter({ valueType }: Crossing, converter: Converter, managed: Ops, native: Ops): void {
    const { stub } = this;
    if (['boolean', 'narrowChar', 'date'].includes(converter.form.kind)) return;
    const length = stub.local(stub.vm.system.int32);
    const array = ops`${managed}  ldind.ref`;
    if (valueType.isArray) stub.add('cleanUp', stub.when(array, ops`${array}  ldlen  conv.i4  stloc ${length}`));
    stub.add('cleanUp', converter.destroy(native, ops`ldloc ${length}`));
  }

  private result(crossing: Crossing): Argument {
    const { stub } = this;
    const { type } = crossing;
    const local = stub.local(type);
    const managed = ops`ldloca ${local}`;
    stub.add('end', ops`ldloc ${local}`);
    if (crossing.kind === 'handle') {
      const native = stub.room(8);
      stub.add('atOnce', ops`${managed}  ${this.newHandle(crossing, native)}  stind.ref`);
      return { value: ADDRESS, load: native };
    }
    if (crossing.kind === 'handleRef' || (crossing.kind === 'converted' && type.isArray))
      throw cannotMarshal(this.declaration, crossing, 'Invalid managed/unmanaged type combination');
    const converter = converterOf(stub, this.declaration, crossing, true);
    if (!converter) return { value: plainValueOf(type), load: managed };
    const native = stub.room(converter.form.size);
    stub.add('after', converter.fromNative(managed, native, ops`ldc.i4 1`));
    this.destroyAfter(crossing, converter, managed, native);
    return { value: valueOfForm(type, converter.form), load: native };
  }

  /** The object is made before the call, so that nothing can fail between getting a handle and owning it. */
  private newHandle(crossing: Crossing, native: Ops): Ops {
    const { stub } = this;
    const { valueType } = crossing;
    const create = valueType.hasFlag(TypeFlags.abstract) ? undefined : defaultConstructor(valueType);
    if (!create)
      throw cannotMarshal(
        this.declaration,
        crossing,
        'a handle that comes back needs a constructor without parameters',
      );
    const made = stub.local(valueType);
    stub.add('before', ops`newobj ${create}  stloc ${made}`);
    return ops`ldloc ${made}  dup  ${native}  ldind.i  stfld ${this.handleField(crossing)}`;
  }

  private handleField({ valueType }: Crossing): object {
    const name = derivesFrom(valueType, `${INTEROP}.SafeHandle`) ? 'SafeHandle' : 'CriticalHandle';
    return fieldNamed(valueType.system.core(`${INTEROP}.${name}`), 'handle');
  }

  private handle(crossing: Crossing, index: number): Argument {
    const { stub } = this;
    const { system } = stub.vm;
    const { isByRef, isIn, isOut, valueType } = crossing;
    const native = stub.room(8);
    const [given, old] = [stub.local(valueType), stub.local(system.nativeInt)];
    if (isIn || !isByRef) {
      let read = ops`ldfld ${this.handleField(crossing)}`;
      if (derivesFrom(valueType, `${INTEROP}.SafeHandle`)) {
        const isHeld = stub.local(system.core('System.Boolean'));
        const helper = (name: string): object => stub.core('System.StubHelpers.StubHelpers', name);
        read = ops`ldloca ${isHeld}  call ${helper('SafeHandleAddRef')}`;
        stub.add('cleanUp', stub.when(ops`ldloc ${isHeld}`, ops`ldloc ${given}  call ${helper('SafeHandleRelease')}`));
      }
      stub.add(
        'before',
        ops`ldarg ${index}  ${isByRef ? 'ldind.ref' : ''}  dup  stloc ${given}  ${read}  stloc ${old}`,
      );
      stub.add('before', ops`${native}  ldloc ${old}  stind.i`);
    }
    if (!isByRef) return { value: ADDRESS, load: ops`ldloc ${old}` };
    if (isOut) {
      const replace = ops`ldarg ${index}  ${this.newHandle(crossing, native)}  stind.ref`;
      stub.add('atOnce', isIn ? stub.when(ops`${native}  ldind.i  ldloc ${old}  sub`, replace) : replace);
    }
    return { value: ADDRESS, load: native };
  }
}

/** The stub's last arguments are the declaration's. */
export const callStub = (stub: StubBuilder, declaration: Declaration, callee: Callee): MethodCode =>
  new CallStub(stub, declaration).build(callee);
