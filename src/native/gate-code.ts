// The machine code between the runtime and native code: calls, callbacks and crashes.
//
// Native code runs on stacks of its own, as a coroutine. A callback does not call the runtime. It leaves its registers
// on its stack and makes `enter` return, so managed code runs with no JavaScript frame under it, and may block.
// `enter` is then called again, and goes back to the callback's caller.

import { CALL, CODE, FLOAT_ARGUMENT_COUNT, Gate, INTEGER_ARGUMENTS, Registers, SystemCall, Text } from './layout.ts';
import { popAll, pushAll } from './x64.ts';

export interface GateSettings {
  /** `pthread_self` of the thread that runs managed code. */
  readonly mainThread: number;
  /** A library's own thread writes the address of a callback's `Registers` here. */
  readonly pipe: number;
  /** Only native code has a stack below this. */
  readonly memorySize: number;
  /** The end of native code's pages. */
  readonly top: number;
  /** The `Text`s that start the report of a crash: in a call, and on a library's own thread. */
  readonly crashTexts: readonly [number, number];
}

/** What `enter` returns. A call that is `heldBack` has not begun. */
export const Stop = { returned: 0, callback: 1, heldBack: 2 } as const;

/** The ids of the callbacks that the runtime answers itself. */
export const Builtin = {
  /** The call is waiting, perhaps for a thread that wants a callback. */
  letOthersRun: 0,
  /** Of a block that the program allocated. */
  free: 1,
  realloc: 2,
  count: 3,
} as const;

/** A real-time signal, by which a library's own thread asks for `Builtin.letOthersRun`. */
export const NUDGE_SIGNAL = 53;

const CRASH_EXIT_CODE = 125;
const CALLEE_SAVED = ['rbx', 'rbp', 'r12', 'r13', 'r14', 'r15'];
/** Offsets in a `ucontext_t`. */
const Context = { stackPointer: 160, instructionPointer: 168 } as const;
const SYSCALL_BYTES = 0x050f;
const FUTEX_WAIT_PRIVATE = 128;

/** Loads or stores the argument registers, or the result registers. */
function transfer(direction: 'load' | 'store', at: (offset: number) => string, what: 'arguments' | 'results'): string {
  const isArguments = what === 'arguments';
  const floats = Array.from({ length: isArguments ? FLOAT_ARGUMENT_COUNT : 2 }, (_, index) => `xmm${index}`);
  const moves = (name: string, registers: readonly string[], start: number): string[] =>
    registers.map((register, index) => {
      const place = at(start + 8 * index);
      return direction === 'load' ? `${name} ${register}, ${place}` : `${name} ${place}, ${register}`;
    });
  return [
    ...moves(
      'mov',
      isArguments ? INTEGER_ARGUMENTS : ['rax', 'rdx'],
      isArguments ? Registers.integers : Registers.integerResults,
    ),
    ...moves('movq', floats, isArguments ? Registers.floats : Registers.floatResults),
  ].join(';');
}

