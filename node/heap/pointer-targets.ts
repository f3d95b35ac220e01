// Finds the object that a pointer travels as.
//
// On several nodes `malloc`, constants, resources and GC handles give out addresses in arrays. A stack has a mirror. An
// `IntPtr` may be a number, so it counts only where the program has taken an address as one (`ir/import/exposure.ts`).
//
// A block of `malloc`'s is an array of bytes, whose contents travel unchanged. If the first pointer to it that travels
// says that it holds pointers, as a `Node*` or a `float**` does, it becomes an array of that type.

import { isCellType } from '../../src/corelib/shared-handles.ts';
import { addressing } from '../../src/ir/addressing.ts';
import { DYNAMIC, EXPOSED, EXPOSED_SHIFT } from '../../src/ir/memory-map.ts';
import { ElementType } from '../../src/metadata/flags.ts';
import { sharingOf } from '../../src/rewrite/class-policy.ts';
import { isSpan } from '../../src/rewrite/stubs.ts';
import { refusalAt } from '../../src/runtime/refused-pointers.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { referencesIn, sizeOf } from '../../src/types/layout.ts';
import { typeName } from '../../src/types/names.ts';
import {
  ArrayLayout,
  elementsOffset,
  Form,
  Header,
  REFERENCE_SIZE,
  StringLayout,
} from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import type { Mirrors } from './mirrors.ts';
import { contentShapeOf, valueShapeOf } from './shapes.ts';
import type { SharedObject } from './shared-objects.ts';

/** An address in an object that can be shared, or what the pointer points to if it cannot work elsewhere. */
export type PointerTarget = { readonly object: number; readonly address: number } | string;

/** A longer string is not compared with a mirror between threads. It travels as strings do, and is taken not to change. */
const MAX_MIRRORED_STRING_BYTES = 256 << 10;
const SAMPLED_ELEMENTS = 256;
/** A few values that point to nothing may be a native library's pointers. */
const MIN_NUMBERS = 8;
/** In a block's array: the word that has the handle which pins it. */
const PIN_OFFSET = ArrayLayout.elements + 4;

/** Whether its bytes mean something else on another node. An `IntPtr` alone does not say so. */
const holdsAddresses = (type: Type | undefined): type is Type =>
  type !== undefined &&
  !type.isVoid &&
  (referencesIn(type).length > 0 || valueShapeOf(type).special.some(({ kind }) => kind !== 'nativeInt'));

export class PointerTargets {
  private readonly vm: Vm;
  private readonly mirrors: Mirrors;
  private readonly isKnownTarget: (object: number) => boolean;
  private readonly byte: Type;

  /** `isKnownTarget` says whether a pointer into the object has come or gone before. */
  constructor(vm: Vm, mirrors: Mirrors, isKnownTarget: (object: number) => boolean) {
    this.vm = vm;
    this.mirrors = mirrors;
    this.isKnownTarget = isKnownTarget;
    this.byte = vm.system.primitive(ElementType.u1);
  }

  /** Undefined for a number, and for an address that this node knows nothing of. */
  find(address: number, mayBeNumber: boolean, pointee: Type | undefined): PointerTarget | undefined {
    const { heap, tables, system, objects } = this.vm;
    if (address <= DYNAMIC) return undefined;
    // The end of an array may be the start of the next object, where no pointer points.
    const object = heap.objectAt(address - 1);
    if (object === 0) return refusalAt(this.vm, address) ?? this.inStack(address, pointee);
    if (address < object + Header.size || address > object + objects.sizeOf(object)) return undefined;
    const type = tables.typeOf(object);
    if (isCellType(type)) return { object, address };
    if (mayBeNumber && !this.isExposed(object, type)) return undefined;
    if (type === system.string) return this.inString(object, address);
    if (sharingOf(type) !== 'copy') return this.inPrivateObject(object, type, address);
    const isRaw = type.kind === 'vector' && type.element.isPrimitive && contentShapeOf(type).special.length === 0;
    if (!isRaw || !holdsAddresses(pointee) || this.retype(object, address, pointee)) return { object, address };
    return `${typeName(pointee)} in memory that has no such type`;
  }

