import type { MethodCode } from '../ir/assembler.ts';
import type { Instruction } from '../metadata/il-body.ts';
import type { Field, Method } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import type { Type } from '../types/type.ts';
import type { TypeSystem } from '../types/type-system.ts';
import { canAccess } from './access.ts';
import { areEquivalent, canConvert, canHold, canMerge, isAssignable } from './assignability.ts';
import type { Region } from './regions.ts';
import { type Details, type Finding, Rejection, type UnverifiableRule } from './rules.ts';
import { describe, isWord, merge, type StackType, stackTypeOf, withoutConstant } from './stack-types.ts';

/** What is known where a block starts. */
export interface State {
  readonly stack: readonly StackType[];
  /** False in a class's constructor until it has called another. */
  readonly isThisReady: boolean;
}

export type Step = (walk: Walk, instruction: Instruction) => void;

export const mismatch = (expected: string, found: StackType): Details => ({ expected, found: describe(found) });

/** The state of following the paths through one method. */
export class Walk {
  readonly method: Method;
  readonly system: TypeSystem;
  readonly code: MethodCode;
  readonly argumentTypes: readonly Type[];
  /** Whether verifiability is asked as well as validity. That loads base classes, interfaces and constraints. */
  readonly isThorough: boolean;
  /** One for each instruction and rule, since a block may be followed more than once. */
  readonly findings = new Map<string, Finding>();
  /** By the index of a block's first instruction. */
  readonly states: State[] = [];
  /** The blocks whose state has changed since they were last followed. */
  readonly pending = new Set<number>();
  stack: StackType[] = [];
  isThisReady = true;
  index = 0;
  innermost: readonly (Region | undefined)[] = [];

  constructor(method: Method, code: MethodCode, isThorough: boolean) {
    this.method = method;
    this.system = method.owner.system;
    this.code = code;
    this.argumentTypes = method.argumentTypes;
    this.isThorough = isThorough;
  }

  get following(): Instruction | undefined {
    return this.code.il.instructions[this.index + 1];
  }

  offsetOf(index: number): number {
    return this.code.il.instructions[index]?.offset ?? 0;
  }

  record(finding: Finding): void {
    this.findings.getOrInsert(`${finding.index} ${finding.kind === 'unbound' ? '' : finding.rule}`, finding);
  }

  /** Notes that the instruction is unverifiable. */
  doubt(rule: UnverifiableRule, details: Details = {}, index = this.index): void {
    if (this.isThorough) this.record({ kind: 'unverifiable', rule, index, offset: this.offsetOf(index), ...details });
  }

  push(value: StackType): void {
    const { maxStack = Number.POSITIVE_INFINITY } = this.code.il;
    if (this.stack.push(value) > maxStack)
      throw new Rejection('stack-overflow', { expected: `at most ${maxStack}`, found: `${this.stack.length}` });
  }

  /** Pops a value without using it. */
  drop(): StackType {
    const value = this.stack.pop();
    if (!value) throw new Rejection('stack-underflow', { expected: 'a value', found: 'none' });
    return value;
  }

  pop(): StackType {
    const value = this.drop();
    if (value.kind === 'conflict') throw new Rejection('stack-merge', mismatch('one type', value));
    return value;
  }

  requireEmptyStack(): void {
    if (this.stack.length > 0)
      throw new Rejection('stack-not-empty', { expected: 'none', found: this.stack.map(describe).join(', ') });
  }

  /** Checks that the value can be stored as a `type`. */
  assign(value: StackType, type: Type, isValid = canConvert): void {
    const wanted = stackTypeOf(type);
    if (!isValid(value, wanted)) throw new Rejection('operand-type', mismatch(typeName(type), value));
    if (!this.isThorough) return;
    if (!isAssignable(value, wanted)) this.doubt('type-mismatch', mismatch(typeName(type), value));
    if (value.kind === 'object' && value.isThis && !this.isThisReady) this.doubt('uninitialized-this');
  }

  popAs(type: Type): void {
    this.assign(this.pop(), type);
  }

  /** Pops a value that must fit a machine word. */
  popWord(expected: string): StackType {
    const value = this.pop();
    if (!isWord(value) && value.kind !== 'parameter') throw new Rejection('operand-type', mismatch(expected, value));
    return value;
  }

  /** Pops an index, a count or a size. */
  popInteger(): StackType {
    const expected = 'int32 or native int';
    const value = this.popWord(expected);
    if (value.kind !== 'int32' && value.kind !== 'nativeInt') this.doubt('type-mismatch', mismatch(expected, value));
    return value;
  }

  /** Pops the address of a `type`. Without one, any managed pointer will do. */
  popAddress(type: Type | undefined, intent: 'read' | 'write' | 'exact'): StackType {
    const expected = this.isThorough && type ? `${typeName(type)}&` : 'an address';
    const value = this.popWord(expected);
    if (!this.isThorough) return value;
    if (value.kind === 'nativeInt') {
      this.doubt('unmanaged-pointer', mismatch(expected, value));
    } else if (value.kind !== 'byRef' || !value.type || (type && !pointsTo(value.type, type, intent))) {
      this.doubt('type-mismatch', mismatch(expected, value));
    } else if (value.isReadOnly && intent === 'write') {
      this.doubt('readonly-pointer');
    }
    return value;
  }

  checkAccess(member: Method | Field): void {
    if (this.isThorough && !canAccess(this.method, member))
      this.doubt('inaccessible', { found: `${typeName(member.owner)}::${member.name}` });
  }

  /** Lets control go to the block at `target`. */
  goTo(target: number, stack: readonly StackType[] = this.stack): void {
    const known = this.states[target];
    const arriving = stack.map(withoutConstant);
    if (!known) {
      if (target <= this.index && arriving.length > 0 && stack === this.stack) this.doubt('backward-stack', {}, target);
      this.enter(target, { stack: arriving, isThisReady: this.isThisReady });
      return;
    }
    if (known.stack.length !== arriving.length) {
      // The branch's other targets are still to be followed, so this does not end the path.
      const stacks = { expected: listOf(known.stack), found: listOf(arriving) };
      this.record({ kind: 'invalid', rule: 'stack-depth', index: target, offset: this.offsetOf(target), ...stacks });
      return;
    }
    const merged = known.stack.map((value, place) => {
      if (this.isThorough && !canMerge(value, arriving[place]))
        this.doubt('merge-mismatch', mismatch(describe(value), arriving[place]), target);
      return merge(value, arriving[place]);
    });
    const isThisReady = known.isThisReady && this.isThisReady;
    if (isThisReady !== known.isThisReady || merged.some((value, place) => value !== known.stack[place]))
      this.enter(target, { stack: merged, isThisReady });
  }

  private enter(target: number, state: State): void {
    this.states[target] = state;
    this.pending.add(target);
  }
}

const listOf = (stack: readonly StackType[]): string => `[${stack.map(describe).join(', ')}]`;

function pointsTo(actual: Type, used: Type, intent: 'read' | 'write' | 'exact'): boolean {
  if (intent === 'exact') return areEquivalent(actual, used);
  return intent === 'read' ? canHold(used, actual) : canHold(actual, used);
}
