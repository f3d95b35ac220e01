import { isDeepStrictEqual } from 'node:util';
import { InvalidProgramError } from '../../metadata/errors.ts';
import { referencesIn, type Storage, sizeOf, storageOf } from '../../types/layout.ts';
import { Header } from '../../types/object-layout.ts';
import { leavesOf } from '../../types/shape.ts';
import type { Type } from '../../types/type.ts';
import type { TypeSystem } from '../../types/type-system.ts';
import { advance, toAddress } from '../address.ts';
import { constantValue, int32, irTypeOf, isAtom, isComparison, loadIn, splitAddress, zeroOf } from '../expressions.ts';
import { type Fault, faultCall, guard, type HelperName, helperCall } from '../helpers.ts';
import type {
  Access,
  Atomic,
  Block,
  Call,
  Expression,
  Intent,
  IrFunction,
  IrType,
  PureFunction,
  Region,
  Site,
  Statement,
  Terminator,
  Variable,
} from '../nodes.ts';
import type { ImportEnvironment } from './environment.ts';
import {
  coerce,
  convert,
  exactly,
  fromParts,
  isNonNull,
  isPrivate,
  regionOf,
  type Scalar,
  scalar,
  type Value,
} from './values.ts';

const ZERO = int32(0);

const haveSameLeaves = (left: Type, right: Type): boolean => isDeepStrictEqual(leavesOf(left), leavesOf(right));

/** Appends statements to a function, and moves values of any shape to and from memory. */
export class Builder {
  readonly code: IrFunction;
  readonly environment: ImportEnvironment;
  readonly system: TypeSystem;
  block: Block;
  /** False once control cannot reach the end of `block`. What is emitted then is dropped. */
  isReachable = true;
  /** Where in the program the next statement comes from. */
  position: { readonly site: Site };

  constructor(code: IrFunction, environment: ImportEnvironment) {
    this.code = code;
    this.environment = environment;
    this.system = code.method.owner.system;
    this.block = code.addBlock(undefined);
    this.position = { site: { method: code.method, offset: 0, caller: undefined } };
  }

  get site(): Site {
    return this.position.site;
  }

  emit(statement: Statement): void {
    if (!this.isReachable) return;
    this.block.statements.push(statement);
    if (statement.kind === 'call' && statement.ending !== 'returns') this.isReachable = false;
  }

  end(terminator: Terminator): void {
    if (this.isReachable) this.block.terminator = terminator;
    this.isReachable = false;
  }

  resume(block: Block): void {
    this.block = block;
    this.isReachable = true;
  }

  /** A new block whose exceptions land where those of the current one do. */
  sibling(): Block {
    return this.code.addBlock(this.block.handler);
  }

  assign(target: Variable, value: Expression): void {
    this.emit({ kind: 'assign', target, value });
  }

  /** Evaluates an expression now, into a new variable. */
  capture(value: Expression): Variable {
    const narrow =
      value.kind === 'load'
        ? value.storage
        : value.kind === 'variable'
          ? value.narrow
          : isComparison(value)
            ? 'u8'
            : undefined;
    const target = this.code.addVariable(value.type, narrow);
    this.assign(target, value);
    return target;
  }

  /** The expression in a form that can be used more than once. */
  atom(value: Expression): Expression {
    return isAtom(value) ? value : this.capture(value);
  }

  store(storage: Storage, to: Expression, displacement: number, value: Expression, region: Region = 'any'): void {
    const [address, offset] = splitAddress(to, displacement);
    this.emit({ kind: 'store', storage, address, offset, value: convert(value, irTypeOf(storage)), region });
  }

  guard(conditions: Expression[], call: Call): void {
    if (conditions.some((condition) => constantValue(condition) === 0)) return;
    const open = conditions.filter((condition) => condition.kind !== 'constant');
    this.emit(open.length > 0 ? guard(open, call) : call);
  }

  /** Throws if all of the conditions hold. */
  check(fault: Fault, ...conditions: Expression[]): void {
    this.guard(conditions, faultCall(this.site, fault));
  }

  callHelper(name: HelperName, ...operands: Expression[]): void {
    this.emit(helperCall(this.site, name, operands));
  }

