// Writes the wasm of expressions and lowered statements.

import { addressing } from '../ir/addressing.ts';
import { constantValue } from '../ir/expressions.ts';
import { Global } from '../ir/memory-map.ts';
import type {
  Call,
  Constant,
  Expression,
  IrFunction,
  Link,
  PureFunction,
  Site,
  Statement,
  Variable,
} from '../ir/nodes.ts';
import type { Storage } from '../types/layout.ts';
import type { Method } from '../types/members.ts';
import { CodeWriter, ValueType } from '../wasm/code-writer.ts';
import type { ModuleEncoder } from '../wasm/module-encoder.ts';
import { FRAME_ALIGNMENT, type FrameLayout, type FramePlan, layOutFrame, valueTypeOf } from './frame-plan.ts';
import { STACK_EXHAUSTED } from './polls.ts';
import type { Move } from './short-moves.ts';

/** How a function reaches what is outside it. */
export interface Linker {
  readonly module: ModuleEncoder;
  /** The function index of a method in the same module. */
  indexOf(callee: Method | PureFunction): number | undefined;
  /** That of the module's own function for the move, if it is to have one. */
  indexOfMove(move: Move): number | undefined;
}

/** A constant that linking fills in. */
export interface Relocation {
  readonly offset: number;
  readonly link: Link;
}

/** Instructions that tell a stub which method to compile. Linking removes them if the callee is compiled already. */
export interface StubNotice {
  readonly offset: number;
  readonly length: number;
  readonly callee: Method;
}

/** A call instruction, by its offset in the function's body. */
export interface CallSite {
  readonly offset: number;
  readonly site: Site;
}

const LOADS: Readonly<Record<Storage, string>> = {
  i8: 'i32.load8_s',
  u8: 'i32.load8_u',
  i16: 'i32.load16_s',
  u16: 'i32.load16_u',
  i32: 'i32.load',
  i64: 'i64.load',
  f32: 'f32.load',
  f64: 'f64.load',
  v128: 'v128.load',
  ref: 'i32.load',
};

/** A narrow reference is extended to 64 bits first. */
const STORES: Readonly<Record<Storage, string>> = {
  i8: 'i32.store8',
  u8: 'i32.store8',
  i16: 'i32.store16',
  u16: 'i32.store16',
  i32: 'i32.store',
  i64: 'i64.store',
  f32: 'f32.store',
  f64: 'f64.store',
  v128: 'v128.store',
  ref: 'i64.store',
};

export const loadOf = (storage: Storage): string =>
  storage === 'ref' && addressing.isWide ? LOADS.i64 : LOADS[storage];
/** Stores the value as it is, so a narrow reference takes only half of its place. */
export const storeOf = (storage: Storage): string =>
  storage === 'ref' && !addressing.isWide ? STORES.i32 : STORES[storage];

const STACK_POINTER = 0;
const MAX_UNROLLED_CLEAR_SIZE = 256;
/** The frame is cleared before the stack's limit is checked, so it must fit in the room beyond that limit. */
const MAX_CLEARED_FRAME_SIZE = 4096;

export class StatementEmitter {
  readonly out: CodeWriter;
  readonly callSites: CallSite[] = [];
  readonly relocations: Relocation[] = [];
  readonly notices: StubNotice[] = [];
  isInTry = false;
  private readonly code: IrFunction;
  private readonly plan: FramePlan;
  private readonly frame: FrameLayout;
  private readonly linker: Linker;
  /** The local that frame offsets count from. It is the stack pointer unless that moves. */
  private readonly framePointer: number;
  /** The references that have been stored since the start of the block, and not assigned since. */
  private readonly stored = new Set<Variable>();

  constructor(code: IrFunction, plan: FramePlan, linker: Linker) {
    this.code = code;
    this.plan = plan;
    this.linker = linker;
    this.frame = layOutFrame(code, plan);
    const allocates = code.blocks.some((block) => block.statements.some(({ kind }) => kind === 'stackAllocate'));
    this.framePointer = allocates ? code.parameters.length + plan.localTypes.length + 1 : STACK_POINTER;
    this.out = new CodeWriter(allocates ? [...plan.localTypes, ValueType.i32] : plan.localTypes);
  }

