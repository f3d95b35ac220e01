// Constants, arithmetic, comparisons and conversions (the tables of ECMA-335 III.1.5).

import { OPCODES } from '../../metadata/opcodes.ts';
import { Rejection } from '../rules.ts';
import { ANY_BY_REF, constantOf, describe, FLOAT, INT32, INT64, NATIVE_INT, type StackType } from '../stack-types.ts';
import { mismatch, type Step, type Walk } from '../walk.ts';

const isInteger = ({ kind }: StackType): boolean => kind === 'int32' || kind === 'int64' || kind === 'nativeInt';

function popNumber(walk: Walk, allowsFloat: boolean): StackType {
  const value = walk.pop();
  if (value.kind === 'struct' || (value.kind === 'float' && !allowsFloat))
    throw new Rejection('operand-type', mismatch(allowsFloat ? 'a number' : 'an integer', value));
  return value;
}

/** Pops two operands, which must both be floating-point numbers or both be words. */
function popPair(walk: Walk, allowsFloat: boolean): [StackType, StackType] {
  const right = popNumber(walk, allowsFloat);
  const left = popNumber(walk, allowsFloat);
  const isKnown = left.kind !== 'parameter' && right.kind !== 'parameter';
  if (isKnown && (left.kind === 'float') !== (right.kind === 'float'))
    throw new Rejection('operand-type', mismatch(describe(left), right));
  return [left, right];
}

/** The type of a result, where the standard lets the two numbers be combined. */
function numericResult(left: StackType, right: StackType): StackType | undefined {
  if (left.kind === 'float' && right.kind === 'float') return FLOAT;
  if (!isInteger(left) || !isInteger(right)) return undefined;
  if (left.kind === 'int64' || right.kind === 'int64') return left.kind === right.kind ? INT64 : undefined;
  return left.kind === 'int32' && right.kind === 'int32' ? INT32 : NATIVE_INT;
}

function looseResult(name: string, left: StackType, right: StackType): StackType {
  const operands = [left, right];
  const generic = operands.find(({ kind }) => kind === 'parameter');
  if (generic) return generic;
  const addresses = operands.filter((each) => !isInteger(each));
  const movesAddress = name.startsWith('add') || (name.startsWith('sub') && isInteger(right));
  if (addresses.length === 1 && movesAddress) return ANY_BY_REF;
  return addresses.length === 0 ? INT64 : NATIVE_INT;
}

const binary =
  (allowsFloat: boolean): Step =>
  (walk, { name }) => {
    const [left, right] = popPair(walk, allowsFloat);
    const result = numericResult(left, right);
    if (!result) walk.doubt('mixed-operands', mismatch(describe(left), right));
    walk.push(result ?? looseResult(name, left, right));
  };

/** Pops the one operand of an instruction whose result has the same type, and gives that type. */
function popUnary(walk: Walk, allowsFloat: boolean): StackType {
  const value = popNumber(walk, allowsFloat);
  const result = numericResult(value, value);
  if (!result) walk.doubt('type-mismatch', mismatch('a number', value));
  return result ?? (value.kind === 'parameter' ? value : NATIVE_INT);
}

const shift: Step = (walk) => {
  walk.popInteger();
  walk.push(popUnary(walk, false));
};

const SIGNED_RELATIONS: Record<string, (left: number, right: number) => boolean> = {
  eq: (left, right) => left === right,
  'ne.un': (left, right) => left !== right,
  lt: (left, right) => left < right,
  le: (left, right) => left <= right,
  gt: (left, right) => left > right,
  ge: (left, right) => left >= right,
};

/** Pops two values and compares them. Gives the answer if they are constants. */
export function popComparison(walk: Walk, relation: string): boolean | undefined {
  const [left, right] = popPair(walk, true);
  const isIdentity = relation === 'eq' || relation === 'ne.un' || relation === 'gt.un';
  const arePeers = left.kind === right.kind && (left.kind === 'byRef' || (left.kind === 'object' && isIdentity));
  if (!arePeers && !numericResult(left, right)) walk.doubt('mixed-operands', mismatch(describe(left), right));
  const [first, second] = [constantOf(left), constantOf(right)];
  const areConstants = left.kind === 'int32' && right.kind === 'int32' && first !== undefined && second !== undefined;
  return areConstants ? SIGNED_RELATIONS[relation]?.(first, second) : undefined;
}

export const ARITHMETIC_STEPS: Record<string, Step> = {
  ldnull: (walk) => walk.push({ kind: 'object', types: [], constant: 0 }),
  'ldc.i4': (walk, { operand }) => walk.push({ kind: 'int32', constant: operand as number }),
  'ldc.i8': (walk) => walk.push(INT64),
  'ldc.r4': (walk) => walk.push(FLOAT),
  'ldc.r8': (walk) => walk.push(FLOAT),
  shl: shift,
  shr: shift,
  'shr.un': shift,
  neg: (walk) => walk.push(popUnary(walk, true)),
  not: (walk) => walk.push(popUnary(walk, false)),
  ckfinite: (walk) => {
    walk.popAs(walk.system.core('System.Double'));
    walk.push(FLOAT);
  },
};

for (const name of ['add', 'sub', 'mul', 'div', 'rem']) ARITHMETIC_STEPS[name] = binary(true);
for (const name of ['and', 'or', 'xor', 'div.un', 'rem.un']) ARITHMETIC_STEPS[name] = binary(false);
for (const name of ['add', 'sub', 'mul'].flatMap((stem) => [`${stem}.ovf`, `${stem}.ovf.un`])) {
  ARITHMETIC_STEPS[name] = (walk, instruction) => {
    if (walk.stack.at(-1)?.kind === 'float') walk.doubt('type-mismatch', mismatch('an integer', FLOAT));
    binary(true)(walk, instruction);
  };
}

for (const relation of ['eq', 'gt', 'gt.un', 'lt', 'lt.un']) {
  ARITHMETIC_STEPS[`c${relation}`] = (walk) => {
    const answer = popComparison(walk, relation);
    walk.push(answer === undefined ? INT32 : { kind: 'int32', constant: Number(answer) });
  };
}

for (const { name } of OPCODES.filter((opcode) => opcode.name.startsWith('conv.'))) {
  const [target] = name.replace(/^conv\.(ovf\.)?/, '').split('.');
  let result = target.length === 1 ? NATIVE_INT : target.endsWith('8') ? INT64 : INT32;
  if (target.startsWith('r')) result = FLOAT;
  ARITHMETIC_STEPS[name] = (walk) => {
    popUnary(walk, true);
    walk.push(result);
  };
}
