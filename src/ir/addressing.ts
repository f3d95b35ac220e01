// How wide this process's addresses are. It is chosen once, before any memory is made or code is compiled.
//
// Wide memory is wasm's memory64. Its first 4 GiB hold the stacks and the runtime's own data, so their addresses still
// fit an `i32`, and the heap has the rest. The IR is written as if a `ref` had 32 bits, and `jit/widening.ts` makes
// it 64.

export const NARROW_MEMORY_SIZE = 2 ** 32;
/** The most that V8 allows. */
export const WIDE_MEMORY_SIZE = 2 ** 34;

const current = { isWide: false, bytes: 4, memorySize: NARROW_MEMORY_SIZE };

export const addressing: Readonly<typeof current> = current;

/** For a process that may not reserve 4 GiB. */
export function useSmallerMemory(memorySize: number): void {
  current.memorySize = memorySize;
}

export function useWideAddresses(): void {
  Object.assign(current, { isWide: true, bytes: 8, memorySize: WIDE_MEMORY_SIZE });
}
