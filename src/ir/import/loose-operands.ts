// Unverifiable IL may give an instruction any word: an integer for an object, or an address for a number. Most handlers
// convert what they pop. For the rest, the conversion is made here, on the stack.

import type { Instruction } from '../../metadata/il-body.ts';
import { storageOf } from '../../types/layout.ts';
import { constantValue, NULL, operate, zeroOf } from '../expressions.ts';
import { ARITHMETIC_HANDLERS, isFloat } from './arithmetic.ts';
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

/** Only an instruction that names a static field can have a struct where the object goes, and it ignores that. */
const asContainer: Conversion = (value) => (value.kind === 'leaves' || value.kind === 'memory' ? scalar(NULL) : value);

/** A literal zero or null may stand for the default of a struct or a float. */
const asStored: Conversion = (value, frame, { name, operand }) => {
  if (value.kind !== 'scalar' || constantValue(value.expression) !== 0 || isFloat(value.expression.type)) return value;
  const homes = name === 'starg' ? frame.arguments : frame.locals;
  const type = name === 'ret' ? frame.method.signature.returnType : homes[operand as number].type;
  const storage = type.isVoid ? 'i32' : storageOf(type);
  return !storage || storage === 'f32' || storage === 'f64' ? frame.builder.defaultValue(type) : value;
};

/** The top of the stack is last. */
const CONVERSIONS: readonly [instructions: RegExp, operands: readonly Conversion[]][] = [
  [/^(castclass|isinst|unbox|unbox\.any|throw)$/, [asAddress]],
  [/^(neg|not|conv\.r.*)$/, [asNumber]],
  [/^(add|sub)/, [asScalar, asScalar]],
  [/^br(true|false)$/, [asCondition]],
  [/^(stloc|starg|ret)$/, [asStored]],
  [/^ldflda$/, [asContainer]],
  [/^stfld$/, [asContainer, (value) => value]],
  [/^ldelem/, [asAddress, asNumber]],
  [/^stelem/, [asAddress, asNumber, asElement]],
];

/** Floating-point arithmetic never overflows. */
const uncheckedForFloats =
  (checked: Handler): Handler =>
  (frame, instruction) => {
    const top = frame.stack.at(-1);
    const isChecked = top?.kind !== 'scalar' || !isFloat(top.expression.type);
    (isChecked ? checked : ARITHMETIC_HANDLERS[instruction.name.split('.')[0]])(frame, instruction);
  };

export function withLooseOperands(name: string, strict: Handler): Handler {
  const handler = /^(add|sub|mul)\.ovf/.test(name) ? uncheckedForFloats(strict) : strict;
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
