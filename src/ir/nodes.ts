// The IR: a graph of basic blocks, whose statements have pure expression trees as operands.
//
// Variables are mutable, as wasm locals are. V8 builds SSA and allocates registers, so the IR only needs to carry
// what V8 cannot know: which values are references, and what each check means. An expression never faults: the
// checks that protect it are statements before it.

import type { Storage } from '../types/layout.ts';
import type { Field, Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';

/** A `ref` is an address that the collector must see: an object reference or a managed pointer. */
export type IrType = 'i32' | 'i64' | 'f32' | 'f64' | 'v128' | 'ref';

export interface Constant {
  readonly kind: 'constant';
  readonly type: IrType;
  readonly value: number | bigint;
}

export interface Variable {
  readonly kind: 'variable';
  readonly type: IrType;
  readonly id: number;
  /** Set if its values always fit a small integer type. */
  narrow: Storage | undefined;
}

/** A constant that each node assigns for itself: an address, a table slot or a number. */
export type Link =
  | { readonly to: 'typeHandle' | 'runtimeType' | 'singleton' | 'statics' | 'castSelector'; readonly subject: Type }
  | { readonly to: 'entry' | 'methodSelector' | 'methodInfo' | 'methodId'; readonly subject: Method }
  /** A `staticObject` is the one that a static read-only field holds for good. */
  | { readonly to: 'fieldData' | 'fieldInfo' | 'staticObject'; readonly subject: Field }
  | { readonly to: 'literal'; readonly subject: string };

export interface LinkedConstant {
  readonly kind: 'link';
  readonly type: IrType;
  readonly link: Link;
}

/** A piece of the shadow stack frame. */
export interface Slot {
  readonly id: number;
  readonly size: number;
  /** It stays in memory even if its address is never seen to escape. */
  readonly isPinned: boolean;
}

export interface SlotAddress {
  readonly kind: 'slot';
  readonly type: 'ref';
  readonly slot: Slot;
  readonly offset: number;
}

/**
 * The kind of memory that a load or store uses. Different kinds never overlap, but `any` may be a field or element.
 * - `stable`: it never changes while its object lives.
 * - `form`: the forms of objects and the states of classes, which change only in the runtime's own code.
 * - `runtime`: words that compiled code keeps for the runtime, such as the allocation runs.
 * - `field`: the address is an object, and the offset names one of its fields.
 */
export type Region = 'stable' | 'form' | 'runtime' | 'field' | 'element' | 'any';

export interface Load {
  readonly kind: 'load';
  readonly type: IrType;
  readonly storage: Storage;
  readonly address: Expression;
  readonly offset: number;
  readonly region: Region;
}

export interface Operation {
  readonly kind: 'operation';
  readonly type: IrType;
  /** The mnemonic of a wasm instruction. */
  readonly operator: string;
  readonly operands: readonly Expression[];
  /** Lane numbers, for the SIMD instructions that take them. */
  readonly lanes: readonly number[] | undefined;
}

export type Expression = Constant | Variable | LinkedConstant | SlotAddress | Load | Operation;

/** A place in the program, through the methods that were inlined to reach it. */
export interface Site {
  readonly method: Method;
  readonly offset: number;
  readonly caller: Site | undefined;
}

/** A JavaScript function from numbers to a number. It cannot collect, block or throw, but may read a clock. */
export interface PureFunction {
  readonly name: string;
  readonly run: (...operands: number[]) => number;
}

export type CallTarget =
  | { readonly kind: 'method'; readonly method: Method }
  | { readonly kind: 'pointer'; slot: Expression; readonly mayBeUncompiled: boolean }
  | { readonly kind: 'pure'; readonly pure: PureFunction };

/**
 * What a call may do besides returning. Each level includes those before it:
 * `collects` runs the collector or throws; `yields` lets other threads run; `any` may also acquire a lock.
 */
export type Effect = 'none' | 'collects' | 'yields' | 'any';

export interface Call {
  readonly kind: 'call';
  readonly target: CallTarget;
  operands: Expression[];
  readonly results: readonly Variable[];
  readonly effect: Effect;
  readonly ending: 'returns' | 'never' | 'tail';
  readonly site: Site;
}

/** A rarely taken call: it is made if all of the conditions hold, tested in order. */
export interface Guard {
  readonly kind: 'guard';
  conditions: Expression[];
  readonly call: Call;
}

export type Intent = 'read' | 'write';

/**
 * Precedes a use of memory. It faults on null or a bad index. The rewriting loader keeps `intent` only where the
 * memory may belong to a shared object; then the statement also makes its state available on this node.
 */
export interface Access {
  readonly kind: 'access';
  readonly place: 'object' | 'element' | 'pointer';
  base: Expression;
  /** An element's index, or the number of bytes at a pointer. */
  extent: Expression;
  /** For a pointer, where the bytes start; for an element, where element 0 does. */
  readonly offset: number;
  /** The class that declares the field, or the type of the element or of what is pointed to. */
  readonly subject: Type | undefined;
  intent: Intent | undefined;
  mayBeNull: boolean;
  readonly site: Site;
}

/** An interlocked operation, or a volatile store. */
export interface Atomic {
  readonly kind: 'atomic';
  readonly operation: 'store' | 'exchange' | 'add' | 'compareExchange';
  readonly storage: Storage;
  address: Expression;
  value: Expression;
  comparand: Expression;
  /** Receives the old value. */
  readonly target: Variable;
  /** Set by the rewriting loader if other nodes may be involved. */
  mayBeShared: boolean;
  readonly site: Site;
}

export interface Allocate {
  readonly kind: 'allocate';
  readonly target: Variable;
  readonly type: Type;
  /** For a vector or string. */
  length: Expression | undefined;
  readonly site: Site;
}

export interface Store {
  readonly kind: 'store';
  readonly storage: Storage;
  address: Expression;
  readonly offset: number;
  value: Expression;
  readonly region: Region;
}

export type Statement =
  | { readonly kind: 'assign'; readonly target: Variable; value: Expression }
  | Store
  | {
      readonly kind: 'copy';
      destination: Expression;
      source: Expression;
      size: Expression;
      readonly holdsReferences?: boolean;
    }
  | { readonly kind: 'fill'; destination: Expression; value: Expression; size: Expression }
  | { readonly kind: 'keepAlive'; value: Expression }
  | { readonly kind: 'stackAllocate'; readonly target: Variable; size: Expression; readonly site: Site }
  /** Runs the type's class constructor, unless it has run. */
  | { readonly kind: 'initialize'; readonly type: Type; readonly site: Site }
  /** Follows a volatile read, or is a full memory barrier. */
  | { readonly kind: 'fence'; readonly isFull: boolean; readonly site: Site }
  | Call
  | Guard
  | Access
  | Atomic
  | Allocate;

export interface Terminator {
  /**
   * `branch` goes to the first target if its operand is not zero. `switch` has its default last.
   * `unwind` goes on with the exception that is in flight.
   */
  readonly kind: 'jump' | 'branch' | 'switch' | 'return' | 'unwind' | 'unreachable';
  operands: Expression[];
  readonly targets: Block[];
  /** For a `branch` that nearly always goes one way: whether that is to its first target. */
  readonly isExpected?: boolean;
}

export interface Block {
  readonly id: number;
  statements: Statement[];
  terminator: Terminator;
  /** Where an exception from one of its calls lands. */
  handler: Block | undefined;
}

export class IrFunction {
  readonly method: Method;
  readonly parameters: Variable[] = [];
  results: readonly IrType[] = [];
  /** The entry block is first. */
  blocks: Block[] = [];
  readonly variables: Variable[] = [];
  readonly slots: Slot[] = [];
  /** Above the id of every block. */
  blockLimit = 0;

  constructor(method: Method) {
    this.method = method;
  }

  addVariable(type: IrType, narrow?: Storage): Variable {
    const variable: Variable = { kind: 'variable', type, id: this.variables.length, narrow };
    this.variables.push(variable);
    return variable;
  }

  addSlot(size: number, isPinned = false): SlotAddress {
    const slot = { id: this.slots.length, size, isPinned };
    this.slots.push(slot);
    return { kind: 'slot', type: 'ref', slot, offset: 0 };
  }

  addBlock(handler: Block | undefined): Block {
    const block: Block = {
      id: this.blockLimit++,
      statements: [],
      terminator: { kind: 'unreachable', operands: [], targets: [] },
      handler,
    };
    this.blocks.push(block);
    return block;
  }
}

export const jumpTo = (target: Block): Terminator => ({ kind: 'jump', operands: [], targets: [target] });

export const successorsOf = (block: Block): readonly Block[] =>
  block.handler ? [block.handler, ...block.terminator.targets] : block.terminator.targets;
