// An assembler for the few x64 instructions that the way to native code needs. The syntax is Intel's, with one
// instruction for each line or `;`, and `//` comments. Operands are 64 bits wide unless the mnemonic says otherwise.

const REGISTERS = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');
/** In the order of their codes. */
const ARITHMETIC = 'add or adc sbb and sub xor cmp'.split(' ');
const JUMPS = 'jo jno jb jae je jne jbe ja js jns jp jnp jl jge jle jg'.split(' ');
const FIXED: Readonly<Record<string, readonly number[]>> = {
  ret: [0xc3],
  syscall: [0x0f, 0x05],
  pause: [0xf3, 0x90],
  'rcpss.xmm0': [0xf3, 0x0f, 0x53, 0xc0],
  'rsqrtss.xmm0': [0xf3, 0x0f, 0x52, 0xc0],
  'rep.movsb': [0xf3, 0xa4],
  'rep.stosb': [0xf3, 0xaa],
  /** `mov rax, fs:[0]`: an address that only the running thread has. */
  'rax.thread': [0x64, 0x48, 0x8b, 0x04, 0x25, 0, 0, 0, 0],
};

type Operand =
  | { readonly kind: 'register'; readonly code: number }
  | { readonly kind: 'memory'; readonly base: number | undefined; readonly offset: number }
  | { readonly kind: 'number'; readonly value: number };

export interface MachineCode {
  readonly bytes: Buffer;
  /** Their addresses. */
  readonly labels: ReadonlyMap<string, number>;
}

const littleEndian = (value: number, size: number): number[] =>
  Array.from({ length: size }, (_, byte) => Number(BigInt.asUintN(8, BigInt(value) >> BigInt(8 * byte))));

function parse(text: string, labels: ReadonlyMap<string, number>): Operand {
  if (REGISTERS.includes(text)) return { kind: 'register', code: REGISTERS.indexOf(text) };
  if (/^xmm\d$/.test(text)) return { kind: 'register', code: Number(text[3]) };
  if (!text.startsWith('[')) return { kind: 'number', value: labels.get(text) ?? Number(text) };
  const [first, second = '0'] = text.slice(1, -1).split('+');
  const base = REGISTERS.indexOf(first);
  return base < 0
    ? { kind: 'memory', base: undefined, offset: Number(first) }
    : { kind: 'memory', base, offset: Number(second) };
}

/** The REX prefix, the opcode and the ModRM bytes. `field` is a register, or an extension of the opcode. */
function withOperand(opcode: readonly number[], field: number, operand: Operand, isWide = true): number[] {
  if (operand.kind === 'number') throw new Error('an x64 instruction has a number in place of a register');
  const base = operand.kind === 'register' ? operand.code : operand.base;
  const start = [0x40 | (isWide ? 8 : 0) | ((field >> 3) << 2) | ((base ?? 0) >> 3), ...opcode];
  const middle = (field & 7) << 3;
  if (operand.kind === 'register') return [...start, 0xc0 | middle | (operand.code & 7)];
  const address = base === undefined ? [middle | 4, 0x25] : [0x80 | middle | 4, 0x20 | (base & 7)];
  return [...start, ...address, ...littleEndian(operand.offset, 4)];
}

function encode(name: string, [first, second]: readonly Operand[], address: number): readonly number[] {
  const code = (operand: Operand): number => (operand.kind === 'register' ? operand.code : Number.NaN);
  const relative = (opcode: number[], target: number): number[] => [
    ...opcode,
    ...littleEndian(target - address - opcode.length - 4, 4),
  ];
  /** The opcode that stores, or the one that loads. */
  const either = (store: number[], load: number[], isWide = true): number[] =>
    first.kind === 'memory'
      ? withOperand(store, code(second), first, isWide)
      : withOperand(load, code(first), second, isWide);
  const immediate = (opcode: number, field: number, size: number): number[] | undefined =>
    second.kind === 'number'
      ? [...withOperand([opcode], field, first), ...littleEndian(second.value, size)]
      : undefined;

  if (name in FIXED) return FIXED[name];
  if (JUMPS.includes(name) && first.kind === 'number') return relative([0x0f, 0x80 + JUMPS.indexOf(name)], first.value);
  const operation = ARITHMETIC.indexOf(name);
  if (operation >= 0) return immediate(0x81, operation, 4) ?? either([8 * operation + 1], [8 * operation + 3]);
  switch (name) {
    case 'mov':
      if (first.kind === 'register' && second.kind === 'number')
        return [0x48 | (first.code >> 3), 0xb8 | (first.code & 7), ...littleEndian(second.value, 8)];
      return immediate(0xc7, 0, 4) ?? either([0x89], [0x8b]);
    case 'mov32':
      return either([0x89], [0x8b], false);
    case 'movzx8':
    case 'movzx16':
      return withOperand([0x0f, name === 'movzx8' ? 0xb6 : 0xb7], code(first), second);
    case 'movq':
      return [0x66, ...either([0x0f, 0x7e], [0x0f, 0x6e])];
    case 'lea':
      return withOperand([0x8d], code(first), second);
    case 'xchg':
      return either([0x87], [0x87]);
    case 'test':
      return immediate(0xf7, 0, 4) ?? either([0x85], [0x85]);
    case 'shl':
    case 'shr':
      return immediate(0xc1, name === 'shl' ? 4 : 5, 1) as number[];
    case 'push':
    case 'pop':
      return [0x40 | (code(first) >> 3), (name === 'push' ? 0x50 : 0x58) | (code(first) & 7)];
    case 'call':
    case 'jmp':
      if (first.kind === 'number') return relative([name === 'call' ? 0xe8 : 0xe9], first.value);
      return withOperand([0xff], name === 'call' ? 2 : 4, first, false);
    default:
      throw new Error(`the x64 assembler does not know ${name}`);
  }
}

/** No instruction's size depends on a label's value, so one pass finds the labels and a second uses them. */
export function assemble(origin: number, source: string): MachineCode {
  const lines = source.replace(/\/\/.*/g, '').split(/[;\n]|(?<=:)/);
  const statements = lines.map((line) => line.trim()).filter(Boolean);
  const labels = new Map(statements.filter((each) => each.endsWith(':')).map((each) => [each.slice(0, -1), origin]));
  const pass = (): number[] => {
    const bytes: number[] = [];
    for (const statement of statements) {
      const [name, ...texts] = statement.split(/[\s,]+/);
      const operands = texts.map((text) => parse(text, labels));
      if (name.endsWith(':')) labels.set(name.slice(0, -1), origin + bytes.length);
      else bytes.push(...encode(name, operands, origin + bytes.length));
    }
    return bytes;
  };
  pass();
  return { bytes: Buffer.from(pass()), labels };
}

export const pushAll = (registers: readonly string[]): string => registers.map((each) => `push ${each}`).join(';');

export const popAll = (registers: readonly string[]): string =>
  registers
    .map((each) => `pop ${each}`)
    .reverse()
    .join(';');
