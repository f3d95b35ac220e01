// The encodings of the wasm instructions that we use, by mnemonic.

export const OPCODES = new Map<string, readonly number[]>();

/** Defines consecutive opcodes. Each name gets the stem before it, and `-` skips one. */
function define(prefix: number | undefined, first: number, stem: string, names: string): void {
  for (const [index, name] of names.split(' ').entries()) {
    const code = first + index;
    const bytes =
      prefix === undefined ? [code] : code < 0x80 ? [prefix, code] : [prefix, (code & 0x7f) | 0x80, code >> 7];
    if (name !== '-') OPCODES.set(stem + name, bytes);
  }
}

const core = (first: number, stem: string, names: string): void => define(undefined, first, stem, names);
const extended = (first: number, stem: string, names: string): void => define(0xfc, first, stem, names);
const simd = (first: number, stem: string, names: string): void => define(0xfd, first, stem, names);

const INTEGER_COMPARISONS = 'eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u';
const FLOAT_COMPARISONS = 'eq ne lt gt le ge';
const INTEGER_ARITHMETIC = 'clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr';
const FLOAT_ARITHMETIC = 'abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign';
const CONVERSIONS = 'convert_i32_s convert_i32_u convert_i64_s convert_i64_u';
const SATURATIONS = 'trunc_sat_f32_s trunc_sat_f32_u trunc_sat_f64_s trunc_sat_f64_u';

core(0x00, '', 'unreachable nop block loop if else - - throw - - end br br_if br_table return');
core(0x10, '', 'call call_indirect return_call return_call_indirect');
core(0x1a, '', 'drop select - - - try_table local.get local.set local.tee');
core(0x28, '', 'i32.load i64.load f32.load f64.load i32.load8_s i32.load8_u i32.load16_s i32.load16_u');
core(0x31, '', 'i64.load8_u i64.load16_s i64.load16_u');
core(
  0x35,
  '',
  'i64.load32_u i32.store i64.store f32.store f64.store i32.store8 i32.store16 i64.store8 i64.store16 i64.store32',
);
core(0x41, '', 'i32.const i64.const f32.const f64.const');
core(0x45, 'i32.', `eqz ${INTEGER_COMPARISONS}`);
core(0x50, 'i64.', `eqz ${INTEGER_COMPARISONS}`);
core(0x5b, 'f32.', FLOAT_COMPARISONS);
core(0x61, 'f64.', FLOAT_COMPARISONS);
core(0x67, 'i32.', INTEGER_ARITHMETIC);
core(0x79, 'i64.', INTEGER_ARITHMETIC);
core(0x8b, 'f32.', FLOAT_ARITHMETIC);
core(0x99, 'f64.', FLOAT_ARITHMETIC);
core(0xa7, '', 'i32.wrap_i64 - - - - i64.extend_i32_s i64.extend_i32_u');
core(0xb2, 'f32.', `${CONVERSIONS} demote_f64`);
core(0xb7, 'f64.', `${CONVERSIONS} promote_f32`);
core(
  0xbc,
  '',
  'i32.reinterpret_f32 i64.reinterpret_f64 f32.reinterpret_i32 f64.reinterpret_i64 i32.extend8_s i32.extend16_s',
);
extended(0, 'i32.', SATURATIONS);
extended(4, 'i64.', SATURATIONS);
extended(10, 'memory.', 'copy fill');

const extensions = (from: string): string =>
  `extend_low_${from}_s extend_high_${from}_s extend_low_${from}_u extend_high_${from}_u`;
const SATURATING_LANES = 'shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u';
const EXTREMES = 'min_s min_u max_s max_u';

simd(0, 'v128.', 'load');
simd(
  11,
  '',
  'v128.store v128.const i8x16.shuffle i8x16.swizzle i8x16.splat i16x8.splat i32x4.splat i64x2.splat f32x4.splat f64x2.splat',
);
simd(21, 'i8x16.', 'extract_lane_s extract_lane_u replace_lane');
simd(24, 'i16x8.', 'extract_lane_s extract_lane_u replace_lane');
for (const [index, shape] of ['i32x4.', 'i64x2.', 'f32x4.', 'f64x2.'].entries())
  simd(27 + 2 * index, shape, 'extract_lane replace_lane');
for (const [index, shape] of ['i8x16.', 'i16x8.', 'i32x4.'].entries())
  simd(35 + 10 * index, shape, INTEGER_COMPARISONS);
simd(65, 'f32x4.', FLOAT_COMPARISONS);
simd(71, 'f64x2.', FLOAT_COMPARISONS);
simd(77, 'v128.', 'not and andnot or xor bitselect any_true');
simd(
  96,
  'i8x16.',
  `abs neg popcnt all_true bitmask narrow_i16x8_s narrow_i16x8_u - - - - ${SATURATING_LANES} - - ${EXTREMES}`,
);
simd(103, 'f32x4.', 'ceil floor trunc nearest');
simd(116, 'f64x2.', 'ceil floor - - - - trunc');
simd(
  128,
  'i16x8.',
  `abs neg - all_true bitmask narrow_i32x4_s narrow_i32x4_u ${extensions('i8x16')} ${SATURATING_LANES} - mul ${EXTREMES}`,
);
simd(148, 'f64x2.', 'nearest');
simd(
  160,
  'i32x4.',
  `abs neg - all_true bitmask - - ${extensions('i16x8')} shl shr_s shr_u add - - sub - - - mul ${EXTREMES}`,
);
simd(
  192,
  'i64x2.',
  `abs neg - all_true bitmask - - ${extensions('i32x4')} shl shr_s shr_u add - - sub - - - mul eq ne lt_s gt_s le_s ge_s`,
);
simd(224, 'f32x4.', 'abs neg - sqrt add sub mul div min max');
simd(236, 'f64x2.', 'abs neg - sqrt add sub mul div min max');
simd(261, '', 'f32x4.relaxed_madd - f64x2.relaxed_madd');
simd(248, '', 'i32x4.trunc_sat_f32x4_s i32x4.trunc_sat_f32x4_u f32x4.convert_i32x4_s f32x4.convert_i32x4_u');
simd(94, '', 'f32x4.demote_f64x2_zero f64x2.promote_low_f32x4');
simd(123, '', 'i8x16.avgr_u - i16x8.extadd_pairwise_i8x16_u - i32x4.extadd_pairwise_i16x8_u');
simd(130, 'i16x8.', 'q15mulr_sat_s');
simd(155, 'i16x8.', 'avgr_u');
simd(186, 'i32x4.', 'dot_i16x8_s - extmul_low_i16x8_s extmul_high_i16x8_s extmul_low_i16x8_u extmul_high_i16x8_u');
simd(220, 'i64x2.', 'extmul_low_i32x4_s - extmul_low_i32x4_u');
simd(234, 'f32x4.', 'pmin pmax');
simd(246, 'f64x2.', 'pmin pmax');
simd(254, 'f64x2.', 'convert_low_i32x4_s');
