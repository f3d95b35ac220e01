// Expands the statements that know about objects into loads, stores and guards.

import { advance, elementAddress, formOf, formsAt, lengthOf, toInt32, typeHandle } from '../ir/address.ts';
import {
  constantValue,
  int32,
  int64,
  irTypeOf,
  isAtom,
  load,
  loadIn,
  narrow,
  not,
  operate,
  rebuild,
  select,
  splitAddress,
  unnarrow,
  zeroOf,
} from '../ir/expressions.ts';
import { faultCall, guard, type HelperName, helperCall, kernelCall } from '../ir/helpers.ts';
import {
  AllocationRun,
  CLASS_INITIALIZED,
  Global,
  GRANULE_SIZE,
  KernelSlot,
  MAX_INLINE_ALLOCATION,
  MethodTable,
} from '../ir/memory-map.ts';
import type {
  Access,
  Allocate,
  Atomic,
  Expression,
  IrFunction,
  Region,
  Site,
  Statement,
  Variable,
} from '../ir/nodes.ts';
import { hasFinalizer, instanceSize, vectorShape } from '../types/instances.ts';
import { STORAGE_SIZES, type Storage, sizeOf } from '../types/layout.ts';
import { ArrayLayout, Form, Header, OBJECT_ALIGNMENT } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { pollAt } from './polls.ts';
import { dirtyCard } from './write-barriers.ts';

/** The codes that the `sharedAtomic` helper is given: the operation in the low byte, and the storage above it. */
export const ATOMIC_OPERATIONS = ['store', 'exchange', 'add', 'compareExchange'] as const;
export const ATOMIC_STORAGES = Object.keys(STORAGE_SIZES) as Storage[];

const MAX_UNROLLED_BYTES = 128;
const MAX_UNROLLED_CHECK = 4 * GRANULE_SIZE;
const MAX_STACK_ALLOCATION = 1 << 27;
const WORDS: readonly Storage[] = ['v128', 'i64', 'i32', 'u16', 'u8'];

const add = (left: Expression, right: Expression): Expression => operate('i32.add', left, right);
const hasBit = (word: Expression, bit: number): Expression => operate('i32.and', word, int32(bit));

function wordsCovering(size: number): [offset: number, storage: Storage][] {
  const words: [number, Storage][] = [];
  let offset = 0;
  for (const word of WORDS)
    for (; offset + STORAGE_SIZES[word] <= size; offset += STORAGE_SIZES[word]) words.push([offset, word]);
  return words;
}

const toBits = (value: Expression): Expression => {
  if (value.type === 'f32' || value.type === 'f64')
    return toBits(operate(`i${value.type.slice(1)}.reinterpret_${value.type}`, value));
  return value.type === 'i64' ? value : operate('i64.extend_i32_u', value);
};

class Lowering {
  private readonly code: IrFunction;
  readonly output: Statement[] = [];

  constructor(code: IrFunction) {
    this.code = code;
  }

  lower(statement: Statement): void {
    switch (statement.kind) {
      case 'access':
        if (statement.place === 'object') this.accessObject(statement);
        else if (statement.place === 'element') this.accessElement(statement);
        else this.accessPointer(statement);
        break;
      case 'store':
        statement.value = unnarrow(statement.value, statement.storage);
        this.output.push(statement);
        break;
      case 'atomic':
        this.atomic(statement);
        break;
      case 'allocate':
        if (statement.length) this.allocateVector(statement, this.atom(statement.length));
        else this.allocateObject(statement);
        break;
      case 'initialize': {
        const handle = typeHandle(statement.type);
        this.callIf(
          [not(hasBit(loadIn('form', 'u8', handle, MethodTable.auxiliaryFlags), CLASS_INITIALIZED))],
          statement.site,
          'initialize',
          [handle],
        );
        break;
      }
      case 'fence':
        if (statement.isFull) this.output.push(helperCall(statement.site, 'release', []));
        break;
      case 'stackAllocate': {
        const limit = int64(MAX_STACK_ALLOCATION);
        statement.size = toInt32(select(operate('i64.gt_u', statement.size, limit), limit, statement.size));
        this.output.push(statement, pollAt(this.code, statement.site));
        break;
      }
      case 'copy':
      case 'fill':
        this.block(statement);
        break;
      default:
        this.output.push(statement);
    }
  }

