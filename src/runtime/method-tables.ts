// The `MethodTable` and `TypeDesc` structures that the class library reads. A type's handle is the address of one.

import { CLASS_INITIALIZED, MAX_THREAD_STATICS, MethodTable, TYPE_CACHE_ENTRIES } from '../ir/memory-map.ts';
import { fieldNamed } from '../types/binding.ts';
import { unsupported } from '../types/errors.ts';
import { hasFinalizer, vectorShape } from '../types/instances.ts';
import { layoutOf, offsetOf, referencesIn, sizeOf } from '../types/layout.ts';
import { defaultConstructor } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import { alignUp, elementsOffset, Form, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';

import type { Memory } from './memory.ts';
import type { NativeMemory } from './native-memory.ts';
import { Numbering } from './numbering.ts';
import { ReferenceMap } from './tracer.ts';

const Flags = {
  instantiation: 0x10,
  genericDefinition: 0x30,
  defaultConstructor: 0x200,
  byRefLike: 0x1000,
  valueType: 0x4_0000,
  nullable: 0x5_0000,
  enum: 0x6_0000,
  primitive: 0x7_0000,
  array: 0x8_0000,
  vector: 0xa_0000,
  interface: 0xc_0000,
  finalizer: 0x10_0000,
  references: 0x100_0000,
  open: 0x2000_0000,
  componentSize: 0x8000_0000,
} as const;

/** Pointers, `ref`s and generic parameters have a `TypeDesc`, and their handles have this bit set. */
const TYPE_DESC_TAG = 2;
const TypeDesc = { runtimeType: 8 } as const;

/** CoreCLR's objects have a word before the method table, which its sizes count. */
const CORECLR_PREFIX = 8;
const CORECLR_MIN_SIZE = 24;
const TABLE_SIZE = MethodTable.cache + 8 * TYPE_CACHE_ENTRIES;

export class MethodTables {
  /** A cast to a type and a call of a virtual method each have a selector. */
  readonly selectors = new Numbering<Type | Method>();
  /** Those that have a method table. */
  readonly types = new Numbering<Type>();
  /** The method table of the object at address 0. */
  readonly nullTable: number;
  /** The holders of thread statics, by their place in a thread's table. */
  readonly threadStatics: Type[] = [];
  private readonly memory: Memory;
  private readonly native: NativeMemory;
  private readonly handles = new Map<Type, number>();
  private readonly descriptors = new Map<number, Type>();

  constructor(memory: Memory, native: NativeMemory) {
    this.memory = memory;
    this.native = native;
    this.nullTable = native.permanent(TABLE_SIZE);
    memory.setWord(Header.methodTable, this.nullTable);
    memory.setWord(Header.form, Form.unreadable | Form.unwritable);
  }

  threadStaticsIndexOf(holder: Type): number {
    const index = this.memory.word(this.handleOf(holder) + MethodTable.threadStaticsIndex);
    if (index >= MAX_THREAD_STATICS) throw unsupported(`more than ${MAX_THREAD_STATICS} classes with thread statics`);
    return index;
  }

  handleOf(type: Type): number {
    return this.handles.get(type) ?? this.create(type);
  }

  typeOfHandle(handle: number): Type {
    return handle & TYPE_DESC_TAG
      ? (this.descriptors.get(handle) as Type)
      : this.types.at(this.memory.word(handle + MethodTable.typeId));
  }

  typeOf(object: number): Type {
    return this.typeOfHandle(this.memory.word(object + Header.methodTable));
  }

  /** Where the library looks for the type's `RuntimeType` object. */
  runtimeTypeCell(type: Type): number {
    const handle = this.handleOf(type);
    return handle & TYPE_DESC_TAG ? handle - TYPE_DESC_TAG + TypeDesc.runtimeType : handle + MethodTable.runtimeType;
  }

  markInitialized(type: Type): void {
    this.memory.bytes[this.handleOf(type) + MethodTable.auxiliaryFlags] |= CLASS_INITIALIZED;
  }

  private create(type: Type): number {
    const { memory } = this;
    if (!type.isReference && !type.isValueType) {
      // It has a cache too, as far from its handle as a method table's is.
      const handle = this.native.permanent(TYPE_DESC_TAG + TABLE_SIZE) + TYPE_DESC_TAG;
      memory.setWord(handle - TYPE_DESC_TAG, type.code);
      this.descriptors.set(handle, type);
      this.handles.set(type, handle);
      return handle;
    }
    const references = type.isOpen || type.isInterface ? [] : referenceOffsets(type);
    const flags = flagsOf(type) | (references.length > 0 ? Flags.references : 0);
    const size = type.isOpen || type.isInterface ? CORECLR_MIN_SIZE : baseSizeOf(type);
    const parent = type.base ? this.handleOf(type.base) : 0;
    const table = this.native.permanent(TABLE_SIZE);
    this.handles.set(type, table);
    memory.setWord(table + MethodTable.flags, flags);
    memory.setWord(table + MethodTable.baseSize, size);
    memory.setWord(table + MethodTable.parent, parent);
    memory.setWord(table + MethodTable.auxiliaryData, table + MethodTable.auxiliaryFlags);
    memory.setWord(table + MethodTable.typeId, this.types.numberOf(type));
    if (references.length > 0) memory.setWord(table + MethodTable.referenceMap, this.referenceMap(type, references));
    if (type.kind === 'threadStatics')
      memory.setWord(table + MethodTable.threadStaticsIndex, this.threadStatics.push(type) - 1);
    if (type.isArray) this.describeArray(table, type);
    if (type.isNullable && !type.isOpen) this.describeNullable(table, type);
    return table;
  }

  private describeArray(table: number, type: Type): void {
    const { memory } = this;
    memory.setWord(table + MethodTable.elementType, this.handleOf(type.element));
    memory.setWord(table + MethodTable.rank, type.kind === 'vector' ? 0 : type.rank);
    if (type.element.isReference)
      memory.setWord(table + MethodTable.elementSelector, this.selectors.numberOf(type.element));
  }

  /** The library finds `T` through two pointers. */
  private describeNullable(table: number, type: Type): void {
    const { memory } = this;
    const [content] = type.typeArguments;
    const dictionary = this.native.permanent(16);
    memory.setWord(table + MethodTable.elementType, dictionary);
    memory.setWord(dictionary, dictionary + 8);
    memory.setWord(dictionary + 8, this.handleOf(content));
    memory.setWord(table + MethodTable.nullableValueOffset, offsetOf(fieldNamed(type, 'value')));
    memory.setWord(table + MethodTable.nullableValueSize, sizeOf(content));
  }

  private referenceMap(type: Type, offsets: readonly number[]): number {
    const { memory } = this;
    const map = this.native.permanent(ReferenceMap.offsets + 4 * offsets.length, 4);
    memory.setWord(
      map + ReferenceMap.firstElement,
      type.isArray ? elementsOffset(type) : type.isValueType ? Header.size : 0,
    );
    memory.setWord(map + ReferenceMap.stride, type.isArray ? sizeOf(type.element) : 0);
    memory.setWord(map + ReferenceMap.count, offsets.length);
    memory.words.set(offsets, (map + ReferenceMap.offsets) >>> 2);
    return map;
  }
}

const referenceOffsets = (type: Type): readonly number[] =>
  type.isArray ? referencesIn(type.element) : type.isPrimitive ? [] : layoutOf(type).references;

function baseSizeOf(type: Type): number {
  if (type.isArray) return CORECLR_PREFIX + elementsOffset(type);
  if (type === type.system.string) return CORECLR_PREFIX + vectorShape(type).baseSize;
  const size = type.isValueType ? Header.size + sizeOf(type) : layoutOf(type).size;
  return Math.max(CORECLR_MIN_SIZE, alignUp(CORECLR_PREFIX + size, 8));
}

function categoryOf(type: Type): number {
  if (!type.isValueType) return type.isInterface ? Flags.interface : 0;
  if (type.isPrimitive) return Flags.primitive;
  return type.isEnum ? Flags.enum : type.isNullable ? Flags.nullable : Flags.valueType;
}

function flagsOf(type: Type): number {
  const open = type.isOpen ? Flags.open : 0;
  if (type === type.system.string) return Flags.componentSize | 2;
  if (type.isArray)
    return (
      Flags.componentSize |
      open |
      (type.kind === 'vector' ? Flags.vector : Flags.array) |
      (type.isOpen ? 0 : sizeOf(type.element) & 0xffff)
    );
  let flags = open | categoryOf(type);
  if (type.typeArguments.length > 0) flags |= type.isGenericDefinition ? Flags.genericDefinition : Flags.instantiation;
  if (type.isByRefLike) flags |= Flags.byRefLike;
  if (type.isValueType && defaultConstructor(type)) flags |= Flags.defaultConstructor;
  return !type.isOpen && hasFinalizer(type) ? flags | Flags.finalizer : flags;
}
