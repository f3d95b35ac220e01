// Constructors of expressions. Each one simplifies what it builds, so that the importer sees constant conditions.

import { STORAGE_SIZES, type Storage } from '../types/layout.ts';
import { addressing } from './addressing.ts';
import { fold } from './folding.ts';
import type { Constant, Expression, IrType, Link, LinkedConstant, Load, Operation, Region } from './nodes.ts';

export const constant = (type: IrType, value: number | bigint): Constant => ({ kind: 'constant', type, value });
export const int32 = (value: number): Constant => constant('i32', value | 0);
export const int64 = (value: number | bigint): Constant => constant('i64', BigInt.asIntN(64, BigInt(value)));
export const zeroOf = (type: IrType): Constant => constant(type, type === 'i64' || type === 'v128' ? 0n : 0);
export const integer = (type: IrType, value: number | bigint): Constant =>
  type === 'i64' ? int64(value) : int32(Number(value));
export const NULL = zeroOf('ref');

export const linked = (type: IrType, link: Link): LinkedConstant => ({ kind: 'link', type, link });

export const irTypeOf = (storage: Storage): IrType =>
  storage === 'i8' || storage === 'u8' || storage === 'i16' || storage === 'u16' ? 'i32' : storage;

/** The value of an integer constant, if the expression is one. */
export const constantValue = (expression: Expression): number | undefined =>
  expression.kind === 'constant' ? Number(expression.value) : undefined;

/** Whether evaluating it again costs nothing. */
export const isAtom = (expression: Expression): boolean =>
  expression.kind !== 'load' && expression.kind !== 'operation';

const COMPARISON = /^[if]\d\d\.(eqz|eq|ne|lt|le|gt|ge)(_[su])?$/;
const SCALAR_RESULT = /(any_true|all_true|bitmask)$/;
const resultTypes = new Map<string, IrType | 'boolean'>();

function resultTypeOf(operator: string): IrType | 'boolean' {
  return resultTypes.getOrInsertComputed(operator, () => {
    if (COMPARISON.test(operator)) return 'boolean';
    if (SCALAR_RESULT.test(operator)) return 'i32';
    const [prefix] = operator.split('.');
    if (!prefix.includes('x')) return prefix as IrType;
    return operator.includes('extract_lane') ? (prefix.replace(/x\d+/, '').replace(/8|16/, '32') as IrType) : 'v128';
  });
}

export const isComparison = (expression: Expression): expression is Operation =>
  expression.kind === 'operation' &&
  expression.operator !== 'select' &&
  resultTypeOf(expression.operator) === 'boolean';

function operation(
  type: IrType,
  operator: string,
  operands: readonly Expression[],
  lanes?: readonly number[],
): Operation {
  return { kind: 'operation', type, operator, operands, lanes };
}

export function operate(operator: string, ...operands: Expression[]): Expression {
  const result = resultTypeOf(operator);
  return rebuild(result === 'boolean' ? 'i32' : result, operator, operands);
}

export function operateOnLanes(operator: string, lanes: readonly number[], ...operands: Expression[]): Expression {
  return operation(resultTypeOf(operator) as IrType, operator, operands, lanes);
}

export const select = (condition: Expression, whenTrue: Expression, whenFalse: Expression): Expression =>
  rebuild(whenFalse.type === 'ref' ? 'ref' : whenTrue.type, 'select', [whenTrue, whenFalse, condition]);

/** Builds an operation whose type is known, simplifying it. */
export function rebuild(
  type: IrType,
  operator: string,
  operands: readonly Expression[],
  lanes?: readonly number[],
): Expression {
  const left = operands[0];
  const right = operands[1];
  if (operator === 'select') {
    const condition = constantValue(operands[2]);
    if (condition !== undefined) return condition ? left : right;
  } else if (left.kind === 'constant' && (!right || right.kind === 'constant')) {
    const value = fold(operator, left.value, right ? right.value : 0);
    if (value !== undefined && (type !== 'ref' || isLowAddress(operator, left, right))) return constant(type, value);
  } else {
    const simpler = right ? simplifyBinary(type, operator, left, right) : simplifyUnary(type, operator, left);
    if (simpler) return simpler;
  }
  return operation(type, operator, operands, lanes);
}

/** Folding works in 32 bits, which in wide memory is right only for a small result. */
function isLowAddress(operator: string, left: Constant, right: Expression | undefined): boolean {
  if (!addressing.isWide) return true;
  const [first, second] = [Number(left.value), right ? Number(constantValue(right)) : 0];
  const result = operator === 'i32.mul' ? first * second : first + second;
  return first >= 0 && result >= 0 && result < 2 ** 31;
}

const isNeverZero = (expression: Expression): boolean => expression.kind === 'link' || expression.kind === 'slot';

