// Arguments and locals: where they live, and the instructions that use them.

import { InvalidProgramError } from '../../metadata/errors.ts';
import { referencesIn, sizeOf, storageOf } from '../../types/layout.ts';
import type { Local } from '../../types/signatures.ts';
import type { Type } from '../../types/type.ts';
import { irTypeOf, isAtom } from '../expressions.ts';
import type { Expression } from '../nodes.ts';
import type { VariableUse } from './flow.ts';
import type { Frame, Handler, Home } from './frame.ts';
import { coerce, type Facts, fromParts, PRIVATE, type Scalar, scalar, type Value } from './values.ts';

/** Gives out the addresses of the variables that a filter shares with its method. */
export type FilterArea = (type: Type) => Expression;

function newHome(
  frame: Frame,
  { type, isPinned }: Local,
  use: VariableUse,
  stores: number,
  filterArea?: FilterArea,
): Home {
  const { code } = frame.builder;
  if (use.isSeenByFilter && filterArea) return { kind: 'memory', type, address: filterArea(type) };
  const storage = storageOf(type);
  if (!storage || use.isAddressTaken || isPinned)
    return { kind: 'memory', type, address: code.addSlot(sizeOf(type), isPinned) };
  return {
    kind: 'variable',
    type,
    variable: code.addVariable(irTypeOf(storage), storage),
    isAssignedOnce: stores <= 1,
  };
}

/** Creates the frame's homes. A filter has no `args`: its method has set the variables up already. */
export function createHomes(
  frame: Frame,
  types: readonly Type[],
  args: readonly Value[] | undefined,
  filterArea?: FilterArea,
): void {
  const { builder, flow, code } = frame;
  frame.arguments = types.map((type, index): Home => {
    const use = flow.argumentUses[index];
    const value = args?.[index];
    if (value && (!use || (use.stores === 0 && !use.isAddressTaken && !use.isSeenByFilter)))
      return { kind: 'value', type, value };
    if (value?.kind === 'memory' && value.isCopy && !use.isSeenByFilter)
      return { kind: 'memory', type, address: value.address };
    if (!use) return { kind: 'value', type, value: builder.defaultValue(type) };
    const home = newHome(frame, { type, isPinned: false }, use, use.stores + 1, filterArea);
    if (value) assignHome(frame, home, value);
    return home;
  });
  for (const [index, local] of code.locals.entries()) {
    const use = flow.localUses[index];
    if (!use) continue;
    const home = newHome(frame, local, use, use.stores, filterArea);
    frame.locals[index] = home;
    if (!args) continue;
    if (home.kind === 'variable') builder.assign(home.variable, builder.expressionOf(builder.defaultValue(local.type)));
    else if (home.kind === 'memory' && (code.il.zeroesLocals || referencesIn(local.type).length > 0))
      builder.clear(local.type, home.address);
  }
}

/** Adds what a declared type says of an object to what is known already. */
export function withDeclaredType(facts: Facts, type: Type): Facts {
  return facts.type || !type.isReference ? facts : { ...facts, type };
}

export function readHome(frame: Frame, home: Home): Value {
  if (home.kind === 'memory') return frame.builder.read(home.type, home.address);
  if (home.kind === 'variable') return frame.known.get(home) ?? fromParts(home.type, [home.variable]);
  // Each reader of a large struct needs a copy of its own.
  return home.value.kind === 'memory' ? { ...home.value, isCopy: false } : home.value;
}

function isOwnVariable(frame: Frame, expression: Expression): boolean {
  const holds = (home: Home | undefined): boolean => home?.kind === 'variable' && home.variable === expression;
  return expression.kind === 'variable' && (frame.locals.some(holds) || frame.arguments.some(holds));
}

function assignHome(frame: Frame, home: Home, value: Value): void {
  const { builder } = frame;
  if (home.kind === 'memory') {
    frame.settleStack();
    builder.write(home.type, home.address, 0, builder.evaluate(value));
  } else if (home.kind === 'variable') {
    const source = builder.scalarOf(value);
    const expression = coerce(source.expression, home.variable.narrow ?? home.variable.type);
    frame.detach(home.variable);
    builder.assign(home.variable, expression);
    // Later reads use a constant or temporary directly. This is how addresses of locals reach inlined code.
    const isLasting = isAtom(expression) && !isOwnVariable(frame, expression);
    const known: Scalar = scalar(isLasting ? expression : home.variable, withDeclaredType(source.facts, home.type));
    frame.known = new Map(frame.known).set(home, known);
  }
}

function homeAt(homes: readonly Home[], index: unknown): Home {
  const home = homes[index as number];
  if (!home) throw new InvalidProgramError(`variable ${index} does not exist`);
  return home;
}

function addressOf(home: Home): Value {
  if (home.kind !== 'memory') throw new Error('a variable whose address is taken must live in memory');
  return scalar(home.address, PRIVATE);
}

export const VARIABLE_HANDLERS: Record<string, Handler> = {
  ldarg: (frame, { operand }) => frame.push(readHome(frame, homeAt(frame.arguments, operand))),
  ldloc: (frame, { operand }) => frame.push(readHome(frame, homeAt(frame.locals, operand))),
  ldarga: (frame, { operand }) => frame.push(addressOf(homeAt(frame.arguments, operand))),
  ldloca: (frame, { operand }) => frame.push(addressOf(homeAt(frame.locals, operand))),
  starg: (frame, { operand }) => assignHome(frame, homeAt(frame.arguments, operand), frame.pop()),
  stloc: (frame, { operand }) => assignHome(frame, homeAt(frame.locals, operand), frame.pop()),
};
