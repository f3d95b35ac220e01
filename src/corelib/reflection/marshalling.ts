// Moves names, blobs and lists between the host and the library's reflection code.

import { BlobReader } from '../../metadata/blob-reader.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ArrayLayout, Form } from '../../types/object-layout.ts';

const pinned = new WeakMap<Vm, Map<string, number>>();

/** The address of a lasting copy, with a zero after it. Equal bytes share one copy. */
export function pinBytes(vm: Vm, bytes: Buffer): number {
  return pinned
    .getOrInsertComputed(vm, () => new Map())
    .getOrInsertComputed(bytes.toString('latin1'), () => {
      const address = vm.native.permanent(bytes.length + 1, 2);
      vm.memory.bytes.set(bytes, address);
      return address;
    });
}

export const pinUtf8 = (vm: Vm, text: string): number => pinBytes(vm, Buffer.from(text));

/** A reader of native memory, whose positions count from `address`. */
export const blobAt = (vm: Vm, address: number, size: number): BlobReader =>
  new BlobReader(vm.memory.slice(address, size));

/** Zero-terminated UTF-16. */
export function utf16At({ memory }: Vm, address: number): string {
  let end = address;
  while (address !== 0 && memory.read('u16', end) !== 0) end += 2;
  return memory.slice(address, end - address).toString('utf16le');
}

/** A copy of the first `size` bytes in an array, which may be null. By default it is all of a `byte[]`. */
export function* bytesOf(vm: Vm, array: number, size = array && vm.memory.lengthOf(array)): Steps<Buffer> {
  if (array === 0) return Buffer.alloc(0);
  yield* vm.openObject(array, Form.unreadable);
  return Buffer.from(vm.memory.slice(array + ArrayLayout.elements, size));
}

export function byteArray(vm: Vm, bytes: Buffer): number {
  const array = vm.objects.vector(vm.system.vector(vm.system.core('System.Byte')), bytes.length);
  vm.memory.bytes.set(bytes, array + ArrayLayout.elements);
  return array;
}

export function int32Array(vm: Vm, values: readonly number[]): number {
  const array = vm.objects.vector(vm.system.vector(vm.system.int32), values.length);
  vm.memory.words.set(values, (array + ArrayLayout.elements) / 4);
  return array;
}

/** The items of an array of references that only this node has seen. */
export const itemsOf = ({ memory }: Vm, array: number): number[] =>
  Array.from({ length: array && memory.lengthOf(array) }, (_, index) =>
    memory.pointer(array + ArrayLayout.elements + 8 * index),
  );

/** An object of a library class with the given fields. No constructor runs. */
export function objectWith(vm: Vm, className: string, fields: Readonly<Record<string, number>>): number {
  const object = vm.objects.create(vm.system.core(className));
  for (const [name, value] of Object.entries(fields)) vm.objects.set(object, name, value);
  return object;
}
