// The memory that machine code shares with the runtime and with compiled code. It lies at `NATIVE_GATE`.
//
//   CALL      the `Registers` of the call that is being made, then the words of `Gate`, then its stack arguments
//   (a stack for the calls that set everything up)
//   SIGNAL_STACK
//   CODE      the routines, and then one thunk for each callback

import { NATIVE_GATE, NATIVE_GATE_END } from '../ir/memory-map.ts';

export const PAGE_SIZE = 4096;

/** The System V convention's registers, in the order in which arguments and results take them. */
export const INTEGER_ARGUMENTS = ['rdi', 'rsi', 'rdx', 'rcx', 'r8', 'r9'] as const;
export const FLOAT_ARGUMENT_COUNT = 8;

/** A callback has these on its own stack, and `Registers.stack` is where its caller left the other arguments. */
export const Registers = {
  integers: 0,
  floats: 48,
  integerResults: 112,
  floatResults: 128,
  callbackId: 144,
  /** Set when a callback from one of the library's own threads has been answered. */
  isAnswered: 152,
  size: 168,
  stack: 168 + 6 * 8 + 8,
} as const;

export const CALL = NATIVE_GATE;

export const Gate = {
  target: CALL + 0x100,
  stackBytes: CALL + 0x108,
  stackTop: CALL + 0x110,
  hostStack: CALL + 0x118,
  /** The `Registers` of the callback that has begun, or of the one to go back to. */
  callback: CALL + 0x120,
  errno: CALL + 0x128,
  errnoAddress: CALL + 0x130,
  /** A `Text` that names the function. */
  label: CALL + 0x138,
  isInCall: CALL + 0x140,
  /** Native code has the pages from here up, and the heap those below `heapEnd`. */
  floor: CALL + 0x148,
  heapEnd: CALL + 0x150,
  pageLock: CALL + 0x158,
  /** A `timespec`. */
  retryTime: CALL + 0x160,
  /** The C library's own functions. */
  free: CALL + 0x170,
  realloc: CALL + 0x178,
  /** For each signal's number, the handler that ours replaced, and then a `Text` that ends the report of a crash. */
  signals: CALL + 0x200,
  stackArguments: CALL + 0x400,
} as const;

export const Text = { length: 0, bytes: 8 } as const;

export const MAX_STACK_ARGUMENT_BYTES = 0xf000;
export const FIRST_STACK_TOP = NATIVE_GATE + 0x4_0000;
export const SIGNAL_STACK = { start: FIRST_STACK_TOP, size: 0x1_0000 } as const;
export const CODE = { start: SIGNAL_STACK.start + SIGNAL_STACK.size, end: NATIVE_GATE_END } as const;

export const SystemCall = {
  write: 1,
  mmap: 9,
  mprotect: 10,
  munmap: 11,
  sigaction: 13,
  pread: 17,
  mremap: 25,
  madvise: 28,
  clone: 56,
  kill: 62,
  futex: 202,
  exitGroup: 231,
  tgkill: 234,
} as const;

export const Protection = { none: 0, write: 2, readWrite: 3, all: 7 } as const;
export const Mapping = { shared: 1, private: 2, fixed: 0x10, anonymous: 0x20, hugePages: 0x4_0000 } as const;
