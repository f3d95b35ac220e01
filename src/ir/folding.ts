// Evaluates integer operators and exact conversions on constants. The rest is V8's to fold: ours only has to
// decide branches.

type Number32 = (left: number, right: number) => number | boolean | undefined;
type Number64 = (left: bigint, right: bigint) => bigint | boolean | undefined;

const unsigned64 = (value: bigint): bigint => BigInt.asUintN(64, value);

const INT32: Record<string, Number32> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: Math.imul,
  div_s: (a, b) => (b > 0 ? a / b : undefined),
  div_u: (a, b) => (b > 0 ? (a >>> 0) / b : undefined),
  rem_s: (a, b) => (b > 0 ? a % b : undefined),
  rem_u: (a, b) => (b > 0 ? (a >>> 0) % b : undefined),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b) => a << b,
  shr_s: (a, b) => a >> b,
  shr_u: (a, b) => a >>> b,
  eqz: (a) => a === 0,
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt_s: (a, b) => a < b,
  le_s: (a, b) => a <= b,
  gt_s: (a, b) => a > b,
  ge_s: (a, b) => a >= b,
  lt_u: (a, b) => a >>> 0 < b >>> 0,
  le_u: (a, b) => a >>> 0 <= b >>> 0,
  gt_u: (a, b) => a >>> 0 > b >>> 0,
  ge_u: (a, b) => a >>> 0 >= b >>> 0,
  extend8_s: (a) => (a << 24) >> 24,
  extend16_s: (a) => (a << 16) >> 16,
  clz: Math.clz32,
};

const INT64: Record<string, Number64> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div_s: (a, b) => (b > 0n ? a / b : undefined),
  div_u: (a, b) => (b > 0n ? unsigned64(a) / b : undefined),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b) => a << (b & 63n),
  shr_s: (a, b) => a >> (b & 63n),
  shr_u: (a, b) => unsigned64(a) >> (b & 63n),
  eqz: (a) => a === 0n,
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt_s: (a, b) => a < b,
  le_s: (a, b) => a <= b,
  gt_s: (a, b) => a > b,
  ge_s: (a, b) => a >= b,
  lt_u: (a, b) => unsigned64(a) < unsigned64(b),
  le_u: (a, b) => unsigned64(a) <= unsigned64(b),
  gt_u: (a, b) => unsigned64(a) > unsigned64(b),
  ge_u: (a, b) => unsigned64(a) >= unsigned64(b),
};

type Folder = (left: never, right: never) => number | bigint | boolean | undefined;

const FOLDERS = new Map<string, Folder>([
  ...Object.entries(INT32).map(([name, fold]) => [`i32.${name}`, fold] as const),
  ...Object.entries(INT64).map(([name, fold]) => [`i64.${name}`, fold] as const),
  ['i32.wrap_i64', (a: bigint) => Number(BigInt.asIntN(32, a))],
  ['i64.extend_i32_s', (a: number) => BigInt(a)],
  ['i64.extend_i32_u', (a: number) => BigInt(a >>> 0)],
]);

export function fold(operator: string, left: number | bigint, right: number | bigint): number | bigint | undefined {
  const result = FOLDERS.get(operator)?.(left as never, right as never);
  if (result === undefined) return undefined;
  return typeof result === 'bigint' ? BigInt.asIntN(64, result) : Number(result) | 0;
}
