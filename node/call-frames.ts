// The arguments and result of a shipped call, to and from the wire. A frame is a list of their addresses.
//
// A `ref` or span into the heap travels as a place in its object, which is then shared like any other. One into a
// native library's memory has the same address everywhere. Any other is copied in and out.

import { isSpan, skeletonCode } from '../src/rewrite/stubs.ts';
import { code } from '../src/runtime/implementations.ts';
import { type Steps, tryCall } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { sizeOf } from '../src/types/layout.ts';
import type { Method } from '../src/types/members.ts';
import { ArrayLayout, Form, REFERENCE_SIZE } from '../src/types/object-layout.ts';
import type { Type } from '../src/types/type.ts';
import type { Packer, ParcelContext, Unpacker } from './heap/parcels.ts';
import { valueShapeOf } from './heap/shapes.ts';

/** A value's bytes; or what a `ref` or span points to. */
export type WireArgument =
  | Uint8Array
  | { readonly count: number; readonly row: number; readonly offset: number; readonly bytes: Uint8Array | undefined };

/** The bytes of each argument that was copied in, and then those of the result. */
export type WireResults = (Uint8Array | undefined)[];

const SpanLayout = { reference: 0, length: 8, size: 16 } as const;

const pointeeOf = (type: Type): Type | undefined =>
  type.kind === 'byRef' ? type.element : isSpan(type) ? type.typeArguments[0] : undefined;

const skeletons = new WeakMap<Method, Method>();

export const skeletonOf = ({ environment, system }: Vm, method: Method): Method =>
  skeletons.getOrInsertComputed(method, () =>
    environment.define(
      method.thunk('skeleton', system.void, [system.nativeInt]),
      code(() => skeletonCode(method)),
    ),
  );

export class CallFrame {
  readonly address: number;
  private readonly context: ParcelContext;
  private readonly method: Method;
  /** For each argument that is copied in and out, and for the result: where it is here. */
  private readonly copied: ({ address: number; type: Type; count: number } | undefined)[] = [];

  constructor(context: ParcelContext, method: Method, address: number) {
    this.context = context;
    this.method = method;
    this.address = address;
  }

  /** On the serving node. What it allocates is kept alive by the running host function. */
  static open(context: ParcelContext, method: Method, args: readonly WireArgument[], unpacker: Unpacker): CallFrame {
    const { memory, objects, system } = context.vm;
    const allocate = (type: Type, count: number): number =>
      objects.vector(system.vector(type), count) + ArrayLayout.elements;
    const filled = (type: Type, bytes: Uint8Array): number => {
      const address = allocate(type, bytes.length / sizeOf(type));
      memory.bytes.set(unpacker.contents(bytes, valueShapeOf(type)), address);
      return address;
    };
    const frame = new CallFrame(context, method, allocate(system.nativeInt, args.length + 1));
    for (const [index, type] of method.argumentTypes.entries()) {
      const argument = args[index];
      const pointee = pointeeOf(type);
      if (argument instanceof Uint8Array || !pointee) {
        memory.setPointer(frame.entryAt(index), filled(type, argument as Uint8Array));
        continue;
      }
      const target = argument.bytes
        ? filled(pointee, argument.bytes)
        : unpacker.reference(argument.row) + argument.offset;
      if (argument.bytes) frame.noteCopy(index, type, target, argument.count);
      const span = allocate(system.nativeInt, SpanLayout.size / REFERENCE_SIZE);
      memory.setPointer(span + SpanLayout.reference, target);
      memory.setWord(span + SpanLayout.length, argument.count);
      memory.setPointer(frame.entryAt(index), span);
    }
    const { returnType } = method.signature;
    if (!returnType.isVoid) memory.setPointer(frame.entryAt(args.length), allocate(returnType, 1));
    frame.noteResult();
    return frame;
  }

  /** Calls the method from the frame, and returns what it throws, or 0. */
  *run(): Steps<number> {
    return (yield* tryCall(skeletonOf(this.context.vm, this.method), this.address)).exception;
  }

  packArguments(packer: Packer): WireArgument[] {
    const { memory, heap, constants, native } = this.context.vm;
    this.noteResult();
    return this.method.argumentTypes.map((type, index) => {
      const address = memory.pointer(this.entryAt(index));
      const pointee = pointeeOf(type);
      if (!pointee) return this.pack(packer, address, type, 1);
      const target = memory.pointer(address + SpanLayout.reference);
      const count = isSpan(type) ? memory.word(address + SpanLayout.length) : 1;
      const object = target === 0 ? 0 : heap.objectAt(target);
      const isShareable =
        object !== 0 && !constants.nameOf(object) && !this.context.vm.tables.typeOf(object).isStaticsClass;
      if (isShareable || target === 0 || native.libraryHeap?.holds(target) || memory.formOf(object) & Form.shared)
        return { count, row: packer.reference(object), offset: target - object, bytes: undefined };
      this.noteCopy(index, type, target, count);
      return { count, row: 0, offset: 0, bytes: this.pack(packer, target, pointee, count) };
    });
  }

  packResults(packer: Packer): WireResults {
    return Array.from(this.copied, (place) => place && this.pack(packer, place.address, place.type, place.count));
  }

  unpackResults(results: WireResults | undefined, unpacker: Unpacker): void {
    for (const [index, place] of this.copied.entries()) {
      const bytes = results?.[index];
      if (!place || !bytes) continue;
      const { memory } = this.context.vm;
      memory.bytes.set(unpacker.contents(bytes, valueShapeOf(place.type)), place.address);
      memory.noteWrite(place.address, bytes.length);
    }
  }

  private entryAt(index: number): number {
    return this.address + index * REFERENCE_SIZE;
  }

  private noteCopy(index: number, type: Type, address: number, count: number): void {
    if (!type.is('System.ReadOnlySpan`1')) this.copied[index] = { address, type: pointeeOf(type) as Type, count };
  }

  private noteResult(): void {
    const { argumentTypes, signature } = this.method;
    const index = argumentTypes.length;
    if (!signature.returnType.isVoid)
      this.copied[index] = {
        address: this.context.vm.memory.pointer(this.entryAt(index)),
        type: signature.returnType,
        count: 1,
      };
  }

  private pack(packer: Packer, address: number, type: Type, count: number): Uint8Array {
    return packer.contents(this.context.vm.memory.slice(address, count * sizeOf(type)), valueShapeOf(type));
  }
}
