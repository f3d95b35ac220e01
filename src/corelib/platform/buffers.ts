// Text and bytes that cross a P/Invoke as pointers.

import { readPointer } from '../../runtime/memory.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { Form } from '../../types/object-layout.ts';

/** `length` UTF-16 units, which may be in a shared array. */
export function* readChars(vm: Vm, address: number, length: number): Steps<string> {
  yield* vm.openRange(address, 2 * length, Form.unreadable);
  return vm.memory.slice(address, 2 * length).toString('utf16le');
}

/** Writes the text if it fits, and returns its length either way. */
export function* writeChars(vm: Vm, address: number, capacity: number, text: string): Steps<number> {
  if (text.length <= capacity) yield* vm.writeBytes(address, Buffer.from(text, 'utf16le'));
  return text.length;
}

/** Writes the text and a zero if they fit, and says whether they did. */
export function* writeTerminated(vm: Vm, address: number, capacity: number, text: string): Steps<boolean> {
  return (yield* writeChars(vm, address, capacity, `${text}\0`)) <= capacity;
}

/** Zero-terminated UTF-16 in a string or on the stack. */
export function terminatedChars({ memory }: Vm, address: number): string {
  let end = address;
  while (memory.read('u16', end) !== 0) end += 2;
  return memory.slice(address, end - address).toString('utf16le');
}

/** A zero-terminated UTF-8 copy that the caller frees. */
export function allocateUtf8({ memory, native }: Vm, text: string): number {
  const bytes = Buffer.from(`${text}\0`);
  const address = native.allocate(bytes.length);
  if (address !== 0) memory.bytes.set(bytes, address);
  return address;
}

export function* writeInt32(vm: Vm, address: number, value: number): Steps {
  yield* vm.openRange(address, 4, Form.unwritable);
  vm.memory.write('i32', address, value);
}

export function* writeInt64(vm: Vm, address: number, value: number): Steps {
  yield* vm.openRange(address, 8, Form.unwritable);
  vm.memory.write('i64', address, value);
}

export interface Extent {
  readonly address: number;
  readonly size: number;
}

const IO_VECTOR_SIZE = 16;

/** An array of `iovec`. */
export function* readExtents(vm: Vm, vectors: number, count: number): Steps<Extent[]> {
  const bytes = yield* vm.readBytes(vectors, count * IO_VECTOR_SIZE);
  return Array.from({ length: count }, (_, index) => ({
    address: readPointer(bytes, index * IO_VECTOR_SIZE),
    size: bytes.readUInt32LE(index * IO_VECTOR_SIZE + 8),
  }));
}

export const totalSize = (extents: readonly Extent[]): number => extents.reduce((total, { size }) => total + size, 0);

export function* gather(vm: Vm, extents: readonly Extent[]): Steps<Buffer> {
  const parts: Buffer[] = [];
  for (const { address, size } of extents) parts.push(yield* vm.readBytes(address, size));
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

export function* scatter(vm: Vm, extents: readonly Extent[], bytes: Uint8Array): Steps {
  let offset = 0;
  for (const { address, size } of extents) {
    yield* vm.writeBytes(address, bytes.subarray(offset, offset + size));
    offset += size;
  }
}

export const bytesOf = (values: ArrayBufferView): Uint8Array =>
  new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