  helperResult(type: IrType, name: HelperName, ...operands: Expression[]): Variable {
    const result = this.code.addVariable(type);
    this.emit(helperCall(this.site, name, operands, result));
    return result;
  }

  callPure(pure: PureFunction, ...operands: Expression[]): Variable {
    const result = this.code.addVariable('f64');
    this.emit(this.pureCall(pure, operands, result));
    return result;
  }

  pureCall(pure: PureFunction, operands: Expression[], result: Variable): Call {
    const target = { kind: 'pure', pure } as const;
    return { kind: 'call', target, operands, results: [result], effect: 'none', ending: 'returns', site: this.site };
  }

  initialize(type: Type): void {
    if (!this.environment.isInitialized(type)) this.emit({ kind: 'initialize', type, site: this.site });
  }

  allocate(type: Type, length?: Expression): Scalar {
    const target = this.code.addVariable('ref');
    this.emit({ kind: 'allocate', target, type, length, site: this.site });
    return scalar(target, exactly(type));
  }

  /** Checks an object before a use, and returns its address. Without an intent only null is checked. */
  accessObject(object: Scalar, intent?: Intent, subject?: Type): Expression {
    const base = this.atom(toAddress(object.expression));
    this.access({ place: 'object', base, extent: ZERO, offset: 0, subject, intent, mayBeNull: !isNonNull(object) });
    return base;
  }

  /** Checks a pointer before `size` bytes at `offset` from it are used, and returns it as an address. */
  accessPointer(pointer: Scalar, offset: number, size: Expression, intent?: Intent, subject?: Type): Expression {
    const [start, displacement] = splitAddress(convert(pointer.expression, 'ref'), 0);
    const base = this.atom(start);
    const mayBeNull = !isNonNull(pointer) && base.kind !== 'slot';
    this.access({
      place: 'pointer',
      base,
      extent: size,
      offset: displacement + offset,
      // A by-reference-like struct is never shared, unless an unmanaged pointer leads to one on another node's stack.
      subject: pointer.expression.type === 'i64' && subject?.isByRefLike ? undefined : subject,
      intent: isPrivate(pointer) ? undefined : intent,
      mayBeNull,
    });
    return advance(base, displacement);
  }

  access({ place, base, extent, offset, subject, intent, mayBeNull }: Omit<Access, 'kind' | 'site'>): void {
    if (intent || mayBeNull || place === 'element') {
      this.emit({ kind: 'access', place, base, extent, offset, subject, intent, mayBeNull, site: this.site });
    }
  }

  /** Returns the old value. The address must have been checked for null. */
  atomic(
    operation: Atomic['operation'],
    storage: Storage,
    address: Expression,
    value: Expression,
    comparand = value,
  ): Variable {
    const target = this.code.addVariable(irTypeOf(storage), storage);
    const operand = (expression: Expression): Expression => this.atom(coerce(expression, storage));
    this.emit({
      kind: 'atomic',
      operation,
      storage,
      address: this.atom(address),
      value: operand(value),
      comparand: operand(comparand),
      target,
      mayBeShared: false,
      site: this.site,
    });
    return target;
  }

  fence(isFull: boolean): void {
    this.emit({ kind: 'fence', isFull, site: this.site });
  }

  /** An unchecked load. */
  read(type: Type, address: Expression, offset = 0, region: Region = 'any'): Value {
    const leaves = leavesOf(type);
    if (!leaves) return { kind: 'memory', type, address: advance(address, offset), isCopy: false };
    const base = leaves.length > 1 ? this.atom(address) : address;
    return fromParts(
      type,
      leaves.map((leaf) => loadIn(region, leaf.storage, base, offset + leaf.offset)),
    );
  }

  /** An unchecked store of a value that `evaluate` has returned. */
  write(type: Type, address: Expression, offset: number, value: Value, region: Region = 'any'): void {
    const leaves = leavesOf(type);
    if (!leaves) {
      this.emit({
        kind: 'copy',
        destination: advance(address, offset),
        source: this.addressOfStruct(value),
        size: int32(sizeOf(type)),
        holdsReferences: referencesIn(type).length > 0,
      });
      return;
    }
    const base = leaves.length > 1 ? this.atom(address) : address;
    const parts = this.partsOf(value, type);
    for (let index = 0; index < leaves.length; index++)
      this.store(leaves[index].storage, base, offset + leaves[index].offset, parts[index], region);
  }

