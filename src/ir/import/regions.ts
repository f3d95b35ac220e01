// Turns exception handling clauses into ordinary control flow.
//
// The first pass is the runtime's: it walks the chain of handler records, runs filters, and leaves its verdict in the
// `unwind` globals before it throws a wasm exception. This file builds the second pass. Each clause has a landing
// block. That of a catch or filter clause enters the handler if the verdict names it; that of a finally runs the
// handler. Otherwise, or afterwards, control goes to the landing block of the enclosing clause, or leaves the frame.

import { InvalidProgramError } from '../../metadata/errors.ts';
import type { Clause } from '../../metadata/il-body.ts';
import { int32, linked, load, operate } from '../expressions.ts';
import { Global, HandlerRecord } from '../memory-map.ts';
import { type Block, type Expression, jumpTo, type Terminator, type Variable } from '../nodes.ts';
import { type Frame, NOTHING_KNOWN } from './frame.ts';
import { NON_NULL, scalar } from './values.ts';

interface Region {
  readonly landing: Block;
  readonly exception: Variable;
  /** For a finally: where its handler starts and ends, which continuation it will take, and the continuations. */
  readonly entry: Block;
  readonly exit: Block;
  readonly continuation: Variable;
  readonly continuations: Block[];
}

export const catches = (clause: Clause): boolean => clause.kind === 'catch' || clause.kind === 'filter';
const protects = (clause: Clause, index: number): boolean => index >= clause.tryStart && index < clause.tryEnd;
const handles = (clause: Clause, index: number): boolean => index >= clause.handlerStart && index < clause.handlerEnd;
const readGlobal = (address: number): Expression => load('i32', int32(address));

/** The clause that an exception meets after the one at `index`, or -1. */
export function enclosingClause(clauses: readonly Clause[], index: number): number {
  const { tryStart, tryEnd } = clauses[index];
  return clauses.findIndex(
    (outer, position) => position > index && outer.tryStart <= tryStart && outer.tryEnd >= tryEnd,
  );
}

export class Regions {
  private readonly frame: Frame;
  private readonly clauses: readonly Clause[];
  /** This frame's handler record, if it catches anything. */
  private readonly record: Expression | undefined;
  private readonly chainAtEntry: Variable;
  private readonly regions = new Map<number, Region>();
  /** Blocks that control enters from another region. */
  private readonly borders = new Set<number>();

  constructor(frame: Frame, record: Expression | undefined) {
    const { builder } = frame;
    this.frame = frame;
    this.clauses = frame.code.il.clauses;
    this.record = record;
    this.chainAtEntry = builder.capture(readGlobal(Global.handlerChain));
    for (const clause of this.clauses) this.borders.add(clause.tryStart).add(clause.handlerStart);
    for (const { name, targets } of frame.code.il.instructions)
      if (name === 'leave' && targets) this.borders.add(targets[0]);
    if (!record) return;
    builder.store('i32', record, HandlerRecord.previous, this.chainAtEntry);
    builder.store('i32', record, HandlerRecord.method, linked('i32', { to: 'methodId', subject: frame.method }));
    builder.store('i32', record, HandlerRecord.activeClause, int32(-1));
    builder.store('i32', int32(Global.handlerChain), 0, record);
  }

  /** Where an exception at the instruction lands. */
  landingAt(index: number): Block | undefined {
    return this.landingOf(this.clauses.findIndex((clause) => protects(clause, index)));
  }

  /** Tells the first pass which clauses now apply. */
  enterBlock(index: number): void {
    if (!this.record || !this.borders.has(index)) return;
    const active = this.clauses.findIndex((clause) => protects(clause, index));
    this.frame.builder.store('i32', this.record, HandlerRecord.activeClause, int32(active));
  }

  /** Takes this frame's record off the chain. */
  exitFrame(): void {
    if (this.record) this.frame.builder.store('i32', int32(Global.handlerChain), 0, this.chainAtEntry);
  }

