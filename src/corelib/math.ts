// `Math`, `MathF` and the bit operations.

import { il } from '../ir/assembler.ts';
import { constant, int32, integer, operate, operateOnLanes, select } from '../ir/expressions.ts';
import type { Builder } from '../ir/import/builder.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { convert, scalar } from '../ir/import/values.ts';
import type { Expression } from '../ir/nodes.ts';
import { declarePureFunction, pureFunction } from '../ir/pure-functions.ts';
import { code, expand, type Implementation } from '../runtime/implementations.ts';
import { methodNamed } from '../types/lookup.ts';
import { hasFusedMultiplyAdd } from '../wasm/fused-multiply-add.ts';
import { cMathFunction } from './c-math.ts';
import { ELEMENTARY_FUNCTIONS, elementaryFunction } from './elementary/functions.ts';
import { computed, type MemberTable } from './members.ts';

const C_FUNCTIONS = 'Acos Acosh Asin Asinh Atan Atanh Atan2 Cbrt Cos Cosh Exp Log10 Log2 Pow Sin Sinh Tan Tanh'.split(
  ' ',
);

const inWasm = (symbol: string): string => `${symbol} in wasm`;

for (const symbol of ELEMENTARY_FUNCTIONS)
  declarePureFunction(inWasm(symbol), () => elementaryFunction(symbol, pureFunction(symbol).run));

function callC(builder: Builder, name: string, operands: readonly Expression[]): Expression {
  const type = operands[0].type as 'f32' | 'f64';
  const widened = operands.map((operand) => convert(operand, 'f64'));
  const original = cMathFunction(name, type);
  const pure = ELEMENTARY_FUNCTIONS.includes(original.name) ? pureFunction(inWasm(original.name)) : original;
  return convert(builder.callPure(pure, ...widened), type);
}

const fromC = (name: string): Implementation => computed((operands, _, builder) => callC(builder, name, operands));

const fusedMultiplyAdd = computed((operands, _, builder) => {
  if (!hasFusedMultiplyAdd()) return callC(builder, 'fma', operands);
  const shape = operands[0].type === 'f32' ? 'f32x4' : 'f64x2';
  const lanes = operate(`${shape}.relaxed_madd`, ...operands.map((operand) => operate(`${shape}.splat`, operand)));
  return operateOnLanes(`${shape}.extract_lane`, [0], lanes);
});

const instruction = (name: string): Implementation =>
  computed((operands) => operate(`${operands[0].type}.${name}`, ...operands));
const reciprocal = (value: Expression): Expression => operate(`${value.type}.div`, constant(value.type, 1), value);

/** Its fraction is returned, and its whole part stored. Both keep its sign. */
const modF = expand((builder, [value, pointer], { signature: { returnType } }) => {
  const number = builder.expressionOf(value);
  const { type } = number;
  const whole = builder.capture(operate(`${type}.trunc`, number));
  builder.writeThrough(returnType, builder.scalarOf(pointer), scalar(whole));
  const fraction = select(
    operate(`${type}.eq`, whole, number),
    constant(type, 0),
    operate(`${type}.sub`, number, whole),
  );
  return scalar(operate(`${type}.copysign`, fraction, number));
});

