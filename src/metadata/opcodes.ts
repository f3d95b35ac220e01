// The CIL instruction set (ECMA-335 Partition III). Short and macro forms map to their general instruction.

export type OperandFormat = 'none' | 'u8' | 'i8' | 'u16' | 'i32' | 'i64' | 'branch8' | 'branch32' | 'switch';

export interface Opcode {
  readonly name: string;
  readonly format: OperandFormat;
  /** The operand that a macro form such as `ldarg.2` implies. */
  readonly implied: number;
}

export const TWO_BYTE_PREFIX = 0xfe;
export const SECOND_PAGE = 0x100;

/** By opcode; those after the two-byte prefix start at `SECOND_PAGE`. */
export const OPCODES: Opcode[] = [];

function define(first: number, names: string, format: OperandFormat = 'none'): void {
  for (const [index, name] of names.split(' ').entries()) OPCODES[first + index] = { name, format, implied: 0 };
}

function defineMacros(first: number, name: string, from: number, to: number): void {
  for (let implied = from; implied <= to; implied++)
    OPCODES[first + implied - from] = { name, format: 'none', implied };
}

const family = (stem: string, variants: string, suffix = ''): string =>
  variants
    .split(' ')
    .map((variant) => `${stem}.${variant}${suffix}`)
    .join(' ');

const VARIABLES = 'ldarg ldarga starg ldloc ldloca stloc';
const BRANCHES = 'br brfalse brtrue beq bge bgt ble blt bne.un bge.un bgt.un ble.un blt.un';
const LOADS = 'i1 u1 i2 u2 i4 u4 i8 i r4 r8 ref';

define(0x00, 'nop break');
defineMacros(0x02, 'ldarg', 0, 3);
defineMacros(0x06, 'ldloc', 0, 3);
defineMacros(0x0a, 'stloc', 0, 3);
define(0x0e, VARIABLES, 'u8');
define(0x14, 'ldnull');
defineMacros(0x15, 'ldc.i4', -1, 8);
define(0x1f, 'ldc.i4', 'i8');
define(0x20, 'ldc.i4', 'i32');
define(0x21, 'ldc.i8', 'i64');
define(0x22, 'ldc.r4', 'i32');
define(0x23, 'ldc.r8', 'i64');
define(0x25, 'dup pop');
define(0x27, 'jmp call calli', 'i32');
define(0x2a, 'ret');
define(0x2b, BRANCHES, 'branch8');
define(0x38, BRANCHES, 'branch32');
define(0x45, 'switch', 'switch');
define(0x46, family('ldind', LOADS));
define(0x51, family('stind', 'ref i1 i2 i4 i8 r4 r8'));
define(0x58, 'add sub mul div div.un rem rem.un and or xor shl shr shr.un neg not');
define(0x67, family('conv', 'i1 i2 i4 i8 r4 r8 u4 u8'));
define(0x6f, 'callvirt cpobj ldobj ldstr newobj castclass isinst', 'i32');
define(0x76, 'conv.r.un');
define(0x79, 'unbox', 'i32');
define(0x7a, 'throw');
define(0x7b, 'ldfld ldflda stfld ldsfld ldsflda stsfld stobj', 'i32');
define(0x82, family('conv.ovf', 'i1 i2 i4 i8 u1 u2 u4 u8 i u', '.un'));
define(0x8c, 'box newarr', 'i32');
define(0x8e, 'ldlen');
define(0x8f, 'ldelema', 'i32');
define(0x90, family('ldelem', LOADS));
define(0x9b, family('stelem', 'i i1 i2 i4 i8 r4 r8 ref'));
define(0xa3, 'ldelem stelem unbox.any', 'i32');
define(0xb3, family('conv.ovf', 'i1 u1 i2 u2 i4 u4 i8 u8'));
define(0xc2, 'refanyval', 'i32');
define(0xc3, 'ckfinite');
define(0xc6, 'mkrefany', 'i32');
define(0xd0, 'ldtoken', 'i32');
define(0xd1, family('conv', 'u2 u1 i ovf.i ovf.u'));
define(0xd6, 'add.ovf add.ovf.un mul.ovf mul.ovf.un sub.ovf sub.ovf.un endfinally');
define(0xdd, 'leave', 'branch32');
define(0xde, 'leave', 'branch8');
define(0xdf, 'stind.i conv.u');
define(0x100, 'arglist ceq cgt cgt.un clt clt.un');
define(0x106, 'ldftn ldvirtftn', 'i32');
define(0x109, VARIABLES, 'u16');
define(0x10f, 'localloc');
define(0x111, 'endfilter');
define(0x112, 'unaligned.', 'u8');
define(0x113, 'volatile. tail.');
define(0x115, 'initobj constrained.', 'i32');
define(0x117, 'cpblk initblk');
define(0x119, 'no.', 'u8');
define(0x11a, 'rethrow');
define(0x11c, 'sizeof', 'i32');
define(0x11d, 'refanytype readonly.');

export type TokenKind = 'type' | 'method' | 'field' | 'member' | 'signature' | 'string';

const TOKEN_USERS: Record<TokenKind, string> = {
  type: 'cpobj ldobj stobj initobj castclass isinst box unbox unbox.any newarr ldelema ldelem stelem sizeof mkrefany refanyval',
  method: 'jmp call callvirt newobj ldftn ldvirtftn',
  field: 'ldfld ldflda stfld ldsfld ldsflda stsfld',
  member: 'ldtoken',
  signature: 'calli',
  string: 'ldstr',
};

/** What the operand names, for each instruction whose operand is a token. */
export const TOKEN_KINDS: ReadonlyMap<string, TokenKind> = new Map(
  Object.entries(TOKEN_USERS).flatMap(([kind, names]) => names.split(' ').map((name) => [name, kind as TokenKind])),
);