export function gateCode({ mainThread, pipe, memorySize, top, crashTexts }: GateSettings): string {
  const inCall = (offset: number): string => `[${CALL + offset}]`;
  const onStack = (offset: number): string => `[rsp+${offset}]`;
  const ifMainThread = (label: string): string => `rax.thread; mov rcx, ${mainThread}; cmp rax, rcx; je ${label}`;
  return `
  enter:
    ${pushAll(CALLEE_SAVED)}; mov [${Gate.hostStack}], rsp; mov [${Gate.isInCall}], 1
    mov rcx, [${Gate.errnoAddress}]; mov32 rax, [${Gate.errno}]; mov32 [rcx], rax
    mov rax, [${Gate.callback}]; test rax, rax; jne resume
    mov rsp, [${Gate.stackTop}]; mov rcx, [${Gate.stackBytes}]; test rcx, rcx; je inRegisters
    sub rsp, rcx; mov rdi, rsp; mov rsi, ${Gate.stackArguments}; rep.movsb
  inRegisters:
    ${transfer('load', inCall, 'arguments')}
    mov rax, ${FLOAT_ARGUMENT_COUNT} // A variadic function saves as many vector registers.
    call [${Gate.target}]
    ${transfer('store', inCall, 'results')}
    mov rax, ${Stop.returned}
  leave:
    mov rcx, [${Gate.errnoAddress}]; mov32 rdx, [rcx]; mov32 [${Gate.errno}], rdx
    mov rsp, [${Gate.hostStack}]; mov [${Gate.isInCall}], 0; ${popAll(CALLEE_SAVED)}; ret

  // A thunk has put its id in r11.
  callback:
    ${pushAll(CALLEE_SAVED)}; sub rsp, ${Registers.size}
    ${transfer('store', onStack, 'arguments')}; mov ${onStack(Registers.callbackId)}, r11
    ${ifMainThread('onMainThread')}
    mov ${onStack(Registers.isAnswered)}, 0; mov rax, rsp; push rax
    mov rdi, ${pipe}; mov rsi, rsp; mov rdx, 8; mov rax, ${SystemCall.write}; syscall; pop rax
  await:
    cmp [${Gate.isInCall}], 0; je sleep
    mov rdi, ${process.pid}; mov rsi, rdi; mov rdx, ${NUDGE_SIGNAL}; mov rax, ${SystemCall.tgkill}; syscall
  sleep:
    lea rdi, ${onStack(Registers.isAnswered)}; mov rsi, ${FUTEX_WAIT_PRIVATE}; xor rdx, rdx; mov r10, ${Gate.retryTime}
    mov rax, ${SystemCall.futex}; syscall
    cmp ${onStack(Registers.isAnswered)}, 0; je await
    jmp answered
  onMainThread:
    cmp [${Gate.isInCall}], 0; je answered // A destructor, as the process exits.
    mov [${Gate.callback}], rsp; mov rax, ${Stop.callback}; jmp leave
  resume:
    mov rsp, rax; mov [${Gate.callback}], 0
  answered:
    ${transfer('load', onStack, 'results')}
    add rsp, ${Registers.size}; ${popAll(CALLEE_SAVED)}; ret

  free: mov r11, ${Builtin.free}; mov rax, [${Gate.free}]; jmp byOwner
  realloc: mov r11, ${Builtin.realloc}; mov rax, [${Gate.realloc}]
  byOwner:
    test rdi, rdi; je theirs
    cmp rdi, [${Gate.floor}]; jb callback
    mov rcx, ${top}; cmp rdi, rcx; jb theirs
    mov rcx, ${memorySize}; cmp rdi, rcx; jb callback
  theirs: jmp rax

  // A call is put aside only while it is in a system call, where it is not half way through malloc's own data.
  nudged:
    mov rax, ${memorySize}; cmp [rdx+${Context.stackPointer}], rax; jae carryOn
    mov rax, [rdx+${Context.instructionPointer}]; cmp rax, ${CODE.end}; jb carryOn
    mov r11, ${Builtin.letOthersRun}
    movzx16 rcx, [rax]; cmp rcx, ${SYSCALL_BYTES}; je callback
    movzx16 rcx, [rax+-2]; cmp rcx, ${SYSCALL_BYTES}; je callback
  carryOn: ret

  crashed:
    mov r8, rdi; shl r8, 4; add r8, ${Gate.signals}
    mov rax, ${memorySize}; cmp [rdx+${Context.stackPointer}], rax; jb report
    mov rax, [r8]; cmp rax, 1; jbe byDefault
    jmp rax // V8 makes a wasm trap of it.
  byDefault:
    xor rdx, rdx; push rdx; push rdx; push rdx; push rdx; mov rsi, rsp; mov r10, 8
    mov rax, ${SystemCall.sigaction}; syscall; add rsp, 32
    mov rsi, rdi; mov rdi, ${process.pid}; mov rax, ${SystemCall.kill}; syscall; ret
  report:
    mov rsi, ${crashTexts[0]}; ${ifMainThread('named')}
    mov rsi, ${crashTexts[1]}
  named:
    call print; mov rsi, [${Gate.label}]; call print; mov rsi, [r8+8]; call print
    mov rdi, ${CRASH_EXIT_CODE}; mov rax, ${SystemCall.exitGroup}; syscall
  print:
    mov rdi, 2; mov rdx, [rsi+${Text.length}]; add rsi, ${Text.bytes}; mov rax, ${SystemCall.write}; syscall; ret`;
}
