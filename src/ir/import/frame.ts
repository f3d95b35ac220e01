import { InvalidProgramError } from '../../metadata/errors.ts';
import type { Instruction } from '../../metadata/il-body.ts';
import { fieldOfToken, methodOfToken } from '../../types/binding.ts';
import type { Field, Method } from '../../types/members.ts';
import { typeOfToken } from '../../types/signatures.ts';
import type { Type } from '../../types/type.ts';
import type { MethodCode } from '../assembler.ts';
import type { Block, Expression, Site, Variable } from '../nodes.ts';
import { someNode } from '../traversal.ts';
import type { Builder } from './builder.ts';
import { type Flow, flowOf, type IlBlock } from './flow.ts';
import type { Regions } from './regions.ts';
import { type Scalar, scalar, type Value } from './values.ts';

/** Where an argument or local lives. */
export type Home =
  /** An argument that is never assigned is simply the value that was passed. */
  | { readonly kind: 'value'; readonly type: Type; readonly value: Value }
  | { readonly kind: 'variable'; readonly type: Type; readonly variable: Variable; readonly isAssignedOnce: boolean }
  | { readonly kind: 'memory'; readonly type: Type; readonly address: Expression };

/** What each variable's home is known to hold at one point. */
export type Knowledge = ReadonlyMap<Home, Scalar>;

/** A way into an IL block, or out of an inlined method. Its IR block is still open. */
export interface Edge {
  readonly block: Block;
  readonly stack: readonly Value[];
  readonly known: Knowledge;
}

export const NOTHING_KNOWN: Knowledge = new Map();

/** What all frames of one compilation share. */
export interface Compilation {
  readonly builder: Builder;
  /** Whether the method has been seen to run hot, and so deserves more inlining. */
  readonly isHot: boolean;
  /** IL instructions that may still be inlined. */
  budget: number;
  /** The address for a result that stays in memory. */
  resultAddress: Expression | undefined;
  /** Imports a callee in place, and returns its result. */
  inline(caller: Frame, callee: Method, code: MethodCode, args: Value[]): Value | undefined;
}

export type Handler = (frame: Frame, instruction: Instruction) => void;

/** The state of importing one method body: the one being compiled, or one inlined into it. */
export class Frame {
  readonly compilation: Compilation;
  readonly builder: Builder;
  readonly method: Method;
  readonly code: MethodCode;
  readonly flow: Flow;
  readonly caller: Frame | undefined;
  readonly depth: number;
  arguments: Home[] = [];
  locals: Home[] = [];
  regions: Regions | undefined;
  stack: Value[] = [];
  known: Knowledge = NOTHING_KNOWN;
  ilBlock: IlBlock;
  /** The instruction being imported. */
  index = 0;
  /** The edges that wait at each IL block. */
  readonly arrivals = new Map<IlBlock, Edge[]>();
  readonly returns: Edge[] = [];
  private readonly callSite: Site | undefined;

  constructor(compilation: Compilation, method: Method, code: MethodCode, caller?: Frame) {
    this.compilation = compilation;
    this.builder = compilation.builder;
    this.method = method;
    this.code = code;
    this.flow = flowOf(code.il);
    this.ilBlock = this.flow.blocks[0];
    this.caller = caller;
    this.callSite = caller?.site;
    this.depth = caller ? caller.depth + Number(method.definition !== undefined) : 0;
  }

  get site(): Site {
    return { method: this.method, offset: this.code.il.instructions[this.index].offset, caller: this.callSite };
  }

  /** The method whose metadata the tokens refer to. */
  get scope(): Method {
    let scope = this.method;
    while (scope.wrapped) scope = scope.wrapped;
    return scope;
  }

  get isInLoop(): boolean {
    return this.ilBlock.isInLoop || (this.caller?.isInLoop ?? false);
  }

  get isCold(): boolean {
    return this.ilBlock.isCold || (this.caller?.isCold ?? false);
  }

  /** The instruction after this one, if control cannot reach it from anywhere else. */
  get following(): Instruction | undefined {
    return this.index + 1 < this.ilBlock.end ? this.code.il.instructions[this.index + 1] : undefined;
  }

  typeOperand(operand: Instruction['operand']): Type {
    return typeof operand === 'number' ? typeOfToken(this.scope, operand) : (operand as Type);
  }

  methodOperand(operand: Instruction['operand']): Method {
    return typeof operand === 'number' ? methodOfToken(this.scope, operand) : (operand as Method);
  }

  fieldOperand(operand: Instruction['operand']): Field {
    return typeof operand === 'number' ? fieldOfToken(this.scope, operand) : (operand as Field);
  }

  push(value: Value): void {
    this.stack.push(value);
  }

  pushExpression(expression: Expression): void {
    this.stack.push(scalar(expression));
  }

  pop(): Value {
    const value = this.stack.pop();
    if (!value) throw new InvalidProgramError('the evaluation stack underflows');
    return value;
  }

  popScalar(): Scalar {
    return this.builder.scalarOf(this.pop());
  }

  popExpression(): Expression {
    return this.popScalar().expression;
  }

  popMany(count: number): Value[] {
    if (count > this.stack.length) throw new InvalidProgramError('the evaluation stack underflows');
    return this.stack.splice(this.stack.length - count, count);
  }

  /** Performs the loads that wait on the stack. It must precede whatever may change memory. */
  settleStack(): void {
    const { stack } = this;
    for (let index = 0; index < stack.length; index++) stack[index] = this.builder.settle(stack[index]);
  }

  /** Evaluates whatever on the stack reads a variable that is about to change. */
  detach(variable: Variable): void {
    const free = (expression: Expression): Expression =>
      someNode(expression, (node) => node === variable) ? this.builder.capture(expression) : expression;
    const detached = (value: Value): Value => {
      switch (value.kind) {
        case 'scalar': {
          const expression = free(value.expression);
          return expression === value.expression ? value : scalar(expression, value.facts);
        }
        case 'leaves':
          return { ...value, parts: value.parts.map(free) };
        case 'memory':
          return { ...value, address: free(value.address) };
        case 'box':
          return { ...value, content: detached(value.content) };
      }
    };
    if (this.stack.length > 0) this.stack = this.stack.map(detached);
  }

  /** Lets `block` go on to the instruction at `index`, with the present stack. */
  connect(block: Block, index: number): void {
    const target = this.flow.blocks[index];
    if (!target) throw new InvalidProgramError('control runs off the end of the method');
    this.arrivals.getOrInsertComputed(target, () => []).push({ block, stack: [...this.stack], known: this.known });
  }

  goTo(index: number): void {
    if (this.builder.isReachable) this.connect(this.builder.block, index);
    this.builder.isReachable = false;
  }
}
