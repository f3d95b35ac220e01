// A node's way to native code: it installs the machine code, and makes calls through it. Linux on x64 only.

import { Socket } from 'node:net';
import { constants } from 'node:os';
import { addressing } from '../ir/addressing.ts';
import type { Thread } from '../runtime/thread.ts';
import type { Vm } from '../runtime/vm.ts';
import { unsupported } from '../types/errors.ts';
import { cannotRunNativeCode, ffi, libc } from './c-library.ts';
import { gateCode, NUDGE_SIGNAL, Stop } from './gate-code.ts';
import { jumpLibrary } from './jump-library.ts';
import {
  CALL,
  CODE,
  FIRST_STACK_TOP,
  Gate,
  Mapping,
  Protection,
  Registers,
  SIGNAL_STACK,
  SystemCall,
  Text,
} from './layout.ts';
import { pageCode } from './page-code.ts';
import { SharedPages } from './shared-pages.ts';
import { assemble } from './x64.ts';

const CRASH_SIGNALS = ['SIGSEGV', 'SIGBUS', 'SIGILL', 'SIGFPE', 'SIGABRT', 'SIGTRAP'] as const;
/** A `struct sigaction`, and its flags. */
const Action = { handler: 0, flags: 136, size: 152 } as const;
const Handle = { withContext: 4, onSignalStack: 0x800_0000, restart: 0x1000_0000, nested: 0x4000_0000 } as const;
const PIPE_CLOSE_ON_EXEC = 0x8_0000;
const FUTEX_WAKE_PRIVATE = 129;
const RETRY_NANOSECONDS = 1_000_000;
const THUNK_SIZE = 16;

export class NativeGate {
  readonly pages: SharedPages;
  /** Makes a stack, and returns its top. */
  newStack = (): number => FIRST_STACK_TOP;
  /** Is given the `Registers` of each callback from one of a library's own threads. */
  onOtherThread: (registers: number) => void = () => {};
  /** Set while some threads must wait with their calls. */
  holdsBack: ((thread: Thread) => boolean) | undefined;
  private readonly vm: Vm;
  private readonly enter: () => number;
  private readonly routines: ReadonlyMap<string, number>;
  private readonly code: Buffer;
  private readonly firstThunk: number;
  private readonly texts = new Map<string, number>();
  /** A stack that no call is using. */
  private freeStack = FIRST_STACK_TOP;
  private readonly spareStacks: number[] = [];
  /** For each thread that is inside callbacks: their `Registers`, outermost first, and the stack that they are on. */
  private readonly suspended = new Map<Thread, { readonly stack: number; readonly callbacks: number[] }>();

  constructor(vm: Vm) {
    if (!vm.native.takenAddresses)
      throw cannotRunNativeCode('that needs Linux on x64, with glibc, and no limit on the address space');
    this.vm = vm;
    this.pages = new SharedPages(vm, vm.native.takenAddresses);
    const pipe = new Int32Array(new ArrayBuffer(8));
    libc('pipe2', new Uint8Array(pipe.buffer), PIPE_CLOSE_ON_EXEC);
    const node = vm.cluster.self === 0 ? '' : `node ${vm.cluster.self}: `;
    const settings = {
      mainThread: libc('pthread_self'),
      pipe: pipe[1],
      memorySize: addressing.memorySize,
      top: this.pages.top,
      crashTexts: [
        this.text(`ilmesh: ${node}native code crashed in `),
        this.text(`ilmesh: ${node}a native library's own thread crashed. The last call was of `),
      ],
    } as const;
    const { bytes, labels } = assemble(CODE.start, `${gateCode(settings)}\n${pageCode(this.pages)}`);
    const size = CODE.end - CODE.start;
    if (libc('mmap', CODE.start, size, Protection.all, Mapping.private | Mapping.anonymous | Mapping.fixed, -1, 0) < 0)
      throw cannotRunNativeCode('the system refuses memory that can be written and run');
    this.code = ffi().toBuffer(BigInt(CODE.start), size, false);
    this.code.set(bytes);
    this.firstThunk = CODE.start + bytes.length;
    this.routines = labels;
    // `node:ffi` calls only symbols.
    this.enter = ffi().dlopen(jumpLibrary({ enter: this.routine('enter') }), {
      enter: { return: 'i32' },
    }).functions.enter;
    vm.memory.write('i64', Gate.retryTime + 8, RETRY_NANOSECONDS);
    vm.memory.write('i64', Gate.errnoAddress, libc('__errno_location'));
    this.handleSignals();
    this.listen(pipe[0]);
  }

  routine(name: string): number {
    return this.routines.get(name) as number;
  }

  /** The address of a lasting `Text`. */
  text(text: string): number {
    const { memory, native } = this.vm;
    return this.texts.getOrInsertComputed(text, () => {
      const address = native.permanent(Text.bytes + Buffer.byteLength(text) + 1);
      memory.setWord(address + Text.length, memory.bytes.write(text, address + Text.bytes));
      return address;
    });
  }

