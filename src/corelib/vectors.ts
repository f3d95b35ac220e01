// `Vector128<T>` and `Vector<T>` as wasm's `v128`. An operation or lane type that has no entry here runs the
// library's own lane-by-lane IL, which gives the same answer.

import { constantValue, int32, narrow, not, operate, operateOnLanes, zeroOf } from '../ir/expressions.ts';
import type { Builder } from '../ir/import/builder.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { fromParts } from '../ir/import/values.ts';
import type { Expression } from '../ir/nodes.ts';
import { expand, type Implementation } from '../runtime/implementations.ts';
import { storageOf } from '../types/layout.ts';
import { isSimdVector, leavesOf } from '../types/shape.ts';
import { OPCODES } from '../wasm/opcodes.ts';
import { ALL_BITS, constantOf, fusedMultiplyAdd, type Lanes, laneOf, lanesOf, picked, vectorOf } from './lanes.ts';
import type { MemberTable } from './members.ts';

type Build = (lanes: Lanes & { readonly builder: Builder }, ...operands: Expression[]) => Expression | undefined;

/** The lanes are those of the first vector among the arguments and the result. Every value must be one leaf. */
const vector = (build: Build): Implementation =>
  expand((builder, args, { argumentTypes, signature: { returnType } }) => {
    const types = [...argumentTypes, returnType];
    const element = types.find(isSimdVector)?.typeArguments[0];
    const lanes = element && lanesOf(element);
    if (!lanes || !types.every((type) => isSimdVector(type) || type.isPrimitive)) return DECLINED;
    const result = build(
      { ...lanes, builder },
      ...args.map((value, index) => builder.partsOf(value, argumentTypes[index])[0]),
    );
    if (!result) return DECLINED;
    return fromParts(returnType, [narrow(result, storageOf(returnType) ?? 'v128')]);
  });

const splat = ({ shape }: Lanes, value: Expression): Expression =>
  value.type === 'v128' ? value : operate(`${shape}.splat`, value);

/** The lanes' own instruction of that name, if wasm has it. */
function apply(lanes: Lanes, name: string, ...operands: Expression[]): Expression | undefined {
  const mnemonic = [`${lanes.shape}.${name}`, `${lanes.shape}.${name}_${lanes.sign}`].find((each) => OPCODES.has(each));
  return mnemonic ? operate(mnemonic, ...operands) : undefined;
}

const lanewise =
  (name: string): Build =>
  (lanes, ...operands) =>
    apply(lanes, name, ...operands.map((operand) => splat(lanes, operand)));
const bitwise =
  (name: string): Build =>
  (_, ...operands) =>
    operate(`v128.${name}`, ...operands);
const integerShape = ({ shape }: Lanes): string => shape.replace('f', 'i');
const shift =
  (name: (lanes: Lanes) => string): Build =>
  (lanes, value, count) =>
    operate(`${integerShape(lanes)}.${name(lanes)}`, value, count);

const reduced =
  (name: string, isAll: boolean): Build =>
  (lanes, left, right) => {
    const mask = apply(lanes, name, left, right);
    return mask && operate(isAll ? 'i8x16.all_true' : 'v128.any_true', mask);
  };

const laneAt = (lanes: Lanes, index: Expression): number | undefined => {
  const lane = constantValue(index);
  return lane !== undefined && lane >= 0 && lane < lanes.count ? lane : undefined;
};

const extract: Build = (lanes, value, index = int32(0)) => {
  const lane = laneAt(lanes, index);
  return lane === undefined ? undefined : laneOf(lanes, value, lane);
};

const replace: Build = (lanes, value, index, element) => {
  const lane = laneAt(lanes, index);
  return lane === undefined ? undefined : operateOnLanes(`${lanes.shape}.replace_lane`, [lane], value, element);
};

const create: Build = (lanes, first, ...rest) => {
  if (first.type === 'v128' || (rest.length !== 0 && rest.length !== lanes.count - 1)) return undefined;
  return vectorOf(lanes, rest.length === 0 ? new Array(lanes.count).fill(first) : [first, ...rest]);
};