function mathMembers(number: 'Double' | 'Single'): Record<string, Implementation> {
  const store = number === 'Double' ? 'stind.r8' : 'stind.r4';
  return {
    ...Object.fromEntries(C_FUNCTIONS.map((name) => [`${name}(*)`, fromC(name.toLowerCase())])),
    [`Log(${number})`]: fromC('log'),
    'FusedMultiplyAdd(*)': fusedMultiplyAdd,
    'Sqrt(*)': instruction('sqrt'),
    [`Abs(${number})`]: instruction('abs'),
    [`Floor(${number})`]: instruction('floor'),
    [`Ceiling(${number})`]: instruction('ceil'),
    [`Truncate(${number})`]: instruction('trunc'),
    [`Round(${number})`]: instruction('nearest'),
    [`Max(${number}, ${number})`]: instruction('max'),
    [`Min(${number}, ${number})`]: instruction('min'),
    'CopySign(*)': instruction('copysign'),
    'ReciprocalEstimate(*)': computed(([value]) => reciprocal(value)),
    'ReciprocalSqrtEstimate(*)': computed(([value]) => reciprocal(operate(`${value.type}.sqrt`, value))),
    'ModF(*)': modF,
    [`SinCos(${number}, ${number}*, ${number}*)`]: code(
      ({ owner }) => il`
        ldarg 1  ldarg 0  call ${methodNamed(owner, 'Sin')}  ${store}
        ldarg 2  ldarg 0  call ${methodNamed(owner, 'Cos')}  ${store}  ret`,
    ),
  };
}

const FLOAT_MEMBERS: Record<string, Implementation> = {
  'MultiplyAddEstimate(*)': fusedMultiplyAdd,
  'ConvertToIntegerNative(*)': code(
    ({ owner, methodArguments }) =>
      il`ldarg 0  call ${methodNamed(owner, 'ConvertToInteger', ...methodArguments)}  ret`,
  ),
};

const counted = (name: string): Implementation =>
  computed(([value]) => convert(operate(`${value.type}.${name}`, value), 'i32'));
const rotated = (name: string): Implementation =>
  computed(([value, count]) => operate(`${value.type}.${name}`, value, convert(count, value.type)));
const reinterpreted = (to: string): Implementation =>
  computed(([value]) => operate(`${to}.reinterpret_${value.type}`, value));

/** The smaller or larger of two integers, without a branch. */
const extreme = (relation: 'lt' | 'gt'): Implementation =>
  expand((builder, args, { signature: { returnType } }) => {
    if (!returnType.isPrimitive) return DECLINED;
    const [left, right] = args.map((value) => builder.expressionOf(value));
    const sign = returnType.definition?.name.startsWith('U') ? 'u' : 's';
    return scalar(select(operate(`${left.type}.${relation}_${sign}`, left, right), left, right));
  });

export const MATH_MEMBERS: MemberTable = {
  'System.Math': {
    ...mathMembers('Double'),
    'Abs(Single)': instruction('abs'),
    'Max(Single, Single)': instruction('max'),
    'Min(Single, Single)': instruction('min'),
    'Min(*)': extreme('lt'),
    'Max(*)': extreme('gt'),
  },
  'System.MathF': mathMembers('Single'),
  'System.Double': FLOAT_MEMBERS,
  'System.Single': FLOAT_MEMBERS,
  'System.Numerics.BitOperations': {
    'LeadingZeroCount(*)': counted('clz'),
    'TrailingZeroCount(*)': counted('ctz'),
    'PopCount(*)': counted('popcnt'),
    'Log2(*)': computed(([value]) => {
      const zeros = operate(`${value.type}.clz`, operate(`${value.type}.or`, value, integer(value.type, 1)));
      return operate('i32.xor', convert(zeros, 'i32'), int32(value.type === 'i64' ? 63 : 31));
    }),
    'RotateLeft(*)': rotated('rotl'),
    'RotateRight(*)': rotated('rotr'),
  },
  'System.BitConverter': {
    'DoubleToInt64Bits(Double)': reinterpreted('i64'),
    'DoubleToUInt64Bits(Double)': reinterpreted('i64'),
    'Int64BitsToDouble(Int64)': reinterpreted('f64'),
    'UInt64BitsToDouble(UInt64)': reinterpreted('f64'),
    'SingleToInt32Bits(Single)': reinterpreted('i32'),
    'SingleToUInt32Bits(Single)': reinterpreted('i32'),
    'Int32BitsToSingle(Int32)': reinterpreted('f32'),
    'UInt32BitsToSingle(UInt32)': reinterpreted('f32'),
  },
};
