// Reads zero-terminated text that native code has handed over.

import { addressing } from '../../ir/addressing.ts';
import { ffi } from '../../native/c-library.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { Form } from '../../types/object-layout.ts';

/** Text is read up to each multiple of this, so that no page beyond its end is touched. */
const STEP = 256;

/** A library's thread-local buffer, as for its last error, is the one kind of memory that is not in the shared pages. */
export const isThreadLocal = (address: number): boolean => address >= addressing.memorySize;

export function* readText(vm: Vm, address: number, isWide: boolean): Steps<string> {
  const width = isWide ? 2 : 1;
  const parts: Buffer[] = [];
  for (let at = address; ; ) {
    const size = Math.max(width, STEP - (at % STEP) - ((at % STEP) % width));
    if (!isThreadLocal(at)) yield* vm.openRange(at, size, Form.unreadable);
    const part = isThreadLocal(at) ? ffi().toBuffer(BigInt(at), size) : Buffer.from(vm.memory.slice(at, size));
    let end = 0;
    while (end < size && part.readUIntLE(end, width) !== 0) end += width;
    parts.push(part.subarray(0, end));
    if (end < size) return Buffer.concat(parts).toString(isWide ? 'utf16le' : 'utf8');
    at += size;
  }
}