const createScalar: Build = (lanes, element) => replace(lanes, zeroOf('v128'), int32(0), element);

const widen =
  (half: 'low' | 'high'): Build =>
  (lanes, value) => {
    const mnemonic = `i${16 * lanes.size}x${lanes.count / 2}.extend_${half}_${lanes.shape}_${lanes.sign}`;
    return OPCODES.has(mnemonic) ? operate(mnemonic, value) : undefined;
  };

/** Keeps the low half of each lane. */
const truncate: Build = ({ size, isFloat }, lower, upper) => {
  const half = size / 2;
  const bytes = Array.from({ length: 16 }, (_, index) => Math.floor(index / half) * size + (index % half));
  return isFloat ? undefined : operateOnLanes('i8x16.shuffle', bytes, lower, upper);
};

/** A lane whose index is out of range is zero. */
const shuffle: Build = (lanes, value, indices) => {
  const known = constantOf(lanes, indices);
  if (known)
    return picked(
      lanes,
      (lane) => (known[lane] < lanes.count ? Number(known[lane]) : lanes.count),
      value,
      zeroOf('v128'),
    );
  return lanes.size === 1 ? operate('i8x16.swizzle', value, indices) : undefined;
};

/** In .NET's order: neighbours first. */
const sum: Build = (lanes, value) => {
  let total = value;
  for (let distance = 1; distance < lanes.count; distance *= 2) {
    const partial = lanes.builder.atom(total);
    total = operate(
      `${lanes.shape}.add`,
      partial,
      picked(lanes, (lane) => lane ^ distance, partial),
    );
  }
  return laneOf(lanes, total, 0);
};

const dot: Build = (lanes, left, right) => {
  const products = apply(lanes, 'mul', left, right);
  return products && sum(lanes, products);
};

const fused: Build = (lanes, ...operands) =>
  lanes.isFloat ? fusedMultiplyAdd(lanes.builder, lanes, operands) : undefined;

/** As x64 has them: the second operand, unless the first wins. */
const extreme =
  (name: 'min' | 'max'): Build =>
  (lanes, left, right) =>
    lanes.isFloat ? operate(`${lanes.shape}.p${name}`, right, left) : apply(lanes, name, left, right);

/** `Vector2` to `Vector4`, `Plane` and `Quaternion` are lists of floats. */
const FLOATS = { shape: 'f32x4', size: 4, count: 4, isFloat: true, sign: 's' } as const;

const fromFloats = expand((builder, [value], { argumentTypes: [type] }) => {
  if (isSimdVector(type)) return DECLINED;
  const parts = builder.partsOf(value, type);
  const lanes = Array.from({ length: FLOATS.count }, (_, lane) => parts[lane] ?? zeroOf('f32'));
  return fromParts(builder.system.core('System.Runtime.Intrinsics.Vector128`1', builder.system.core('System.Single')), [
    vectorOf(FLOATS, lanes),
  ]);
});

const toFloats = expand((builder, [value], { argumentTypes: [type], signature: { returnType } }) => {
  const [source] = builder.partsOf(value, type);
  return fromParts(
    returnType,
    (leavesOf(returnType) ?? []).map((_, lane) => laneOf(FLOATS, source, lane)),
  );
});

const only =
  (shape: string, sign: string, mnemonic: string): Build =>
  (lanes, value) =>
    lanes.shape === shape && lanes.sign === sign ? operate(mnemonic, value) : undefined;

const OPERATORS: Record<string, Build> = {
  get_Zero: () => zeroOf('v128'),
  get_AllBitsSet: () => ALL_BITS,
  op_Addition: lanewise('add'),
  op_Subtraction: lanewise('sub'),
  op_Multiply: lanewise('mul'),
  op_Division: lanewise('div'),
  op_UnaryNegation: lanewise('neg'),
  op_BitwiseAnd: bitwise('and'),
  op_BitwiseOr: bitwise('or'),
  op_ExclusiveOr: bitwise('xor'),
  op_OnesComplement: bitwise('not'),
  op_LeftShift: shift(() => 'shl'),
  op_RightShift: shift(({ sign }) => `shr_${sign}`),
  op_UnsignedRightShift: shift(() => 'shr_u'),
  op_Equality: reduced('eq', true),
  op_Inequality: (lanes, left, right) => not(reduced('eq', true)(lanes, left, right) as Expression),
};

