import { fieldNamed } from '../types/binding.ts';
import { ManagedError } from '../types/errors.ts';
import { hasFinalizer, instanceSize, vectorShape } from '../types/instances.ts';
import { offsetOf, type Storage, storageOf } from '../types/layout.ts';
import {
  ArrayLayout,
  Header,
  MAX_ARRAY_LENGTH,
  MAX_STRING_LENGTH,
  REFERENCE_SIZE,
  StringLayout,
} from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { TypeSystem } from '../types/type-system.ts';
import type { Heap } from './heap.ts';
import type { Memory } from './memory.ts';
import type { MethodTables } from './method-tables.ts';
import { outOfMemory } from './native-memory.ts';

export interface Dimension {
  readonly length: number;
  readonly lowerBound: number;
}

const TOO_LONG = 'Array dimensions exceeded supported range.';

const fieldPlaces = new WeakMap<Type, Map<string, { offset: number; storage: Storage }>>();

/** Makes and reads managed objects for the host. It does not check forms: the caller opens a shared object first. */
export class Objects {
  /** Receives every new object, and keeps it alive while the running host function lasts. */
  fresh: number[] | undefined;
  readonly finalizable = new Set<number>();
  private readonly system: TypeSystem;
  private readonly memory: Memory;
  private readonly heap: Heap;
  private readonly tables: MethodTables;

  constructor(system: TypeSystem, memory: Memory, heap: Heap, tables: MethodTables) {
    this.system = system;
    this.memory = memory;
    this.heap = heap;
    this.tables = tables;
  }

  /** An object or box whose fields are zero. */
  create(type: Type): number {
    const object = this.allocate(type, instanceSize(type));
    if (hasFinalizer(type)) this.finalizable.add(object);
    return object;
  }

  /** An array or string. For an array of several dimensions, `length` counts all of its elements. */
  vector(type: Type, length: number): number {
    if (length < 0) throw new ManagedError('System.OverflowException');
    if (type.isArray && length > MAX_ARRAY_LENGTH)
      throw length < 2 ** 31 ? outOfMemory(TOO_LONG) : new ManagedError('System.OverflowException');
    if (!type.isArray && length > MAX_STRING_LENGTH) throw outOfMemory();
    const { baseSize, elementSize } = vectorShape(type);
    const vector = this.allocate(type, baseSize + length * elementSize);
    this.memory.setWord(vector + ArrayLayout.length, length);
    if (type.isArray) this.memory.setWord(vector + ArrayLayout.readable, length);
    return vector;
  }

  /** One dimension that starts at zero makes a vector. */
  array(element: Type, dimensions: readonly Dimension[]): number {
    const rank = dimensions.length;
    if (rank === 1 && dimensions[0].lowerBound === 0)
      return this.vector(this.system.vector(element), dimensions[0].length);
    if (dimensions.some(({ length }) => length < 0)) throw new ManagedError('System.OverflowException');
    const count = dimensions.reduce((product, { length }) => product * length, 1);
    if (count >= 2 ** 32) throw outOfMemory(TOO_LONG);
    const array = this.vector(this.system.array(element, rank), count);
    for (const [index, { length, lowerBound }] of dimensions.entries()) {
      this.memory.setWord(array + ArrayLayout.bounds + 4 * index, length);
      this.memory.setWord(array + ArrayLayout.bounds + 4 * (rank + index), lowerBound);
    }
    return array;
  }

  string(text: string): number {
    const string = this.vector(this.system.string, text.length);
    this.memory.slice(string + StringLayout.characters, 2 * text.length).write(text, 'utf16le');
    return string;
  }

  references(element: Type, items: readonly number[]): number {
    const array = this.vector(this.system.vector(element), items.length);
    for (const [index, item] of items.entries())
      this.memory.setPointer(array + ArrayLayout.elements + index * REFERENCE_SIZE, item);
    return array;
  }

  strings(texts: readonly string[]): number {
    return this.references(
      this.system.string,
      texts.map((text) => this.string(text)),
    );
  }

  /** The bytes of an object that are in use, its header included. */
  sizeOf(object: number): number {
    const type = this.tables.typeOf(object);
    if (!type.isArray && type !== this.system.string) return instanceSize(type);
    const { baseSize, elementSize } = vectorShape(type);
    return baseSize + this.memory.lengthOf(object) * elementSize;
  }

  /** A scalar field of a library class, by name. A struct field stands for its first eight bytes. */
  get(object: number, field: string): number {
    const { offset, storage } = this.placeOf(object, field);
    return this.memory.read(storage, object + offset);
  }

  set(object: number, field: string, value: number | bigint): void {
    const { offset, storage } = this.placeOf(object, field);
    this.memory.write(storage, object + offset, value);
  }

  private placeOf(object: number, name: string): { offset: number; storage: Storage } {
    const type = this.tables.typeOf(object);
    return fieldPlaces
      .getOrInsertComputed(type, () => new Map())
      .getOrInsertComputed(name, () => {
        // A subclass may have a field of the same name, so the one nearest to `Object` is taken.
        let owner = type;
        for (let each = type.base; each; each = each.base)
          if (each.definition?.fields.some((field) => field.name === name)) owner = each;
        const field = fieldNamed(owner, name);
        return { offset: offsetOf(field), storage: storageOf(field.type) ?? 'i64' };
      });
  }

  private allocate(type: Type, size: number): number {
    const methodTable = this.tables.handleOf(type);
    const object = this.heap.allocate(size);
    if (object === 0) throw outOfMemory();
    this.memory.setWord(object + Header.methodTable, methodTable);
    this.fresh?.push(object);
    return object;
  }
}
