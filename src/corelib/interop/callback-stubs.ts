// The IL of a callback: `(registers, delegate)`. It reads the arguments that native code has left in the `Registers`,
// calls managed code, and writes the results there. What native code passes stays its own, and so is never freed.

import type { MethodCode } from '../../ir/assembler.ts';
import { Registers } from '../../native/layout.ts';
import type { Method } from '../../types/members.ts';
import { ADDRESS, type NativeValue, type Piece, place, plainValueOf, valueOfForm } from './abi.ts';
import { type Converter, converterOf, declaredCount } from './converters.ts';
import type { Declaration, Parameter } from './declarations.ts';
import { type Crossing, cannotMarshal, crossingOf } from './parameters.ts';
import { loadIndirect, type Ops, ops, type StubBuilder, storeRegister } from './stub-builder.ts';

interface Passed {
  readonly crossing: Crossing;
  readonly converter: Converter | undefined;
  readonly value: NativeValue;
  /** The local that holds the managed value. */
  readonly local: number;
  /** Loads the address of what is in the registers, once it is in one piece. */
  readonly native: Ops;
}

const at = ({ isOnStack, offset }: Piece): Ops =>
  ops`ldarg 0  ldc.i4 ${offset + (isOnStack ? Registers.stack : 0)}  add`;

function passedAs(stub: StubBuilder, declaration: Declaration, parameter: Parameter): Passed {
  const crossing = crossingOf(declaration, parameter);
  const { kind, type, valueType, isByRef } = crossing;
  if (kind === 'handle' || kind === 'handleRef')
    throw cannotMarshal(declaration, crossing, 'a callback cannot take or return a handle object');
  const converter = converterOf(stub, declaration, crossing, false);
  if (!converter) {
    const local = stub.local(isByRef ? type.system.nativeInt : type);
    return { crossing, converter, local, value: plainValueOf(type), native: ops`ldloca ${local}` };
  }
  const value = isByRef ? ADDRESS : valueOfForm(type, converter.form);
  return {
    crossing,
    converter,
    value,
    local: stub.local(valueType),
    native: stub.room(isByRef ? 8 : converter.form.size),
  };
}

/** Returns what loads the managed argument. */
function receive(stub: StubBuilder, { crossing, converter, local, native }: Passed, count: Ops): Ops {
  if (!converter) return ops`ldloc ${local}`;
  const { isByRef, isIn, isOut } = crossing;
  const managed = ops`ldloca ${local}`;
  if (!isByRef) {
    stub.add('before', converter.fromNative(managed, native, count));
    if (isOut) stub.add('after', converter.refillNative(managed, native));
    return ops`ldloc ${local}`;
  }
  const pointee = ops`${native}  ldind.i`;
  if (isIn) stub.add('before', stub.when(pointee, converter.fromNative(managed, pointee, count)));
  if (isOut) stub.add('after', stub.when(pointee, converter.toNative(managed, pointee)));
  return managed;
}

export function callbackStub(stub: StubBuilder, declaration: Declaration, target: Method): MethodCode {
  const args = declaration.parameters.map((parameter) => passedAs(stub, declaration, parameter));
  const result = declaration.result.type.isVoid ? undefined : passedAs(stub, declaration, declaration.result);
  const placement = place(
    args.map(({ value }) => value),
    result?.value,
  );
  for (const [index, { native }] of args.entries())
    for (const piece of placement.args[index])
      stub.add('before', ops`${native}  ldc.i4 ${piece.start}  add  ${at(piece)}  ldc.i4 ${piece.size}  cpblk`);
  const loadParameter = (index: number): Ops => {
    const { local, crossing } = args[index];
    return ops`ldloc ${local}  ${crossing.isByRef ? ops`ldobj ${crossing.valueType}` : ''}`;
  };
  const loads = args.flatMap((each) => receive(stub, each, declaredCount(each.crossing, loadParameter)));
  stub.add(
    'call',
    ops`${target.isStatic ? '' : 'ldarg 1'}  ${loads}  call ${target}  ${result ? `stloc ${result.local}` : ''}`,
  );
  if (!result) return stub.finish();

  const { converter, local, native, value } = result;
  if (converter) stub.add('after', converter.toNative(ops`ldloca ${local}`, native));
  for (const piece of placement.result ?? []) {
    if (value.kind === 'number')
      stub.add('after', ops`${at(piece)}  ${native}  ${loadIndirect(value.storage)}  ${storeRegister(value.storage)}`);
    else stub.add('after', ops`${at(piece)}  ${native}  ldc.i4 ${piece.start}  add  ldc.i4 ${piece.size}  cpblk`);
  }
  if (!placement.result && value.kind === 'struct') {
    const destination = ops`ldarg 0  ldc.i4 ${Registers.integers}  add  ldind.i`;
    stub.add('after', ops`${destination}  ${native}  ldc.i4 ${value.size}  cpblk`);
    stub.add('after', ops`ldarg 0  ldc.i4 ${Registers.integerResults}  add  ${destination}  stind.i`);
  }
  return stub.finish();
}