  /**
   * Whether an array of `IntPtr`s is one of numbers. Some of those may happen to fall inside a large block, but in a
   * table of pointers most values that are large enough to be addresses point to something.
   */
  holdsNumbers({ type, address, contents }: SharedObject): boolean {
    const { memory, heap, tables } = this.vm;
    if (!type.isArray || !type.element.isPrimitive) return false;
    const length = memory.lengthOf(address);
    let balance = 0;
    for (let index = 0; index < length; index += Math.ceil(length / SAMPLED_ELEMENTS)) {
      const value = memory.nativeInt(contents + index * REFERENCE_SIZE);
      if (Math.abs(value) <= DYNAMIC) continue;
      const object = value > 0 && value < addressing.memorySize ? heap.objectAt(value - 1) : 0;
      const pointee = object === 0 ? undefined : tables.typeOf(object);
      balance += pointee && (isCellType(pointee) || this.isExposed(object, pointee)) ? -1 : 1;
    }
    return balance >= MIN_NUMBERS;
  }

  /** The marks of exposure outlive a block of the heap only until the next collection. */
  forgetFreeBlocks(): void {
    const { heap, memory } = this.vm;
    const marks = memory.slice(EXPOSED, heap.blocks.highWater);
    for (let block = marks.indexOf(1); block >= 0; block = marks.indexOf(1, block + 1))
      if (heap.cellSizes[block] === 0 && heap.largeStarts[block] === 0) marks[block] = 0;
  }

  private isExposed(object: number, type: Type): boolean {
    if (this.isKnownTarget(object)) return true;
    const isPlain = type.isArray
      ? referencesIn(type.element).length === 0
      : type.isStaticsClass || type === type.system.string;
    const [first, last] = [object, object + this.vm.objects.sizeOf(object) - 1].map((at) =>
      Math.floor(at / 2 ** EXPOSED_SHIFT),
    );
    return isPlain && this.vm.memory.slice(EXPOSED + first, last + 1 - first).includes(1);
  }

  private inMirror(address: number): PointerTarget {
    return { object: this.vm.heap.objectAt(address - 1), address };
  }

  private inStack(address: number, pointee: Type | undefined): PointerTarget | undefined {
    const thread = this.mirrors.threadAt(address);
    if (!thread) return undefined;
    if (!holdsAddresses(pointee)) return this.inMirror(this.mirrors.ofStack(thread, address, this.byte));
    // A span is a pointer and a length, which is too small to be taken for one.
    if (isSpan(pointee))
      return this.inMirror(
        this.mirrors.ofStackValue(thread, address, this.vm.system.pointer(pointee.typeArguments[0]), 2),
      );
    if (referencesIn(pointee).length > 0) return `${typeName(pointee)} on a stack`;
    return this.inMirror(this.mirrors.ofStack(thread, address, pointee));
  }

  /** One that no other node has may still be being filled, as in `string.Create`. */
  private inString(object: number, address: number): PointerTarget {
    const { memory, objects, system } = this.vm;
    const isFinished = (memory.formOf(object) & (Form.shared | Form.constant)) !== 0 && !this.mirrors.has(object);
    if (isFinished || objects.sizeOf(object) > MAX_MIRRORED_STRING_BYTES) return { object, address };
    const characters = object + StringLayout.characters;
    return this.inMirror(this.mirrors.ofObject(object, characters, address, system.primitive(ElementType.char)));
  }

  private inPrivateObject(object: number, type: Type, address: number): PointerTarget {
    if (contentShapeOf(type).special.length > 0)
      return `a field of ${typeName(type.isStaticsClass ? type.element : type)}`;
    return this.inMirror(this.mirrors.ofObject(object, object + Header.size, address, this.byte));
  }

  /** An array of one dimension with bounds has its elements where a block has its data, and its bounds travel as they are. */
  private retype(block: number, address: number, element: Type): boolean {
    const { memory, handles, tables, system } = this.vm;
    const isBlock = memory.formOf(block) === 0 && handles.isPinnedBy(memory.word(block + PIN_OFFSET), block);
    if (!isBlock || referencesIn(element).length > 0) return false;
    const type = system.array(element, 1);
    const data = block + elementsOffset(type);
    const count = (block + ArrayLayout.elements + memory.lengthOf(block) - data) / sizeOf(element);
    if (!Number.isInteger(count) || (address - data) % sizeOf(element) !== 0) return false;
    memory.setWord(block + Header.methodTable, tables.handleOf(type));
    memory.setWord(block + ArrayLayout.length, count);
    memory.setWord(block + ArrayLayout.readable, count);
    return true;
  }
}
