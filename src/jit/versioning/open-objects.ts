// Turns the form checks of a fast loop into one test before it: that every object which it may use is wholly open.
//
// That holds for an object that is not shared, and for most of what a loop only reads. The loop is then the same as on
// one node. A check stays if its object changes from trip to trip, or if it is of a pointer into an unknown object.

import { formOf, lengthOf } from '../../ir/address.ts';
import { int32, operate } from '../../ir/expressions.ts';
import { guard, helperCall, isHelperCall } from '../../ir/helpers.ts';
import type { Expression, Guard, Variable } from '../../ir/nodes.ts';
import type { TripValues } from './trip-values.ts';

export class OpenObjects {
  /** Each is nonzero if an object is not open enough. */
  readonly tests: Expression[] = [];
  private readonly values: TripValues;
  /** The invariant variables that have had a bounds check, and the array that each address has been derived from. */
  private readonly arrays = new Set<Expression>();
  private readonly owners = new Map<Expression, Expression | undefined>();

  constructor(values: TripValues) {
    this.values = values;
  }

  /** What is left of the guard, if anything. */
  reduce(original: Guard): Guard | undefined {
    const { call } = original;
    const { values } = this;
    if (isHelperCall(call, 'badIndex')) this.arrays.add(values.simplify(call.operands[0]));
    const isElement = isHelperCall(call, 'openElement');
    const isRange = isHelperCall(call, 'openRange');
    if (!isElement && !isRange && !isHelperCall(call, 'openObject')) return original;
    const [subject, index] = call.operands;
    const object = isRange ? this.ownerOf(subject) : values.simplify(subject);
    if (!object || !values.isInvariant(object)) return original;
    const test = values.simplify(operate('i32.and', formOf(object), call.operands.at(-1) ?? int32(0)));
    if (!this.tests.includes(test)) this.tests.push(test);
    if (!isElement) return undefined;
    this.arrays.add(object);
    return guard([operate('i32.ge_u', index, lengthOf(subject))], helperCall(call.site, 'badIndex', [subject]));
  }

  /** Without a value, nothing is known of the variable from here on. */
  assign(variable: Variable, value?: Expression): void {
    this.owners.set(variable, value && this.ownerOf(value));
  }

  /** A `ref` cannot leave its object, whatever is added to it. */
  private ownerOf(address: Expression): Expression | undefined {
    if (address.kind === 'operation')
      return address.operator === 'i32.add' ? this.ownerOf(address.operands[0]) : undefined;
    if (address.kind !== 'variable') return undefined;
    const simplified = this.values.simplify(address);
    return this.arrays.has(simplified) && this.values.isInvariant(simplified) ? simplified : this.owners.get(address);
  }
}
