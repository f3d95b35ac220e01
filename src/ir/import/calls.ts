// Calls of every kind. A call is expanded, inlined or made direct wherever the importer can tell its target.

import { ImplementationFlags, MethodFlags, TypeFlags } from '../../metadata/flags.ts';
import { type Instruction, Prefix } from '../../metadata/il-body.ts';
import { rowOf, StandAloneSig } from '../../metadata/tables.ts';
import { fieldNamed } from '../../types/binding.ts';
import { canCast } from '../../types/casting.ts';
import { resolveVirtual } from '../../types/dispatch.ts';
import { offsetOf, sizeOf, storageOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method, Signature } from '../../types/members.ts';
import { Header } from '../../types/object-layout.ts';
import { leavesOf } from '../../types/shape.ts';
import { readMethodSignature } from '../../types/signatures.ts';
import type { Type } from '../../types/type.ts';
import { advance, toInt32, toNativeInt } from '../address.ts';
import { resultStorage, returnsInMemory } from '../convention.ts';
import { int32, int64, irTypeOf, linked, loadIn, operate } from '../expressions.ts';
import { fieldwiseMethod } from '../fieldwise.ts';
import { FUNCTION_MARK } from '../memory-map.ts';
import type { Call, CallTarget, Expression } from '../nodes.ts';
import { callArrayMethod } from './arrays.ts';
import { returnValue } from './control.ts';
import { DECLINED } from './environment.ts';
import type { Frame, Handler } from './frame.ts';
import { fittedSlot } from './function-pointers.ts';
import { codeToInline, neverReturns } from './inlining.ts';
import { virtualSlot } from './lookups.ts';
import { nativeEntryOf, unmanagedCallOf } from './native-calls.ts';
import { coerce, fromParts, NON_NULL, PRIVATE, type Scalar, scalar, type Value } from './values.ts';
import { readHome, withDeclaredType } from './variables.ts';

interface Callee {
  readonly target: CallTarget;
  readonly argumentTypes: readonly Type[];
  readonly returnType: Type;
}

const through = (slot: Expression, method: Method, mayBeUncompiled: boolean): Callee => ({
  target: { kind: 'pointer', slot, mayBeUncompiled },
  argumentTypes: method.argumentTypes,
  returnType: method.signature.returnType,
});

/** A tail call gives up the frame, so a large struct must fit in a box, and the results must be the caller's own. */
function canTailCall(frame: Frame, { argumentTypes, returnType }: Callee): boolean {
  const own = frame.method.signature.returnType;
  const hasSameResults =
    own === returnType || (storageOf(own) !== undefined && storageOf(own) === storageOf(returnType));
  return (
    !frame.caller &&
    !frame.regions &&
    hasSameResults &&
    argumentTypes.every((type) => leavesOf(type) || !type.isByRefLike)
  );
}

function emitCall(frame: Frame, callee: Callee, args: readonly Value[], wanted: Call['ending']): Value | undefined {
  const { builder } = frame;
  const { target, argumentTypes, returnType } = callee;
  const ending = wanted === 'tail' && !canTailCall(frame, callee) ? 'returns' : wanted;
  const copyOf = (type: Type, content: Value): Expression =>
    ending === 'tail'
      ? advance(builder.expressionOf({ kind: 'box', type, content }), Header.size)
      : builder.spill(type, content);
  const operands = argumentTypes.flatMap((type, index) =>
    leavesOf(type) ? builder.partsOf(args[index], type) : [copyOf(type, args[index])],
  );
  const results =
    ending === 'tail'
      ? []
      : resultStorage(returnType).map((storage) => builder.code.addVariable(irTypeOf(storage), storage));
  let address: Expression | undefined;
  if (returnsInMemory(returnType)) {
    address = (ending === 'tail' && frame.compilation.resultAddress) || builder.code.addSlot(sizeOf(returnType));
    operands.unshift(address);
  }
  builder.emit({ kind: 'call', target, operands, results, effect: 'any', ending, site: builder.site });
  if (returnType.isVoid || ending === 'tail') return undefined;
  return address ? { kind: 'memory', type: returnType, address, isCopy: true } : fromParts(returnType, results);
}

/** Evaluates arguments, and converts each to its parameter's type. */
function prepare(frame: Frame, types: readonly Type[], args: readonly Value[]): Value[] {
  const { builder } = frame;
  frame.settleStack();
  return args.map((value, index) => {
    const type = types[index];
    const storage = storageOf(type);
    if (value.kind !== 'scalar' || !storage) return builder.settle(value);
    // The callee will not check such a struct, and this pointer may have come from another node.
    if (type.kind === 'byRef' && value.expression.type === 'i64' && type.element.isByRefLike) {
      const pointer = scalar(builder.atom(value.expression), { ...value.facts, isNonNull: true });
      return scalar(builder.accessPointer(pointer, 0, int32(sizeOf(type.element)), 'write'), value.facts);
    }
    return scalar(builder.atom(coerce(value.expression, storage)), withDeclaredType(value.facts, type));
  });
}

