// Unverifiable IL may give an instruction any word: an integer for an object, or an address for a number. Most handlers
// convert what they pop. For the rest, the conversion is made here, on the stack.

import type { Instruction } from '../../metadata/il-body.ts';
import { operate, zeroOf } from '../expressions.ts';
import { isFloat } from './arithmetic.ts';
import type { Frame, Handler } from './frame.ts';
import { convert, scalar, type Value } from './values.ts';

type Conversion = (value: Value, frame: Frame, instruction: Instruction) => Value;

const asScalar: Conversion = (value, { builder }) => builder.scalarOf(value);

const asAddress: Conversion = (value) =>
  value.kind === 'scalar' && value.expression.type !== 'ref' ? scalar(convert(value.expression, 'ref')) : value;

const asNumber: Conversion = (value, { builder }) => {
  const expression = builder.expressionOf(value);
  return expression.type === 'ref' ? scalar(convert(expression, 'i64')) : value;
};

const asElement: Conversion = (value, frame, instruction) => {
  const { name, operand } = instruction;
  const isReference = name === 'stelem.ref' || (name === 'stelem' && frame.typeOperand(operand).isReference);
  return isReference ? asAddress(value, frame, instruction) : value;
};

const asCondition: Conversion = (value) => {
  if (value.kind !== 'scalar' || !isFloat(value.expression.type)) return value;
  const { type } = value.expression;
  return scalar(operate(`${type}.ne`, value.expression, zeroOf(type)));
};

/** The top of the stack is last. */
const CONVERSIONS: readonly [instructions: RegExp, operands: readonly Conversion[]][] = [
  [/^(castclass|isinst|unbox|unbox\.any|throw)$/, [asAddress]],
  [/^(neg|not|conv\.r.*)$/, [asNumber]],
  [/^(add|sub)/, [asScalar, asScalar]],
  [/^br(true|false)$/, [asCondition]],
  [/^ldelem/, [asAddress, asNumber]],
  [/^stelem/, [asAddress, asNumber, asElement]],
];

export function withLooseOperands(name: string, handler: Handler): Handler {
  const conversions = CONVERSIONS.find(([instructions]) => instructions.test(name))?.[1];
  if (!conversions) return handler;
  return (frame, instruction) => {
    const { stack } = frame;
    const first = stack.length - conversions.length;
    for (let index = 0; first >= 0 && index < conversions.length; index++)
      stack[first + index] = conversions[index](stack[first + index], frame, instruction);
    handler(frame, instruction);
  };
}