  readThrough(type: Type, pointer: Scalar): Value {
    return this.read(type, this.accessPointer(pointer, 0, int32(sizeOf(type)), 'read', type), 0, regionOf(pointer));
  }

  writeThrough(type: Type, pointer: Scalar, value: Value): void {
    const ready = this.evaluate(value);
    this.write(type, this.accessPointer(pointer, 0, int32(sizeOf(type)), 'write', type), 0, ready, regionOf(pointer));
  }

  clear(type: Type, address: Expression): void {
    if (leavesOf(type)) this.write(type, address, 0, this.defaultValue(type));
    else this.emit({ kind: 'fill', destination: address, value: ZERO, size: int32(sizeOf(type)) });
  }

  defaultValue(type: Type): Value {
    const leaves = leavesOf(type);
    if (leaves)
      return fromParts(
        type,
        leaves.map((leaf) => zeroOf(irTypeOf(leaf.storage))),
      );
    const address = this.code.addSlot(sizeOf(type));
    this.clear(type, address);
    return { kind: 'memory', type, address, isCopy: true };
  }

  /** Puts a value in the frame, and returns its address. */
  spill(type: Type, value: Value): Expression {
    if (value.kind === 'memory' && value.isCopy) return value.address;
    const address = this.code.addSlot(sizeOf(type));
    this.write(type, address, 0, value);
    return address;
  }

  /** Makes a value ready to be stored in one step: its box is allocated, and no leaf can see another's store. */
  evaluate(value: Value): Value {
    if (value.kind === 'box') return this.scalarOf(value);
    return value.kind === 'leaves' && value.parts.length > 1
      ? { ...value, parts: value.parts.map((part) => this.atom(part)) }
      : value;
  }

  /** Makes a value independent of later stores, and cheap to use twice. */
  settle(value: Value): Value {
    switch (value.kind) {
      case 'scalar':
        return isAtom(value.expression) ? value : scalar(this.capture(value.expression), value.facts);
      case 'leaves':
        return value.parts.every(isAtom) ? value : { ...value, parts: value.parts.map((part) => this.atom(part)) };
      case 'memory':
        return value.isCopy ? value : { ...value, address: this.spill(value.type, value), isCopy: true };
      case 'box':
        return { ...value, content: this.settle(value.content) };
    }
  }

  scalarOf(value: Value): Scalar {
    if (value.kind === 'scalar') return value;
    if (value.kind !== 'box') throw new InvalidProgramError('a struct is used as a number or reference');
    const content = value.content.kind === 'memory' ? value.content : this.settle(value.content);
    const box = this.allocate(value.type);
    this.write(value.type, box.expression, Header.size, content);
    return box;
  }

  expressionOf(value: Value): Expression {
    return this.scalarOf(value).expression;
  }

  /** The leaves of a value, as a variable of `type` would hold them. */
  partsOf(value: Value, type: Type): readonly Expression[] {
    const storage = storageOf(type);
    if (storage && value.kind !== 'leaves') return [coerce(this.expressionOf(value), storage)];
    if (value.kind === 'leaves' && value.type === type) return value.parts;
    const leaves = leavesOf(type) ?? [];
    // Unverifiable code may use a struct as another of its size.
    if (!storage && (value.kind === 'memory' || (value.kind === 'leaves' && !haveSameLeaves(value.type, type)))) {
      const address = this.atom(this.addressOfStruct(value));
      return leaves.map((leaf) => this.capture(loadIn('any', leaf.storage, address, leaf.offset)));
    }
    // The library passes handle structs as the integers that they wrap, and the reverse.
    const parts = value.kind === 'leaves' ? value.parts : [this.expressionOf(value)];
    if (parts.length !== leaves.length) throw new InvalidProgramError('a struct of another type was expected');
    return parts.map((part, index) => convert(part, irTypeOf(leaves[index].storage)));
  }

  private addressOfStruct(value: Value): Expression {
    if (value.kind === 'memory') return value.address;
    if (value.kind === 'leaves') return this.spill(value.type, value);
    throw new InvalidProgramError('a struct was expected');
  }
}