function guardedCall(frame: Frame, method: Method, isTail: boolean, declared?: Type): Method | undefined {
  // A guarded call itself ends in a plain one.
  const isWorthGuarding = frame.compilation.isHot && !frame.isCold && !isTail && frame.method.definition !== undefined;
  return isWorthGuarding ? frame.builder.environment.guardedCall(method, declared) : undefined;
}

/** Calls exactly this method. */
export function callMethod(frame: Frame, method: Method, values: readonly Value[], isTail = false): Value | undefined {
  const { builder } = frame;
  const args = prepare(frame, method.argumentTypes, values);
  const ending = isTail ? 'tail' : 'returns';
  if (method.owner.isArray) return callArrayMethod(builder, method, args);
  if (method.name === 'Invoke' && method.hasImplementationFlag(ImplementationFlags.runtime)) {
    const delegate = builder.accessObject(builder.scalarOf(args[0]));
    const guarded = guardedCall(frame, method, isTail);
    if (guarded) return callMethod(frame, guarded, [scalar(delegate, NON_NULL), ...args.slice(1)]);
    const field = (name: string, storage: 'ref' | 'i32'): Expression =>
      loadIn('field', storage, delegate, offsetOf(fieldNamed(method.owner, name)));
    const rest = args.slice(1).map((value) => builder.evaluate(value));
    return emitCall(
      frame,
      through(builder.capture(field('_methodPtr', 'i32')), method, true),
      [scalar(field('_target', 'ref')), ...rest],
      ending,
    );
  }
  const replacement = builder.environment.replacementOf(method);
  if (replacement?.kind === 'expansion') {
    const result = replacement.expand(builder, args, method);
    if (result !== DECLINED) return result;
  }
  const code = isTail ? undefined : codeToInline(frame, method, args);
  if (code)
    return frame.compilation.inline(
      frame,
      method,
      code,
      args.map((value) => builder.evaluate(value)),
    );
  const callee = {
    target: { kind: 'method', method } as const,
    argumentTypes: method.argumentTypes,
    returnType: method.signature.returnType,
  };
  return emitCall(frame, callee, args, neverReturns(frame, method) ? 'never' : ending);
}

/** The method that a virtual call must reach, if what is known of the object decides it. */
export function devirtualize(method: Method, { facts }: Scalar): Method | undefined {
  if (!method.isVirtual) return method;
  const { type } = facts;
  if (type && !type.isInterface && canCast(type, method.owner)) {
    const isFinalClass = facts.isExact || type.hasFlag(TypeFlags.sealed);
    if (isFinalClass && !type.isDelegate) return resolveVirtual(type, method);
  }
  const isFinal = method.hasFlag(MethodFlags.final) || method.owner.hasFlag(TypeFlags.sealed);
  return isFinal && !method.owner.isInterface ? method : undefined;
}

function resolveOnValue(type: Type, method: Method): Method {
  const target = resolveVirtual(type, method);
  return fieldwiseMethod(type, target) ?? target;
}

function callVirtual(frame: Frame, method: Method, args: Value[], isTail: boolean): Value | undefined {
  const { builder } = frame;
  const [first, ...rest] = args;
  if (first.kind === 'box') {
    const target = resolveOnValue(first.type, method);
    // The box would be the only way to the copy that the method works on, so the copy can be in the frame.
    const receiver = target.owner.isValueType ? scalar(builder.spill(first.type, first.content), PRIVATE) : first;
    return callMethod(frame, target, [receiver, ...rest]);
  }
  const given = builder.scalarOf(first);
  if (method.owner.isValueType) return callMethod(frame, method, args, isTail);
  const object = scalar(builder.accessObject(given), { ...given.facts, isNonNull: true });
  const target = devirtualize(method, object);
  if (target)
    return callMethod(
      frame,
      target,
      [target.owner.isValueType ? scalar(advance(object.expression, Header.size), NON_NULL) : object, ...rest],
      isTail,
    );
  const guarded = guardedCall(frame, method, isTail, object.facts.type);
  if (guarded) return callMethod(frame, guarded, [object, ...rest]);
  const prepared = prepare(frame, method.argumentTypes, [object, ...rest]).map((value) => builder.evaluate(value));
  return emitCall(
    frame,
    through(virtualSlot(builder, object.expression, method), method, false),
    prepared,
    isTail ? 'tail' : 'returns',
  );
}