  prologue(clearsFrame: boolean): void {
    const { out, frame, framePointer } = this;
    if (frame.size > 0) out.get(STACK_POINTER).i32(frame.size).op('i32.sub').set(STACK_POINTER);
    if (clearsFrame) this.clearFrame();
    if (framePointer !== STACK_POINTER) out.get(STACK_POINTER).set(framePointer);
    for (const parameter of this.code.parameters)
      if (this.plan.isStoredAtAssignment[parameter.id]) this.storeRoot(parameter);
  }

  statements(statements: readonly Statement[]): void {
    this.stored.clear();
    for (const statement of statements) this.statement(statement);
  }

  expression(expression: Expression): void {
    const { out } = this;
    switch (expression.kind) {
      case 'constant':
        this.constant(expression);
        break;
      case 'variable':
        out.get(this.plan.locals[expression.id]);
        break;
      case 'link':
        this.relocations.push({ offset: out.length, link: expression.link });
        out.placeholder(valueTypeOf(expression.type) === ValueType.i64 ? 'i64' : 'i32');
        break;
      case 'slot':
        out
          .get(this.framePointer)
          .i32(this.frame.slotOffsets[expression.slot.id] + expression.offset)
          .op('i32.add')
          .asAddress();
        break;
      case 'load':
        out.memory(loadOf(expression.storage), this.address(expression.address, expression.offset));
        break;
      case 'operation':
        if (expression === STACK_EXHAUSTED) {
          out.get(STACK_POINTER).address(0).memory('i32.load', Global.stackLimit).op('i32.lt_u');
          break;
        }
        for (const operand of expression.operands) this.expression(operand);
        out.op(expression.operator);
        if (expression.lanes) out.append(expression.lanes);
    }
  }

  /** What earlier frames left here would keep dead objects alive until it is overwritten. */
  private clearFrame(): void {
    const { out } = this;
    const { size } = this.frame;
    if (size > MAX_CLEARED_FRAME_SIZE) return;
    if (size > MAX_UNROLLED_CLEAR_SIZE) {
      out.get(STACK_POINTER).asAddress().i32(0).address(size).op('memory.fill', 0);
      return;
    }
    for (let offset = 0; offset < size; offset += FRAME_ALIGNMENT)
      out.get(STACK_POINTER).asAddress().i32(0).op('i32x4.splat').memory('v128.store', offset);
  }

  private constant({ type, value }: Constant): void {
    const { out } = this;
    if (type === 'i64') out.op('i64.const').signed64(value as bigint);
    else if (type === 'f32' || type === 'f64') out.op(`${type}.const`).float(value as number, type === 'f32' ? 4 : 8);
    else if (type === 'v128')
      out
        .op('v128.const')
        .append(Array.from({ length: 16 }, (_, byte) => Number(((value as bigint) >> BigInt(8 * byte)) & 0xffn)));
    else if (type === 'ref') out.address((value as number) >>> 0);
    else out.i32(value as number);
  }

  /** Emits the base of an address, and returns the offset for the instruction. */
  private address(address: Expression, offset: number): number {
    if (address.kind === 'slot' && address.offset + offset >= 0) {
      this.out.get(this.framePointer).asAddress();
      return this.frame.slotOffsets[address.slot.id] + address.offset + offset;
    }
    this.expression(address);
    if (offset >= 0) return offset;
    this.out.address(offset).op(addressing.isWide ? 'i64.add' : 'i32.add');
    return 0;
  }

  private statement(statement: Statement): void {
    const { out } = this;
    switch (statement.kind) {
      case 'assign':
        this.expression(statement.value);
        this.assign(statement.target);
        break;
      case 'store': {
        const offset = this.address(statement.address, statement.offset);
        this.expression(statement.value);
        if (statement.storage === 'ref' && !addressing.isWide) out.op('i64.extend_i32_u');
        out.memory(STORES[statement.storage], offset);
        break;
      }
      case 'copy':
      case 'fill':
        this.bulk(statement);
        break;
      case 'stackAllocate':
        out.get(STACK_POINTER);
        this.expression(statement.size);
        out.op('i32.sub').i32(-FRAME_ALIGNMENT).op('i32.and').op('local.tee', STACK_POINTER);
        this.assign(statement.target);
        break;
      case 'call':
        this.call(statement, true);
        break;
      case 'guard':
        for (const condition of statement.conditions) {
          this.expression(condition);
          out.hint(false).open('if');
        }
        this.call(statement.call, false);
        for (const _ of statement.conditions) out.end();
        break;
      case 'keepAlive':
        break;
      default:
        throw new Error(`a ${statement.kind} statement was not lowered`);
    }
  }

