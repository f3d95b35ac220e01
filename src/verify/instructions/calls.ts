// Calls of every kind, function pointers and `newobj`.

import { MethodFlags, TypeFlags } from '../../metadata/flags.ts';
import { type Instruction, Prefix } from '../../metadata/il-body.ts';
import { satisfiesConstraints } from '../../types/constraints.ts';
import type { Method, Signature } from '../../types/members.ts';
import { methodName, typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import { canConvert, canHold, canPass, isAssignable } from '../assignability.ts';
import { methodOperand, signatureOperand, typeOperand } from '../operands.ts';
import { Rejection } from '../rules.ts';
import { objectOf, type StackType, stackTypeOf } from '../stack-types.ts';
import { mismatch, type Step, type Walk } from '../walk.ts';
import { heapTypeOperand } from './objects.ts';

const named = (method: Method): { found: string } => ({ found: methodName(method) });
const isConstructor = ({ name, owner }: Method): boolean =>
  owner.isArray ? name.startsWith('.ctor') : name === '.ctor';
const isTailCall = ({ prefixes }: Instruction): boolean => (prefixes & Prefix.tail) !== 0;

function checkConstraints(walk: Walk, method: Method): void {
  const { definition, typeArguments, methodArguments } = method;
  if (!definition) return;
  const given = [...typeArguments, ...methodArguments];
  for (const [index, parameter] of [...definition.owner.genericParameters, ...definition.genericParameters].entries()) {
    if (!satisfiesConstraints(parameter, given[index], method))
      walk.doubt('generic-constraint', { found: `${typeName(given[index])} for ${parameter.name}` });
  }
}

function calleeOf(walk: Walk, { name, operand }: Instruction): Method {
  const method = methodOperand(walk.method, operand);
  const isMisused = name === 'newobj' ? !isConstructor(method) : method.owner.isArray && isConstructor(method);
  if (isMisused || (name === 'newobj' && !method.signature.hasThis))
    throw new Rejection('bad-construction', named(method));
  if (name.includes('virt') && !method.signature.hasThis) throw new Rejection('static-callvirt', named(method));
  walk.checkAccess(method);
  if (walk.isThorough) checkConstraints(walk, method);
  return method;
}

/** The method that `call` or `ldftn` names. With a `constrained.` prefix it must be a static virtual one. */
function directCalleeOf(walk: Walk, instruction: Instruction): Method {
  const method = calleeOf(walk, instruction);
  if (instruction.constrained !== undefined) {
    heapTypeOperand(walk, instruction.constrained);
    if (!method.isStatic || !method.isVirtual) throw new Rejection('bad-prefix', { found: 'constrained.' });
  } else if (method.hasFlag(MethodFlags.abstract) && instruction.name !== 'ldftn') {
    throw new Rejection('abstract-call', named(method));
  }
  return method;
}

function popArguments(walk: Walk, { parameters }: Signature, instruction: Instruction): void {
  for (let index = parameters.length - 1; index >= 0; index--) {
    const value = walk.pop();
    walk.assign(value, parameters[index], canPass);
    if (value.kind === 'byRef' && value.isLocal && isTailCall(instruction)) walk.doubt('escaping-address');
  }
}

function popThis(walk: Walk, method: Method, isVirtualCall: boolean): void {
  const { owner } = method;
  if (owner.isValueType) {
    walk.popAddress(owner, 'exact');
    return;
  }
  const object = walk.popWord('an object');
  if (!walk.isThorough) return;
  const isOwn = object.kind === 'object' && object.isThis;
  if (isOwn && isConstructor(method)) walk.isThisReady = true;
  walk.assign(object, owner);
  const isOverridable = method.isVirtual && !method.hasFlag(MethodFlags.final) && !owner.hasFlag(TypeFlags.sealed);
  const isExact = object.kind === 'object' && object.types.every((type) => type.isValueType);
  if (isOverridable && !isVirtualCall && !isOwn && !isExact) walk.doubt('non-virtual-call', named(method));
}

function finishCall(walk: Walk, { returnType }: Signature, instruction: Instruction): void {
  if (isTailCall(instruction)) {
    if (walk.following?.name !== 'ret') throw new Rejection('tail-call');
    walk.requireEmptyStack();
  }
  if (!returnType.isVoid) walk.push(stackTypeOf(returnType));
}

/** A delegate passes on its arguments, after its target if the function takes one more. */
function fitsDelegate(delegate: Type, target: StackType, method: Method): boolean {
  const [invoke] = delegate.definition?.methodsNamed('Invoke') ?? [];
  if (!invoke) return false;
  const { parameters, returnType } = delegate.methodOf(invoke).signature;
  const taken = [...(method.signature.hasThis ? [method.owner] : []), ...method.signature.parameters];
  const isClosed = taken.length === parameters.length + 1;
  if (isClosed && !isAssignable(target, objectOf(taken.shift() as Type))) return false;
  return (
    taken.length === parameters.length &&
    taken.every((type, index) => canHold(type, parameters[index])) &&
    canHold(returnType, method.signature.returnType)
  );
}

function checkDelegate(walk: Walk, delegate: Type): void {
  const [target, pointer] = walk.stack.slice(-2);
  if (!pointer) return;
  const expected = typeName(delegate);
  if (pointer.kind !== 'nativeInt' || !pointer.method) walk.doubt('delegate-target', mismatch(expected, pointer));
  else if (!fitsDelegate(delegate, target, pointer.method))
    walk.doubt('delegate-target', { expected, ...named(pointer.method) });
}

function verifyJump(walk: Walk, instruction: Instruction): void {
  const method = directCalleeOf(walk, instruction);
  const shapeOf = ({ signature, argumentTypes }: Method): Type[] => [signature.returnType, ...argumentTypes];
  const [own, other] = [shapeOf(walk.method), shapeOf(method)];
  const agrees = (type: Type, index: number): boolean =>
    type.isVoid === other[index].isVoid && (type.isVoid || canConvert(stackTypeOf(type), stackTypeOf(other[index])));
  if (own.length !== other.length || !own.every(agrees)) throw new Rejection('jump-signature', named(method));
  walk.requireEmptyStack();
  walk.doubt('unsafe-instruction', { found: 'jmp' });
}

export const CALL_STEPS: Record<string, Step> = {
  call: (walk, instruction) => {
    const method = directCalleeOf(walk, instruction);
    popArguments(walk, method.signature, instruction);
    if (method.signature.hasThis) popThis(walk, method, false);
    finishCall(walk, method.signature, instruction);
  },
  callvirt: (walk, instruction) => {
    const method = calleeOf(walk, instruction);
    popArguments(walk, method.signature, instruction);
    if (instruction.constrained === undefined) {
      popThis(walk, method, true);
    } else {
      const type = typeOperand(walk.method, instruction.constrained);
      if (!type.isReference && !type.isValueType && !type.parameter)
        throw new Rejection('unusable-type', { found: typeName(type) });
      walk.popAddress(type, 'exact');
      walk.assign(objectOf(type), method.owner.isValueType ? walk.system.object : method.owner);
    }
    finishCall(walk, method.signature, instruction);
  },
  calli: (walk, instruction) => {
    const signature = signatureOperand(walk.method, instruction.operand);
    walk.popWord('a function pointer');
    popArguments(walk, signature, instruction);
    if (signature.hasThis) walk.popWord('an object');
    walk.doubt('unsafe-instruction', { found: 'calli' });
    finishCall(walk, signature, instruction);
  },
  jmp: verifyJump,
  ldftn: (walk, instruction) => walk.push({ kind: 'nativeInt', method: directCalleeOf(walk, instruction) }),
  ldvirtftn: (walk, instruction) => {
    const method = calleeOf(walk, instruction);
    walk.popAs(method.owner.isValueType ? walk.system.object : method.owner);
    walk.push({ kind: 'nativeInt', method });
  },
  newobj: (walk, instruction) => {
    const { owner, signature } = calleeOf(walk, instruction);
    if (owner.hasFlag(TypeFlags.abstract)) throw new Rejection('abstract-class', { found: typeName(owner) });
    if (walk.isThorough && owner.isDelegate) checkDelegate(walk, owner);
    popArguments(walk, signature, instruction);
    walk.push(stackTypeOf(owner));
  },
};
