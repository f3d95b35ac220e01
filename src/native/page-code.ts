// The machine code that stands in for the system calls by which native code gets memory. It gives out pages of the
// linear memory, from the top down, so that managed code can use any pointer that a library returns.
//
// Each routine is called in place of a `syscall` instruction, on any thread. Like one, it changes only rax, rcx and
// r11. A page is seen at its own address by native code and at `base` plus that by wasm, so a file is mapped twice.
// A private, writable mapping cannot be, and is read into the shared pages instead.

import { Gate, Mapping, PAGE_SIZE, Protection, SystemCall } from './layout.ts';
import { popAll, pushAll } from './x64.ts';

export interface PageSettings {
  /** The process's address of the linear memory. */
  readonly base: number;
  /** The file in memory that holds the pages. */
  readonly descriptor: number;
  /** The address of a byte for each page, which is 0 while it is free. */
  readonly pageMap: number;
  readonly top: number;
}

const SAVED = ['rbx', 'rbp', 'r12', 'r13', 'r14', 'r15', 'rdi', 'rsi', 'rdx', 'r10', 'r8', 'r9'];
const Errno = { noMemory: -12, invalid: -22, notImplemented: -38 } as const;
const Advice = { dontNeed: 4, remove: 9 } as const;
const PAGE_SHIFT = Math.log2(PAGE_SIZE);

/** Within a routine, rbx is the start of the range and rbp its size in whole pages. */
export function pageCode({ base, descriptor, pageMap, top }: PageSettings): string {
  const begin = `${pushAll(SAVED)}; mov rbx, rdi; lea rbp, [rsi+${PAGE_SIZE - 1}]; and rbp, ${-PAGE_SIZE}`;
  const ifNotOurs = `cmp rdi, [${Gate.floor}]; jb passOn; mov rcx, ${top}; cmp rdi, rcx; jae passOn`;
  const system = (number: number): string => `mov rax, ${number}; syscall`;
  const inWasm = `mov rdi, ${base}; add rdi, rbx`;
  const markPages = (value: number): string => `
    mov rdi, rbx; shr rdi, ${PAGE_SHIFT}; mov rax, ${pageMap}; add rdi, rax
    mov rcx, rbp; shr rcx, ${PAGE_SHIFT}; mov rax, ${value}; rep.stosb`;
  return `
  mmap:
    ${begin}; mov rax, ${SystemCall.mmap}
    mov r12, rdx; mov r13, r10; mov r14, r8; mov r15, r9
    test rsi, rsi; je passOn
    test r10, ${Mapping.hugePages}; jne noMemory
    test r10, ${Mapping.fixed}; je anywhere
    ${ifNotOurs}
    ${markPages(1)}; call clear; jmp fill
  anywhere:
    call claim; test rbx, rbx; je noMemory
  fill:
    test r13, ${Mapping.anonymous}; jne protect
    test r13, ${Mapping.shared}; jne mapTwice
    test r12, ${Protection.write}; je mapTwice
    xor r13, r13
  read:
    mov rdi, r14; mov rsi, rbx; add rsi, r13; mov rdx, rbp; sub rdx, r13; mov r10, r15; add r10, r13
    ${system(SystemCall.pread)}
    test rax, rax; js failed; je protect
    add r13, rax; jmp read
  protect:
    mov rdi, rbx; mov rsi, rbp; mov rdx, r12; ${system(SystemCall.mprotect)}
    test rax, rax; js failed
    mov rax, rbx; jmp done
  mapTwice:
    mov rdi, rbx; mov rsi, rbp; mov rdx, r12; mov r10, r13; or r10, ${Mapping.fixed}; mov r8, r14; mov r9, r15
    ${system(SystemCall.mmap)}
    test rax, rax; js failed
    ${inWasm}; and rdx, ${Protection.readWrite}; ${system(SystemCall.mmap)}
    mov rax, rbx; jmp done
  failed:
    mov r12, rax; call release; mov rax, r12; jmp done

  munmap:
    ${begin}; mov rax, ${SystemCall.munmap}; ${ifNotOurs}
    test rdi, ${PAGE_SIZE - 1}; jne invalid
    call release; xor rax, rax; jmp done

  // realloc copies when this fails.
  mremap:
    ${begin}; mov rax, ${SystemCall.mremap}; ${ifNotOurs}
    jmp noMemory

  // An allocator counts on getting zeros back, and shared pages give those only for another advice.
  madvise:
    ${begin}; mov rax, ${SystemCall.madvise}; ${ifNotOurs}
    cmp rdx, ${Advice.dontNeed}; jne passOn
    mov rdx, ${Advice.remove}; syscall; xor rax, rax; jmp done

  // A child would share its parent's heap.
  clone:
    mov rax, ${Errno.notImplemented}; ret

  passOn: syscall; jmp done
  invalid: mov rax, ${Errno.invalid}; jmp done
  noMemory: mov rax, ${Errno.noMemory}
  done: ${popAll(SAVED)}; ret

  // Makes the range zeroed, shared pages again.
  clear:
    mov rdi, rbx; mov rsi, rbp; mov rdx, ${Protection.readWrite}; mov r10, ${Mapping.shared | Mapping.fixed}
    mov r8, ${descriptor}; mov r9, rbx; ${system(SystemCall.mmap)}
    ${inWasm}; ${system(SystemCall.mmap)}
    mov rdx, ${Advice.remove}; ${system(SystemCall.madvise)}
    ret
  release:
    call clear; ${markPages(0)}; ret

  // Finds the highest free run, and returns it in rbx, or 0. The heap writes its end and then reads the floor, and
  // this does the reverse, so they cannot both take a page.
  claim:
    pause; mov rax, 1; xchg [${Gate.pageLock}], rax; test rax, rax; jne claim
    mov rbx, ${top}; mov rdi, ${pageMap + top / PAGE_SIZE}
  newRun: xor rsi, rsi
  nextPage:
    sub rbx, ${PAGE_SIZE}; sub rdi, 1; cmp rbx, [${Gate.heapEnd}]; jb full
    movzx8 rax, [rdi]; test rax, rax; jne newRun
    add rsi, ${PAGE_SIZE}; cmp rsi, rbp; jb nextPage
    mov rdx, [${Gate.floor}]; cmp rbx, rdx; jae claimed
    mov rax, rbx; xchg [${Gate.floor}], rax; cmp rbx, [${Gate.heapEnd}]; jae claimed
    mov [${Gate.floor}], rdx
  full: xor rbx, rbx; jmp unlock
  claimed: ${markPages(1)}
  unlock: mov [${Gate.pageLock}], 0; ret`;
}
