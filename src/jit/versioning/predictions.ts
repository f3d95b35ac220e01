// Replaces a test inside a fast loop with tests in its prelude.

import { addressOfForms } from '../../ir/address.ts';
import { int32, not, operate } from '../../ir/expressions.ts';
import type { Expression, Operation } from '../../ir/nodes.ts';
import type { Prelude } from './prelude.ts';
import type { TripValues } from './trip-values.ts';

/** A longer stride would leave too few trips in a strip. */
const MAX_SWEEP_STEP = 256;

const COMPARISON = /^i32\.(eq|ne|lt|le|gt|ge)(_[su])?$/;
const NEGATED: Readonly<Record<string, string>> = { eq: 'ne', ne: 'eq', lt: 'ge', le: 'gt', gt: 'le', ge: 'lt' };
const MIRRORED: Readonly<Record<string, string>> = { eq: 'eq', ne: 'ne', lt: 'gt', le: 'ge', gt: 'lt', ge: 'le' };

/** Adds to the prelude what makes sure of a test's result. `isRare` says that the other result is. */
export type Prediction = (prelude: Prelude, isRare: boolean) => void;

/** The last value for which `value relation bound` holds, going up or down. */
function lastValue(relation: string, isSigned: boolean, bound: Expression, isUp: boolean): Expression {
  const past = operate('i32.add', bound, int32(isUp ? -1 : 1));
  if (relation === 'ne' || relation === (isUp ? 'lt' : 'gt')) return past;
  if (relation === 'eq' || relation === (isUp ? 'le' : 'ge')) return bound;
  return int32((isSigned ? 2 ** 31 : 0) - (isUp ? 1 : 0));
}

function predictComparison(values: TripValues, test: Operation, result: boolean): Prediction | undefined {
  const [, name, sign = ''] = COMPARISON.exec(test.operator) ?? [];
  if (!name) return undefined;
  const isMirrored = values.isInvariant(test.operands[0]);
  const [varying, bound] = isMirrored ? test.operands.toReversed() : test.operands;
  const index = values.isInvariant(bound) ? values.progressionOf(varying) : undefined;
  const holding = result ? name : NEGATED[name];
  const relation = isMirrored ? MIRRORED[holding] : holding;
  if (!index?.step || relation === 'eq') return undefined;
  return (prelude, isRare) => {
    prelude.refuse(operate(`i32.${NEGATED[relation]}${sign}`, index.first, bound), isRare);
    prelude.stopAt(index, lastValue(relation, sign === '_s', bound, index.step > 0));
  };
}

/** That none of the `bits` is set in `forms`, which is one entry of the access map or the union of several. */
function predictForms(values: TripValues, forms: Expression, bits: Expression): Prediction | undefined {
  if (forms.kind === 'operation' && forms.operator === 'i32.or')
    return both(forms.operands.map((operand) => predictForms(values, operand, bits)));
  const address = addressOfForms(forms);
  const sweep = address && values.progressionOf(address);
  if (!sweep?.step || Math.abs(sweep.step) > MAX_SWEEP_STEP) return undefined;
  return (prelude) => prelude.refuseForms(sweep, bits);
}

function both([left, right]: readonly (Prediction | undefined)[]): Prediction | undefined {
  if (!left || !right) return undefined;
  return (prelude, isRare) => {
    left(prelude, isRare);
    right(prelude, isRare);
  };
}

/** For a simplified test that every trip makes. Returns undefined if the prelude cannot be sure of its result. */
export function predict(values: TripValues, test: Expression, result: boolean): Prediction | undefined {
  if (values.isInvariant(test)) return (prelude, isRare) => prelude.refuse(result ? not(test) : test, isRare);
  if (test.kind !== 'operation') return undefined;
  const [left, right] = test.operands;
  if (test.operator === 'i32.eqz') return predict(values, left, !result);
  if (!result && test.operator === 'i32.or') return both(test.operands.map((each) => predict(values, each, false)));
  if (!result && test.operator === 'i32.and' && right.kind === 'constant') return predictForms(values, left, right);
  return predictComparison(values, test, result);
}