  private capture(value: Expression, target = this.code.addVariable(value.type)): Variable {
    this.output.push({ kind: 'assign', target, value });
    return target;
  }

  private atom(value: Expression): Expression {
    return isAtom(value) ? value : this.capture(value);
  }

  private store(
    storage: Storage,
    to: Expression,
    displacement: number,
    value: Expression,
    region: Region = 'any',
  ): void {
    const [address, offset] = splitAddress(to, displacement);
    this.output.push({ kind: 'store', storage, address, offset, value, region });
  }

  private callIf(
    conditions: Expression[],
    site: Site,
    helper: HelperName,
    operands: Expression[],
    result?: Variable,
  ): void {
    this.output.push(guard(conditions, helperCall(site, helper, operands, result)));
  }

  private checkNull({ base, mayBeNull, site }: Access): void {
    if (mayBeNull) this.output.push(guard([not(base)], faultCall(site, 'System.NullReferenceException')));
  }

  /** The object at address 0 is a stub, so the form test is the null test too. */
  private accessObject(access: Access): void {
    const { base, intent, site } = access;
    const bit = intent === 'read' ? Form.unreadable : Form.unwritable;
    if (intent) this.callIf([hasBit(formOf(base), bit)], site, 'openObject', [base, int32(bit)]);
    else this.checkNull(access);
  }

  /** The object at address 0 has no elements. If only part of an array is here, the access map says which. */
  private accessElement({ base, extent: index, offset, subject, intent, site }: Access): void {
    const isOutside = operate('i32.ge_u', index, lengthOf(base));
    if (intent !== 'read') this.callIf([isOutside], site, 'badIndex', [base]);
    if (!intent) return;
    const bit = intent === 'read' ? Form.unreadable : Form.unwritable;
    const isClosed = hasBit(formsAt(elementAddress(base, index, sizeOf(subject as Type), offset)), bit);
    const conditions =
      intent === 'read'
        ? [
            operate('i32.ge_u', index, loadIn('form', 'i32', base, ArrayLayout.readable)),
            operate('i32.or', isOutside, isClosed),
          ]
        : [hasBit(formOf(base), bit), isClosed];
    this.callIf(conditions, site, 'openElement', [base, index, int32(bit)]);
  }

  /** A granule before closed memory of the same object is marked too, so one entry answers for 16 bytes. */
  private accessPointer(access: Access): void {
    const { base, extent, offset, intent, site } = access;
    this.checkNull(access);
    if (!intent) return;
    const start = advance(base, offset);
    const size = constantValue(extent) ?? Number.POSITIVE_INFINITY;
    let forms = formsAt(start);
    if (size > MAX_UNROLLED_CHECK) {
      const result = this.code.addVariable('i32');
      this.output.push(kernelCall(site, KernelSlot.rangeForms, [start, extent], result));
      forms = result;
    } else {
      for (let next = GRANULE_SIZE; next < size; next += GRANULE_SIZE)
        forms = operate('i32.or', forms, formsAt(advance(start, next)));
    }
    const bit = intent === 'read' ? Form.unreadable : Form.unwritable;
    this.callIf([hasBit(forms, bit)], site, 'openRange', [start, extent, int32(bit)]);
  }

  /** A node's threads take turns, so a plain load and store are atomic unless another node is involved. */
  private atomic({ operation, storage, address, value, comparand, target, mayBeShared, site }: Atomic): void {
    const type = irTypeOf(storage) === 'ref' ? 'i32' : irTypeOf(storage);
    const isShared = mayBeShared ? this.capture(hasBit(formsAt(address), Form.contended)) : int32(0);
    const place = this.atom(select(not(isShared), address, int32(Global.scratch)));
    this.capture(load(storage, place), target);
    let updated = value;
    if (operation === 'add') updated = operate(`${type}.add`, target, value);
    if (operation === 'compareExchange') updated = select(operate(`${type}.eq`, target, comparand), value, target);
    this.store(storage, place, 0, updated);
    if (storage === 'ref') this.output.push(dirtyCard(place, 0));
    if (!mayBeShared) return;
    this.store('i32', int32(Global.releaseOwed), 0, int32(1));
    const bits = this.capture(int64(0));
    const code = int32(ATOMIC_OPERATIONS.indexOf(operation) | (ATOMIC_STORAGES.indexOf(storage) << 8));
    this.callIf([isShared], site, 'sharedAtomic', [address, code, toBits(value), toBits(comparand)], bits);
    if (operation !== 'store')
      this.capture(
        select(isShared, type === 'i64' ? bits : narrow(rebuild(target.type, 'i32.wrap_i64', [bits]), storage), target),
        target,
      );
  }