/** `constrained. callvirt`: `this` is the address of a value of any type. */
function callConstrained(frame: Frame, type: Type, method: Method, args: Value[]): Value | undefined {
  const { builder } = frame;
  const [first, ...rest] = args;
  const pointer = builder.scalarOf(first);
  if (type.isReference) return callVirtual(frame, method, [builder.readThrough(type, pointer), ...rest], false);
  const target =
    type.isEnum && method.name === 'GetHashCode'
      ? methodNamed(type.underlying, 'GetHashCode')
      : resolveOnValue(type, method);
  if (target.owner.isValueType) return callMethod(frame, target, args);
  return callMethod(frame, target, [{ kind: 'box', type, content: builder.readThrough(type, pointer) }, ...rest]);
}

function pushResult(frame: Frame, result: Value | undefined): void {
  if (result) frame.push(result);
}

const isTailCall = (instruction: Instruction): boolean => (instruction.prefixes & Prefix.tail) !== 0;

/** The method that `call` or `ldftn` names. With a `constrained.` prefix it is a static virtual one. */
function directTarget(frame: Frame, { operand, constrained }: Instruction): Method {
  const method = frame.methodOperand(operand);
  return constrained === undefined ? method : resolveVirtual(frame.typeOperand(constrained), method);
}

export const CALL_HANDLERS: Record<string, Handler> = {
  call: (frame, instruction) => {
    const method = directTarget(frame, instruction);
    pushResult(frame, callMethod(frame, method, frame.popMany(method.argumentTypes.length), isTailCall(instruction)));
  },
  callvirt: (frame, instruction) => {
    const method = frame.methodOperand(instruction.operand);
    const args = frame.popMany(method.argumentTypes.length);
    if (instruction.constrained === undefined)
      pushResult(frame, callVirtual(frame, method, args, isTailCall(instruction)));
    else pushResult(frame, callConstrained(frame, frame.typeOperand(instruction.constrained), method, args));
  },
  calli: (frame, instruction) => {
    const { builder, scope } = frame;
    const { operand } = instruction;
    const unmanaged = unmanagedCallOf(scope, operand);
    if (unmanaged) {
      const values = frame.popMany(unmanaged.argumentTypes.length);
      return pushResult(frame, callMethod(frame, unmanaged, [...values.slice(-1), ...values.slice(0, -1)]));
    }
    const { hasThis, parameters, returnType } =
      typeof operand === 'number'
        ? readMethodSignature(scope, scope.assembly.metadata.blob(StandAloneSig.signature, rowOf(operand)))
        : (operand as Signature);
    const pointer = builder.atom(toInt32(frame.popExpression()));
    const argumentTypes = hasThis ? [builder.system.object, ...parameters] : parameters;
    const args = prepare(frame, argumentTypes, frame.popMany(argumentTypes.length));
    builder.accessObject(scalar(pointer));
    const isTrusted = !frame.method.isDynamic && (scope.assembly.isFramework || typeof operand !== 'number');
    const slot = isTrusted ? pointer : fittedSlot(builder, pointer, argumentTypes, returnType);
    const callee = { target: { kind: 'pointer', slot, mayBeUncompiled: true } as const, argumentTypes, returnType };
    pushResult(frame, emitCall(frame, callee, args, isTailCall(instruction) ? 'tail' : 'returns'));
  },
  jmp: (frame, { operand }) => {
    const args = frame.arguments.map((home) => readHome(frame, home));
    returnValue(frame, callMethod(frame, frame.methodOperand(operand), args, true));
  },
  ldftn: (frame, instruction) => {
    const subject = directTarget(frame, instruction);
    const nativeEntry = nativeEntryOf(subject);
    const slot = linked('i64', { to: 'entry', subject });
    const staysUnseen =
      frame.following?.name === 'newobj' ||
      (frame.scope.assembly.isFramework && !frame.method.isDynamic) ||
      typeof instruction.operand !== 'number';
    if (nativeEntry) pushResult(frame, callMethod(frame, nativeEntry, []));
    else frame.pushExpression(staysUnseen ? slot : operate('i64.or', slot, int64(FUNCTION_MARK)));
  },
  ldvirtftn: (frame, { operand }) => {
    const { builder } = frame;
    const slot = virtualSlot(builder, builder.accessObject(frame.popScalar()), frame.methodOperand(operand));
    frame.push(scalar(toNativeInt(slot), { isVirtualEntry: true }));
  },
};