const FUNCTIONS: Record<string, Build> = {
  Create: create,
  CreateScalar: createScalar,
  CreateScalarUnsafe: createScalar,
  GetElement: extract,
  ToScalar: extract,
  WithElement: replace,
  Abs: (lanes, value) => (lanes.sign === 'u' ? value : apply(lanes, 'abs', value)),
  Min: lanewise('min'),
  Max: lanewise('max'),
  MinNative: extreme('min'),
  MaxNative: extreme('max'),
  Sum: sum,
  Dot: dot,
  FusedMultiplyAdd: fused,
  MultiplyAddEstimate: fused,
  Truncate: lanewise('trunc'),
  Round: (lanes, value, mode) => (mode ? undefined : apply(lanes, 'nearest', value)),
  Floor: lanewise('floor'),
  Ceiling: lanewise('ceil'),
  AddSaturate: lanewise('add_sat'),
  SubtractSaturate: lanewise('sub_sat'),
  AndNot: bitwise('andnot'),
  ConditionalSelect: (_, mask, left, right) => operate('v128.bitselect', left, right, mask),
  Equals: lanewise('eq'),
  EqualsAny: reduced('eq', false),
  WidenLower: widen('low'),
  WidenUpper: widen('high'),
  Narrow: truncate,
  ConvertToSingle: only('i32x4', 's', 'f32x4.convert_i32x4_s'),
  ConvertToInt32: only('f32x4', 's', 'i32x4.trunc_sat_f32x4_s'),
};

for (const [name, relation] of Object.entries({
  LessThan: 'lt',
  LessThanOrEqual: 'le',
  GreaterThan: 'gt',
  GreaterThanOrEqual: 'ge',
})) {
  Object.assign(FUNCTIONS, {
    [name]: lanewise(relation),
    [`${name}All`]: reduced(relation, true),
    [`${name}Any`]: reduced(relation, false),
  });
}

const VECTOR128_FUNCTIONS: Record<string, Build> = {
  ExtractMostSignificantBits: (lanes, value) => operate(`${integerShape(lanes)}.bitmask`, value),
  Sqrt: lanewise('sqrt'),
  Shuffle: shuffle,
  ShuffleNative: shuffle,
};

const membersOf = (builds: Record<string, Build>): Record<string, Implementation> =>
  Object.fromEntries(Object.entries(builds).map(([name, build]) => [`${name}(*)`, vector(build)]));

const acceptsLaneType = expand((_, __, { methodArguments: [element] }) => (lanesOf(element) ? undefined : DECLINED));

export const VECTOR_MEMBERS: MemberTable = {
  'System.Runtime.Intrinsics.Vector128`1': membersOf(OPERATORS),
  'System.Runtime.Intrinsics.Vector128': {
    ...membersOf({ ...FUNCTIONS, ...VECTOR128_FUNCTIONS }),
    'AsVector128(*)': fromFloats,
    'AsVector128Unsafe(*)': fromFloats,
    ...Object.fromEntries(
      ['Vector2', 'Vector3', 'Vector4', 'Plane', 'Quaternion'].map((name) => [`As${name}(*)`, toFloats]),
    ),
  },
  'System.Numerics.Vector`1': membersOf(OPERATORS),
  'System.Numerics.Vector': membersOf({ ...FUNCTIONS, SquareRoot: lanewise('sqrt') }),
  'System.ThrowHelper': {
    'ThrowForUnsupportedIntrinsicsVector128BaseType()': acceptsLaneType,
    'ThrowForUnsupportedNumericsVectorBaseType()': acceptsLaneType,
  },
};