  /** Cuts a cell from the run of its size class. The run's memory is zero already. */
  private bump(
    { target, type, site }: Allocate,
    size: Expression,
    run: Expression,
    helper: HelperName,
    operands: Expression[],
  ): void {
    this.capture(loadIn('runtime', 'ref', run, AllocationRun.cursor), target);
    this.callIf(
      [operate('i32.gt_u', advance(target, size), loadIn('runtime', 'ref', run, AllocationRun.limit))],
      site,
      helper,
      operands,
      target,
    );
    this.store('ref', run, AllocationRun.cursor, advance(target, size), 'runtime');
    this.store('i32', target, Header.methodTable, typeHandle(type), 'stable');
  }

  private runFor(size: Expression): Expression {
    return this.atom(
      add(operate('i32.mul', size, int32(AllocationRun.size / OBJECT_ALIGNMENT)), int32(Global.allocationRuns)),
    );
  }

  private allocateObject(statement: Allocate): void {
    const { target, type, site } = statement;
    const size = instanceSize(type);
    if (size > MAX_INLINE_ALLOCATION || hasFinalizer(type))
      this.output.push(helperCall(site, 'newObject', [typeHandle(type)], target));
    else this.bump(statement, int32(size), this.runFor(int32(size)), 'refill', [int32(size)]);
  }

  /** A vector that is too large is cut from the run for size 0, which is always empty. */
  private allocateVector(statement: Allocate, length: Expression): void {
    const { target, type } = statement;
    const { baseSize, elementSize } = vectorShape(type);
    const isSmall = this.atom(
      operate('i64.le_u', length, int64(Math.floor((MAX_INLINE_ALLOCATION - baseSize) / elementSize))),
    );
    const unaligned = add(
      operate('i32.mul', toInt32(length), int32(elementSize)),
      int32(baseSize + OBJECT_ALIGNMENT - 1),
    );
    const cellSize = this.atom(select(isSmall, operate('i32.and', unaligned, int32(-OBJECT_ALIGNMENT)), int32(0)));
    const size = this.atom(operate('i32.or', cellSize, not(isSmall)));
    this.bump(statement, size, this.runFor(cellSize), 'refillVector', [typeHandle(type), length, size]);
    this.store('i32', target, ArrayLayout.length, toInt32(length), 'stable');
    if (type.isArray) this.store('i32', target, ArrayLayout.readable, toInt32(length), 'form');
  }

  /** wasm's bulk instructions call out of compiled code, which costs more than a few words do. */
  private block(statement: Extract<Statement, { kind: 'copy' | 'fill' }>): void {
    const size = constantValue(statement.size) ?? -1;
    if (size < 0 || size > MAX_UNROLLED_BYTES || (statement.kind === 'fill' && constantValue(statement.value) !== 0)) {
      this.output.push(statement);
      return;
    }
    const words = wordsCovering(size);
    const source = statement.kind === 'copy' ? this.atom(statement.source) : undefined;
    const values = words.map(([offset, storage]) =>
      source ? this.capture(load(storage, source, offset)) : zeroOf(irTypeOf(storage)),
    );
    const destination = this.atom(statement.destination);
    for (const [index, [offset, storage]] of words.entries()) this.store(storage, destination, offset, values[index]);
  }
}

export function lower(code: IrFunction): void {
  const lowering = new Lowering(code);
  for (const block of code.blocks) {
    for (const statement of block.statements) lowering.lower(statement);
    block.statements = lowering.output.splice(0);
  }
}