  /** Leaves the small stack that the first calls ran on. */
  useStacks(newStack: () => number): void {
    this.newStack = newStack;
    this.freeStack = newStack();
  }

  /** Makes the call that is in `CALL`, for the running thread. Returns a `Stop`. */
  readonly call = (label: number): number => {
    const thread = this.vm.scheduler.current;
    const { words } = this.vm.memory;
    if (this.holdsBack?.(thread)) return Stop.heldBack;
    const innermost = this.suspended.size > 0 ? this.suspended.get(thread)?.callbacks.at(-1) : undefined;
    const stack = innermost ?? this.freeStack;
    words[Gate.stackTop / 4] = stack;
    words[Gate.stackTop / 4 + 1] = stack / 2 ** 32;
    words[Gate.label / 4] = label;
    words[Gate.errno / 4] = thread.systemError;
    const stop = this.enter();
    thread.systemError = words[Gate.errno / 4];
    return stop;
  };

  /** A call of integers that the runtime makes for itself. It may not call back. */
  callPlainly(label: string, target: number, ...args: number[]): number {
    const { memory } = this.vm;
    for (const [index, value] of args.entries()) memory.write('i64', CALL + Registers.integers + 8 * index, value);
    memory.write('i64', Gate.target, target);
    memory.write('i64', Gate.stackBytes, 0);
    memory.write('i64', Gate.stackTop, this.freeStack);
    memory.setWord(Gate.label, this.text(label));
    if (this.enter() === Stop.returned) return memory.nativeInt(CALL + Registers.integerResults);
    memory.write('i64', Gate.callback, 0);
    throw unsupported(`a callback from ${label}`);
  }

  /** After `Stop.callback`: returns the callback's `Registers`. Other calls may be made until `resume`. */
  suspend(thread: Thread): number {
    const { memory } = this.vm;
    const registers = memory.nativeInt(Gate.callback);
    memory.write('i64', Gate.callback, 0);
    const { callbacks } = this.suspended.getOrInsertComputed(thread, () => {
      const stack = this.freeStack;
      // Making a stack is itself a call, which can run below the callback.
      this.freeStack = registers;
      this.freeStack = this.spareStacks.pop() ?? this.newStack();
      return { stack, callbacks: [] };
    });
    callbacks.push(registers);
    return registers;
  }

  /** Goes back to the thread's innermost callback. Returns a `Stop`. */
  resume(thread: Thread, label: number): number {
    const { stack, callbacks } = this.suspended.get(thread) as { stack: number; callbacks: number[] };
    this.vm.memory.write('i64', Gate.callback, callbacks.pop() as number);
    if (callbacks.length === 0) {
      this.suspended.delete(thread);
      this.spareStacks.push(this.freeStack);
      this.freeStack = stack;
    }
    return this.call(label);
  }

  /** Lets one of a library's own threads go on from its callback. */
  answer(registers: number): void {
    Atomics.store(this.vm.memory.words, (registers + Registers.isAnswered) / 4, 1);
    libc('syscall', SystemCall.futex, registers + Registers.isAnswered, FUTEX_WAKE_PRIVATE, 1);
  }

  /** The function pointer for a callback's id. */
  thunk(id: number): number {
    const address = this.firstThunk + id * THUNK_SIZE;
    if (address + THUNK_SIZE > CODE.end) throw unsupported(`more than ${id - 1} callbacks at once`);
    this.code.set(assemble(address, `mov r11, ${id}; jmp ${this.routine('callback')}`).bytes, address - CODE.start);
    return address;
  }

  private handleSignals(): void {
    const { memory } = this.vm;
    const handle = (signal: number, routine: string, flags: number): number => {
      const [action, old] = [Buffer.alloc(Action.size), Buffer.alloc(Action.size)];
      action.writeUInt32LE(this.routine(routine), Action.handler);
      action.writeUInt32LE(Handle.withContext | flags, Action.flags);
      libc('sigaction', signal, action, old);
      return Number(old.readBigUInt64LE(Action.handler));
    };
    const stack = BigUint64Array.of(BigInt(SIGNAL_STACK.start), 0n, BigInt(SIGNAL_STACK.size));
    libc('sigaltstack', new Uint8Array(stack.buffer), 0);
    for (const name of CRASH_SIGNALS) {
      const entry = Gate.signals + 16 * constants.signals[name];
      memory.setWord(entry + 8, this.text(` (${name}).\n`));
      memory.write('i64', entry, handle(constants.signals[name], 'crashed', Handle.onSignalStack));
    }
    handle(NUDGE_SIGNAL, 'nudged', Handle.restart | Handle.nested);
  }

  private listen(descriptor: number): void {
    // A write of eight bytes to a pipe is never split, and neither is a read of a multiple of eight.
    new Socket({ fd: descriptor, writable: false }).unref().on('data', (bytes: Buffer) => {
      for (let at = 0; at < bytes.length; at += 8) this.onOtherThread(Number(bytes.readBigUInt64LE(at)));
    });
  }
}
