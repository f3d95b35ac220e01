// Unverifiable IL may give an instruction any word: an integer for an object, or an address for a number. Most handlers
// convert what they pop. For the rest, the conversion is made here, on the stack.

import { operate, zeroOf } from '../expressions.ts';
import type { Expression } from '../nodes.ts';
import { isFloat } from './arithmetic.ts';
import type { Handler } from './frame.ts';
import { convert, scalar } from './values.ts';

type Conversion = (value: Expression) => Expression;

const asIs: Conversion = (value) => value;
const asAddress: Conversion = (value) => convert(value, 'ref');
const asNumber: Conversion = (value) => (value.type === 'ref' ? convert(value, 'i64') : value);
const asCondition: Conversion = (value) =>
  isFloat(value.type) ? operate(`${value.type}.ne`, value, zeroOf(value.type)) : value;

/** The top of the stack is last. */
const CONVERSIONS: readonly [instructions: RegExp, operands: readonly Conversion[]][] = [
  [/^(castclass|isinst|unbox|unbox\.any|throw)$/, [asAddress]],
  [/^(neg|not|conv\.r.*)$/, [asNumber]],
  [/^br(true|false)$/, [asCondition]],
  [/^ldelem/, [asAddress, asNumber]],
  [/^stelem/, [asAddress, asNumber, asIs]],
];

export function withLooseOperands(name: string, handler: Handler): Handler {
  const conversions = CONVERSIONS.find(([instructions]) => instructions.test(name))?.[1];
  if (!conversions) return handler;
  return (frame, instruction) => {
    const { stack } = frame;
    const first = stack.length - conversions.length;
    for (let index = 0; index < conversions.length; index++) {
      const value = stack[first + index];
      if (value?.kind !== 'scalar') continue;
      const converted = conversions[index](value.expression);
      if (converted !== value.expression) stack[first + index] = scalar(converted);
    }
    handler(frame, instruction);
  };
}