  private bulk(statement: Extract<Statement, { kind: 'copy' | 'fill' }>): void {
    const { out, linker } = this;
    const isCopy = statement.kind === 'copy';
    const mayBeShort = statement.size.kind !== 'constant' && (isCopy || constantValue(statement.value) === 0);
    const own = mayBeShort ? linker.indexOfMove(isCopy ? 'copy' : 'clear') : undefined;
    this.expression(statement.destination);
    if (isCopy) this.expression(statement.source);
    else if (own === undefined) this.expression(statement.value);
    else out.address(0);
    this.expression(statement.size);
    if (own !== undefined) out.op('call', own);
    else if (isCopy) out.op('memory.copy', 0).unsigned(0);
    else out.op('memory.fill', 0);
  }

  private assign(target: Variable): void {
    this.out.set(this.plan.locals[target.id]);
    this.stored.delete(target);
    if (this.plan.isStoredAtAssignment[target.id]) this.storeRoot(target);
  }

  private storeRoot({ id }: Variable): void {
    const local = this.plan.locals[id];
    this.out.get(this.framePointer).asAddress().get(local).memory(storeOf('ref'), this.frame.rootOffsets[local]);
  }

  private call(call: Call, isAlwaysMade: boolean): void {
    const { out, linker } = this;
    const { target, operands, results, ending } = call;
    for (const reference of this.plan.liveAcross.get(call) ?? []) {
      if (this.plan.isStoredAtAssignment[reference.id] || this.stored.has(reference)) continue;
      this.storeRoot(reference);
      if (isAlwaysMade) this.stored.add(reference);
    }
    const isTail = ending === 'tail';
    if (isTail) out.get(this.framePointer).i32(this.frame.size).op('i32.add');
    else if (target.kind !== 'pure') out.get(STACK_POINTER);
    for (const operand of operands) this.expression(operand);

    const direct =
      target.kind === 'pointer' ? undefined : linker.indexOf(target.kind === 'method' ? target.method : target.pure);
    if (direct === undefined) this.pushSlot(call);
    this.callSites.push({ offset: out.length, site: call.site });
    // V8's optimiser keeps no position for a call in a `try`, and reports that of the last access that could trap.
    if (this.isInTry && target.kind !== 'pure') out.get(STACK_POINTER).asAddress().memory('i32.load8_u', 0).op('drop');
    if (direct === undefined) {
      const resultTypes = isTail ? this.code.results : results.map((result) => result.type);
      out.callIndirect(
        linker.module.typeIndex(
          [ValueType.i32, ...operands.map((operand) => valueTypeOf(operand.type))],
          resultTypes.map(valueTypeOf),
        ),
        isTail,
      );
    } else {
      out.op(isTail ? 'return_call' : 'call', direct);
    }
    if (ending === 'never') out.op('unreachable');
    else for (let index = results.length - 1; index >= 0; index--) this.assign(results[index]);
  }

  /** A slot that may still hold a stub is also left where the stub will look for it. */
  private pushSlot({ target }: Call): void {
    if (target.kind === 'pure') throw new Error(`${target.pure.name} was not imported`);
    const slot: Expression =
      target.kind === 'pointer'
        ? target.slot
        : { kind: 'link', type: 'i32', link: { to: 'entry', subject: target.method } };
    if (target.kind === 'method' || target.mayBeUncompiled) {
      const { out } = this;
      const offset = out.length;
      out.address(0);
      this.expression(slot);
      out.memory('i32.store', Global.callee);
      if (target.kind === 'method') this.notices.push({ offset, length: out.length - offset, callee: target.method });
    }
    this.expression(slot);
  }
}