function simplifyUnary(type: IrType, operator: string, operand: Expression): Expression | undefined {
  if (operator === 'i32.eqz' || operator === 'i64.eqz') {
    if (isNeverZero(operand)) return int32(0);
    const isDoubleNegation =
      operand.kind === 'operation' && operand.operator === 'i32.eqz' && isComparison(operand.operands[0]);
    return isDoubleNegation ? operand.operands[0] : undefined;
  }
  if (operator !== 'i32.wrap_i64') return undefined;
  if (operand.kind === 'link') return linked(type, operand.link);
  if (operand.kind !== 'operation') return undefined;
  const [left, right] = operand.operands;
  switch (operand.operator) {
    case 'i64.extend_i32_s':
    case 'i64.extend_i32_u':
      return left.type === type ? left : undefined;
    case 'i64.add':
    case 'i64.mul':
      if (type === 'ref' || right.kind !== 'constant') return undefined;
      return operate(operand.operator.replace('64', '32'), operate(operator, left), operate(operator, right));
    default:
      return undefined;
  }
}

function simplifyBinary(type: IrType, operator: string, left: Expression, right: Expression): Expression | undefined {
  if (operator === 'i32.eq' || operator === 'i32.ne' || operator === 'i64.eq' || operator === 'i64.ne') {
    const isEqual = operator.endsWith('eq');
    if (left.kind === 'link' && right.kind === 'link' && left.link.to === right.link.to) {
      const isSameSubject = left.link.subject === right.link.subject;
      // Two fields may hold one object.
      if (isSameSubject || left.link.to !== 'staticObject') return int32(Number(isSameSubject === isEqual));
    }
    if (constantValue(right) !== 0) return undefined;
    if (isNeverZero(left)) return int32(Number(!isEqual));
    if (isEqual) return operate(`${operator}z`, left);
    return isComparison(left) ? left : undefined;
  }
  if (right.kind !== 'constant' || type === 'f32' || type === 'f64' || type === 'v128') return undefined;
  const value = Number(right.value);
  switch (operator) {
    case 'i32.add':
      if (left.kind === 'slot') return { ...left, offset: left.offset + value };
      if (left.kind === 'operation' && left.operator === operator && left.operands[1].kind === 'constant') {
        return rebuild(type, operator, [left.operands[0], operate(operator, left.operands[1], right)]);
      }
      return value === 0 && left.type === type ? left : undefined;
    case 'i64.add':
    case 'i32.or':
    case 'i32.shl':
      return value === 0 ? left : undefined;
    case 'i32.mul':
    case 'i64.mul':
      return value === 1 ? left : undefined;
    case 'i32.and':
      return value === 0 ? right : undefined;
    default:
      return undefined;
  }
}

/** Moves a constant displacement from the address into the instruction. */
export function splitAddress(address: Expression, offset: number): [Expression, number] {
  if (address.kind === 'slot')
    return [address.offset === 0 ? address : { ...address, offset: 0 }, address.offset + offset];
  if (address.kind === 'operation' && address.operator === 'i32.add' && address.operands[0].type === 'ref') {
    const displacement = constantValue(address.operands[1]);
    if (displacement !== undefined && displacement >= 0) return [address.operands[0], offset + displacement];
  }
  return [address, offset];
}

export function loadIn(region: Region, storage: Storage, from: Expression, displacement = 0): Load {
  const [address, offset] = splitAddress(from, displacement);
  return { kind: 'load', type: irTypeOf(storage), storage, address, offset, region };
}

export const load = (storage: Storage, from: Expression, displacement = 0, isStable = false): Expression =>
  loadIn(isStable ? 'stable' : 'any', storage, from, displacement);

export const not = (condition: Expression): Expression =>
  operate(condition.type === 'i64' ? 'i64.eqz' : 'i32.eqz', condition);

/** Whether an `i32` is known to be within the range of a small integer type. */
function fits(value: Expression, storage: Storage): boolean {
  if (value.kind === 'load') return value.storage === storage;
  return value.kind === 'variable' ? value.narrow === storage : isComparison(value);
}

/** The value that results from storing into a small integer and loading again. */
export function narrow(value: Expression, storage: Storage): Expression {
  if (value.type !== 'i32' || fits(value, storage)) return value;
  if (storage === 'u8' || storage === 'u16') return operate('i32.and', value, int32(storage === 'u8' ? 0xff : 0xffff));
  if (storage === 'i8' || storage === 'i16')
    return operate(storage === 'i8' ? 'i32.extend8_s' : 'i32.extend16_s', value);
  return value;
}

/** The value without the narrowing that storing it does anyway. */
export function unnarrow(value: Expression, storage: Storage): Expression {
  const size = STORAGE_SIZES[storage];
  if (size > 2 || value.kind !== 'operation') return value;
  const [operand, mask] = value.operands;
  const isNarrowing =
    value.operator === `i32.extend${8 * size}_s` ||
    (value.operator === 'i32.and' && constantValue(mask) === 2 ** (8 * size) - 1);
  return isNarrowing ? unnarrow(operand, storage) : value;
}
