// Loads a program's native libraries, so that all of their memory is in the shared pages.
//
// They go into a link namespace of their own, with a second copy of the C library. That copy's `malloc` and threads
// get memory only through its `mmap`, and the system's loader maps libraries through its own. The system calls in
// those few functions are replaced with calls of `page-code.ts`. The namespace also keeps the zlib, OpenSSL and SQLite
// that are inside Node from standing in for a library's own. The first library in it has a `free` and a `realloc`
// that hand the program's own blocks back to the runtime.

import { readFileSync } from 'node:fs';
import { outOfMemory } from '../runtime/native-memory.ts';
import type { Vm } from '../runtime/vm.ts';
import { cannotRunNativeCode, ffi, libc, symbolAddress } from './c-library.ts';
import type { NativeGate } from './gate.ts';
import { jumpLibrary } from './jump-library.ts';
import { Gate, Mapping, PAGE_SIZE, Protection, SystemCall, Text } from './layout.ts';

const C_LIBRARY = 'libc.so.6';
/** .NET's host has these, so a library may use them without naming them. */
const GLOBAL_LIBRARIES = ['libpthread.so.0', 'libdl.so.2', 'libm.so.6', C_LIBRARY];
const NEW_NAMESPACE = -1;
const BIND_LAZILY = 1;
const NAMESPACE_OF_HANDLE = 1;
const LOADER_BASE = 7;
const READ_AND_RUN = 5;
const M_ARENA_MAX = -8;
/** The two C libraries keep a thread's keys in one table, and each would start from its first entry. */
const KEYS_OF_NODE = 64;
const STACK_SIZE = 8 << 20;
/** More than any of the functions that are patched. */
const WRAPPER_SIZE = 192;

type Replaced = 'mmap' | 'munmap' | 'mremap' | 'madvise' | 'clone';

export class NativeLoader {
  /** The handle of the namespace's C library. */
  readonly cLibrary: number;
  private readonly vm: Vm;
  private readonly gate: NativeGate;
  private readonly namespace: number;
  private readonly symbols = new Map<string, number>();
  private readonly interposed = new Map<number, number>();
  private readonly paths = new Map<number, string>();

  constructor(vm: Vm, gate: NativeGate) {
    this.vm = vm;
    this.gate = gate;
    const [start, end] = codeOfSystemLoader();
    for (const name of ['mmap', 'munmap'] as const) this.replace(name, start, end - start);
    const interposed = { free: gate.routine('free'), realloc: gate.routine('realloc') };
    const first = this.require(NEW_NAMESPACE, jumpLibrary(interposed, GLOBAL_LIBRARIES));
    const namespace = Buffer.alloc(8);
    libc('dlinfo', first, NAMESPACE_OF_HANDLE, namespace);
    this.namespace = namespace.readInt32LE();
    const handle = this.require(this.namespace, C_LIBRARY);
    this.cLibrary = handle;
    for (const name of ['free', 'realloc'] as const) {
      vm.memory.write('i64', Gate[name], this.symbol(handle, name));
      this.interposed.set(this.symbol(handle, name), interposed[name]);
    }
    for (const name of ['mmap', 'munmap', 'mremap', 'madvise'] as const)
      this.replace(name, this.symbol(handle, name), WRAPPER_SIZE);
    this.replace('clone', this.symbol(handle, '_Fork') || this.symbol(handle, 'fork'), 4 * WRAPPER_SIZE);
    this.prepareCLibrary();
  }

  /** Returns a handle, or what the system says is wrong. */
  open(path: string): number | string {
    return this.openIn(this.namespace, path);
  }

  close(handle: number): void {
    this.gate.callPlainly(`the finalizers of ${this.pathOf(handle)}`, symbolAddress('dlclose'), handle);
  }

  /** 0 if there is none. */
  symbol(handle: number, name: string): number {
    const address = libc('dlsym', handle, name);
    return this.interposed.get(address) ?? address;
  }

  pathOf(handle: number): string {
    return this.paths.get(handle) ?? 'a library';
  }

  /** A function of the namespace's C library. */
  call(name: string, ...args: number[]): number {
    const target = this.symbols.getOrInsertComputed(name, () => this.symbol(this.cLibrary, name));
    return this.gate.callPlainly(`${name} in ${C_LIBRARY}`, target, ...args);
  }

  private require(namespace: number, path: string): number {
    const handle = this.openIn(namespace, path);
    if (typeof handle === 'string') throw cannotRunNativeCode(handle);
    return handle;
  }

  private openIn(namespace: number, path: string): number | string {
    const { gate } = this;
    const label = `the initializers of ${path}`;
    const handle = gate.callPlainly(label, symbolAddress('dlmopen'), namespace, this.cText(path), BIND_LAZILY);
    if (handle === 0) return ffi().toString(BigInt(libc('dlerror'))) ?? `${path} cannot be loaded`;
    this.paths.set(handle, path);
    return handle;
  }

  private cText(text: string): number {
    return this.gate.text(text) + Text.bytes;
  }

  /** `mov eax, NUMBER; syscall` becomes `mov eax, ROUTINE; call rax`, which is as long. */
  private replace(name: Replaced, start: number, size: number): void {
    const code = ffi().toBuffer(BigInt(start), size, false);
    const offset = code.indexOf(Buffer.of(0xb8, SystemCall[name], 0, 0, 0, 0x0f, 0x05));
    const page = Math.floor((start + offset) / PAGE_SIZE) * PAGE_SIZE;
    const length = start + offset + 7 - page;
    if (offset < 0 || (libc('mprotect', page, length, Protection.all) | 0) < 0)
      throw cannotRunNativeCode(`this build of glibc does not let it replace ${name}`);
    code.writeUInt32LE(this.gate.routine(name), offset + 1);
    code.set([0xff, 0xd0], offset + 5);
    libc('mprotect', page, length, READ_AND_RUN);
  }

  private prepareCLibrary(): void {
    const { memory, native } = this.vm;
    memory.write('i64', Gate.errnoAddress, this.call('__errno_location'));
    this.gate.useStacks(() => {
      const start = this.call('mmap', 0, STACK_SIZE, Protection.readWrite, Mapping.private | Mapping.anonymous, -1, 0);
      if (start < 0) throw outOfMemory();
      this.call('mprotect', start, PAGE_SIZE, Protection.none);
      return start + STACK_SIZE;
    });
    // Each further arena would take 64 MB of addresses.
    this.call('mallopt', M_ARENA_MAX, 1);
    const key = native.permanent(8);
    for (let count = 0; count < KEYS_OF_NODE; count++) this.call('pthread_key_create', key, 0);
    // `getenv` returns a pointer into the environment, so that must be in the shared pages too.
    this.call('clearenv');
    for (const [name, value] of Object.entries(process.env)) this.call('putenv', this.cText(`${name}=${value}`));
    process.once('exit', () => this.call('fflush', 0));
  }
}

function codeOfSystemLoader(): [start: number, end: number] {
  const base = libc('getauxval', LOADER_BASE);
  for (const [, ...bounds] of readFileSync('/proc/self/maps', 'latin1').matchAll(/^(\w+)-(\w+) r-x/gm)) {
    const [start, end] = bounds.map((text) => Number.parseInt(text, 16));
    if (base !== 0 && start >= base) return [start, end];
  }
  throw cannotRunNativeCode("the system's loader is not to be found");
}