  /** Runs the finally handlers between this instruction and the target. */
  leave(target: number): void {
    const { frame } = this;
    const { builder } = frame;
    for (const [index, clause] of this.clauses.entries()) {
      if (
        clause.kind !== 'finally' ||
        !protects(clause, frame.index) ||
        protects(clause, target) ||
        !builder.isReachable
      )
        continue;
      const region = this.regionOf(index);
      const next = builder.code.addBlock(undefined);
      builder.assign(region.continuation, int32(region.continuations.push(next) - 1));
      builder.end(jumpTo(region.entry));
      builder.resume(next);
      frame.known = NOTHING_KNOWN;
    }
  }

  endFinally(): void {
    this.frame.builder.end(jumpTo(this.enclosingHandler((clause) => !catches(clause)).exit));
  }

  /** The exception of the innermost catch handler. */
  caughtException(): Expression {
    return this.enclosingHandler(catches).exception;
  }

  private enclosingHandler(test: (clause: Clause) => boolean): Region {
    // A clause inside a handler may be listed after that handler's own.
    const [innermost] = this.clauses
      .filter((clause) => handles(clause, this.frame.index) && test(clause))
      .sort((left, right) => left.handlerEnd - left.handlerStart - (right.handlerEnd - right.handlerStart));
    if (!innermost) throw new InvalidProgramError('an instruction that belongs in a handler is outside of any');
    return this.regionOf(this.clauses.indexOf(innermost));
  }

  private landingOf(clause: number): Block | undefined {
    return clause < 0 ? undefined : this.regionOf(clause).landing;
  }

  private regionOf(index: number): Region {
    return this.regions.get(index) ?? this.buildRegion(index);
  }

  private buildRegion(index: number): Region {
    const { frame } = this;
    const { builder } = frame;
    const { code } = builder;
    const clause = this.clauses[index];
    const outer = this.landingOf(enclosingClause(this.clauses, index));
    const onward = code.addBlock(undefined);
    const region: Region = {
      landing: code.addBlock(undefined),
      exception: code.addVariable('ref'),
      entry: code.addBlock(undefined),
      exit: code.addBlock(undefined),
      continuation: code.addVariable('i32'),
      continuations: [onward],
    };
    this.regions.set(index, region);

    const { block, isReachable } = builder;
    const unwind: Terminator = outer ? jumpTo(outer) : { kind: 'unwind', operands: [], targets: [] };
    builder.resume(region.landing);
    builder.store('i32', int32(Global.handlerChain), 0, this.record ?? this.chainAtEntry);
    builder.assign(region.exception, load('ref', int32(Global.unwindException)));
    const record = builder.capture(readGlobal(Global.unwindRecord));
    const verdict = builder.capture(readGlobal(Global.unwindClause));
    if (catches(clause) && this.record) {
      const isChosen = operate(
        'i32.and',
        operate('i32.eq', record, this.record),
        operate('i32.eq', verdict, int32(index)),
      );
      builder.end({ kind: 'branch', operands: [isChosen], targets: [region.entry, onward] });
      builder.resume(onward);
    } else {
      builder.assign(region.continuation, int32(0));
      builder.end(jumpTo(region.entry));
      region.exit.terminator = { kind: 'switch', operands: [region.continuation], targets: region.continuations };
      // The handler may have thrown and caught other exceptions.
      builder.resume(onward);
      builder.store('ref', int32(Global.unwindException), 0, region.exception);
      builder.store('i32', int32(Global.unwindRecord), 0, record);
      builder.store('i32', int32(Global.unwindClause), 0, verdict);
    }
    builder.end(unwind);
    builder.block = block;
    builder.isReachable = isReachable;

    const stack = catches(clause) ? [scalar(region.exception, NON_NULL)] : [];
    frame.arrivals
      .getOrInsertComputed(frame.flow.blocks[clause.handlerStart], () => [])
      .push({ block: region.entry, stack, known: NOTHING_KNOWN });
    return region;
  }
}
