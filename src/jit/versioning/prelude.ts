// The code before a fast loop. It computes what does not change, makes the checks that can be made once, and decides
// how many trips the others are sure to pass.

import { advance, formsAt, toAddress } from '../../ir/address.ts';
import { addressing } from '../../ir/addressing.ts';
import { constantValue, int32, int64, isAtom, operate, select } from '../../ir/expressions.ts';
import { ACCESS_MAP, MIN_CHUNK_SIZE } from '../../ir/memory-map.ts';
import { type Block, type Expression, type IrFunction, jumpTo, type Load, type Variable } from '../../ir/nodes.ts';
import { isSame } from '../../ir/traversal.ts';
import { STORAGE_SIZES } from '../../types/layout.ts';

/** The most trips between two polls. */
const STRIP = 1024;

/** An integer whose low 32 bits are `first` on the first trip, and grow by `step` on each. */
export interface Progression {
  readonly first: Expression;
  readonly step: number;
}

interface Sweep {
  readonly address: Progression;
  readonly bits: Expression;
}

export class Prelude {
  /** How many loads have been hoisted. */
  loadCount = 0;
  private readonly code: IrFunction;
  private readonly fallback: Block;
  private block: Block;
  private readonly hoisted: { value: Expression; variable: Variable }[] = [];
  private readonly temporaries = new Set<Expression>();
  private readonly refused: Expression[] = [];
  private readonly rooms: Expression[] = [];
  private readonly sweeps: Sweep[] = [];

  /** It starts in `entry`. If a check fails, it goes to `fallback` with nothing changed. */
  constructor(code: IrFunction, entry: Block, fallback: Block) {
    this.code = code;
    this.block = entry;
    this.fallback = fallback;
  }

  get isCounted(): boolean {
    return this.rooms.length > 0 || this.sweeps.length > 0;
  }

  hoist(value: Expression): Expression {
    if (isAtom(value)) return value;
    const known = this.hoisted.find((each) => isSame(each.value, value));
    if (known) return known.variable;
    if (value.kind === 'load') this.prepareLoad(value);
    const variable = this.code.addVariable(value.type);
    this.block.statements.push({ kind: 'assign', target: variable, value });
    this.hoisted.push({ value, variable });
    this.temporaries.add(variable);
    return variable;
  }

  /** The fast loop is not entered if the condition holds. */
  refuse(condition: Expression, isRare = true): void {
    if (constantValue(condition) === 0 || this.refused.some((each) => isSame(each, condition))) return;
    this.refused.push(condition);
    const next = this.code.addBlock(undefined);
    this.block.terminator = {
      kind: 'branch',
      operands: [condition],
      targets: [this.fallback, next],
      isExpected: isRare ? false : undefined,
    };
    this.block = next;
  }

  /** The fast loop stops before `index` goes past `end`. The distance is taken modulo 2^32, so it cannot overflow. */
  stopAt({ first, step }: Progression, end: Expression): void {
    const distance = step > 0 ? operate('i32.sub', end, first) : operate('i32.sub', first, end);
    const room = this.hoist(Math.abs(step) === 1 ? distance : operate('i32.div_u', distance, int32(Math.abs(step))));
    if (!this.rooms.includes(room)) this.rooms.push(room);
  }

  /** The fast loop is not entered if memory that `address` will pass has any of the `Form` bits. */
  refuseForms(address: Progression, bits: Expression): void {
    this.sweeps.push({ address, bits });
  }

  /** It goes to `other` instead of the loop if any of the `tests` holds. */
  finish(loop: Block, other?: Block, tests: readonly Expression[] = []): void {
    if (!other || tests.length === 0) {
      this.block.terminator = jumpTo(loop);
      return;
    }
    const operands = [tests.reduce((left, right) => operate('i32.or', left, right))];
    this.block.terminator = { kind: 'branch', operands, targets: [other, loop], isExpected: false };
  }

  /** How many trips the fast loop may make. It follows the last `stopAt` and `refuseForms`. */
  countTrips(): Expression {
    const limits = this.sweeps.map(({ address }) => Math.floor((2 * MIN_CHUNK_SIZE) / Math.abs(address.step)));
    let last: Expression = int32(Math.min(STRIP - 1, ...limits));
    for (const room of this.rooms) last = this.hoist(select(operate('i32.lt_u', room, last), room, last));
    // No chunk fits between the ends and the middle of a sweep.
    for (const { address, bits } of this.sweeps) {
      const span = this.hoist(operate('i32.mul', last, int32(address.step)));
      const points = [int32(0), operate('i32.shr_s', span, int32(1)), span];
      const forms = points.map((distance) => this.hoist(formsAt(advance(address.first, distance))));
      const union = forms.reduce((left, right) => operate('i32.or', left, right));
      this.refuse(operate('i32.and', union, bits));
    }
    return operate('i32.add', last, int32(1));
  }

  /** A load that the loop might never have reached can have any address, and one past the end of memory would trap. */
  private prepareLoad(load: Load): void {
    const { address, offset, region, storage } = load;
    if (region === 'form' && offset === ACCESS_MAP) return;
    this.loadCount++;
    const isObject = region !== 'any' && region !== 'element' && !this.temporaries.has(address);
    if (isObject || address.kind === 'slot' || address.kind === 'link') return;
    this.refuse(
      operate('i32.gt_u', address, toAddress(int64(addressing.memorySize - offset - STORAGE_SIZES[storage]))),
    );
  }
}
