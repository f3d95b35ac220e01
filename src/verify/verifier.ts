// Verifies one method by data flow, after ECMA-335 III.1.7 and III.1.8.
//
// The stack at each block's start is merged over all paths until nothing changes. A path ends at its first invalid
// instruction, and goes on past an unverifiable one. Where the standard and .NET 10 differ on what is invalid, .NET
// decides: test/programs/language/InvalidIl.il holds the two to the same answers.
//
// Left out on purpose: the lifetimes of byref-like values beyond an address that directly leaves its frame, and the
// visibility of types. Both need attributes that only the C# compiler honours.

import type { MethodCode } from '../ir/assembler.ts';
import { declaredCode } from '../ir/import/bodies.ts';
import { endsFlow, flowOf } from '../ir/import/flow.ts';
import { BadImageError, InvalidProgramError } from '../metadata/errors.ts';
import { type Clause, type Instruction, PREFIX_BITS } from '../metadata/il-body.ts';
import { ManagedError } from '../types/errors.ts';
import type { Method } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import { ARITHMETIC_STEPS } from './instructions/arithmetic.ts';
import { ARRAY_STEPS } from './instructions/arrays.ts';
import { CALL_STEPS } from './instructions/calls.ts';
import { CONTROL_STEPS } from './instructions/control.ts';
import { FIELD_STEPS } from './instructions/fields.ts';
import { MEMORY_STEPS } from './instructions/memory.ts';
import { heapTypeOperand, OBJECT_STEPS } from './instructions/objects.ts';
import { VARIABLE_STEPS } from './instructions/variables.ts';
import { nestRegions } from './regions.ts';
import { type Finding, Rejection } from './rules.ts';
import { objectOf } from './stack-types.ts';
import { checkStructure } from './structure.ts';
import { type Step, Walk } from './walk.ts';

const STEPS = new Map<string, Step>(
  [
    ARITHMETIC_STEPS,
    ARRAY_STEPS,
    CALL_STEPS,
    CONTROL_STEPS,
    FIELD_STEPS,
    MEMORY_STEPS,
    OBJECT_STEPS,
    VARIABLE_STEPS,
  ].flatMap((steps) => Object.entries(steps)),
);

/** The instructions that each prefix may precede. */
const PREFIX_USERS: Readonly<Record<string, RegExp>> = {
  'volatile.': /^((ld|st)(ind\..*|s?fld|obj)|initblk|cpblk)$/,
  'unaligned.': /^((ld|st)(ind\..*|fld|obj)|initblk|cpblk)$/,
  'readonly.': /^(ldelema|call|callvirt)$/,
  // .NET has never implemented it.
  'no.': /^$/,
  'tail.': /^(call|calli|callvirt)$/,
  'constrained.': /^(call|callvirt|ldftn)$/,
};

function checkPrefixes({ name, prefixes, constrained }: Instruction): void {
  if (prefixes === 0 && constrained === undefined) return;
  for (const [prefix, users] of Object.entries(PREFIX_USERS)) {
    const isPresent = prefix in PREFIX_BITS ? prefixes & PREFIX_BITS[prefix] : constrained !== undefined;
    if (isPresent && !users.test(name)) throw new Rejection('bad-prefix', { found: `${prefix} ${name}` });
  }
}

/** What an error that ended a path says about the method. Any other error is a fault of our own. */
function findingOf(error: unknown, index: number, offset: number): Finding {
  const place = { index, offset };
  if (error instanceof Rejection) return { kind: 'invalid', rule: error.rule, ...place, ...error.details };
  if (error instanceof InvalidProgramError)
    return { kind: 'invalid', rule: 'encoding', index, offset: error.offset, found: error.message };
  if (error instanceof BadImageError) return { kind: 'invalid', rule: 'bad-token', ...place, found: error.message };
  if (error instanceof ManagedError) return { kind: 'unbound', ...place, error };
  throw error;
}

function attempt(walk: Walk, work: () => void, isAboutWholeMethod = false): boolean {
  try {
    work();
    return true;
  } catch (error) {
    const index = (error instanceof Rejection ? error.index : undefined) ?? walk.index;
    walk.record(findingOf(error, isAboutWholeMethod ? 0 : index, walk.offsetOf(index)));
    return false;
  }
}

function enterHandler(walk: Walk, { kind, catchType, filterStart, handlerStart }: Clause): void {
  const { object } = walk.system;
  if (kind === 'filter') walk.goTo(filterStart, [objectOf(object)]);
  if (kind === 'finally' || kind === 'fault') {
    walk.goTo(handlerStart, []);
    return;
  }
  // The handler is compiled even if the class that it catches is missing.
  let caught = object;
  attempt(walk, () => {
    if (kind === 'catch') caught = heapTypeOperand(walk, catchType);
  });
  walk.goTo(handlerStart, [objectOf(caught)]);
}

function followBlock(walk: Walk, start: number, end: number, protectors: readonly Clause[]): void {
  const { instructions } = walk.code.il;
  const state = walk.states[start];
  walk.stack = [...state.stack];
  walk.isThisReady = state.isThisReady;
  walk.index = start;
  if (protectors.length > 0) walk.requireEmptyStack();
  for (const clause of protectors) enterHandler(walk, clause);
  for (let index = start; index < end; index++) {
    const instruction = instructions[index];
    walk.index = index;
    checkPrefixes(instruction);
    (STEPS.get(instruction.name) as Step)(walk, instruction);
  }
  const last = instructions[end - 1];
  if (!last.targets && !endsFlow(last.name)) walk.goTo(end);
}

function checkLocals(walk: Walk): void {
  const { il, locals } = walk.code;
  const unusable = locals.find(({ type }) => type.isVoid);
  if (unusable) throw new Rejection('unusable-type', { found: `${typeName(unusable.type)}, for a local` });
  if (locals.length > 0 && !il.zeroesLocals) walk.doubt('uninitialized-locals');
}

/** With `isThorough` false it finds only what is invalid or unbound, and loads no more than the importer does. */
export function verifyCode(method: Method, code: MethodCode, isThorough: boolean): Finding[] {
  const walk = new Walk(method, code, isThorough);
  const checkWhole = (): void => {
    walk.innermost = nestRegions(code.il);
    checkStructure(code, walk.argumentTypes.length, walk.innermost);
    checkLocals(walk);
  };
  if (attempt(walk, checkWhole, true)) {
    const { blocks } = flowOf(code.il);
    const protectors = Map.groupBy(code.il.clauses, (clause) => clause.tryStart);
    const { owner } = method;
    walk.isThisReady = !isThorough || method.name !== '.ctor' || owner.isValueType || owner === owner.system.object;
    walk.goTo(0, []);
    while (walk.pending.size > 0) {
      // In reverse postorder, a block outside any loop is followed once, after all that lead to it.
      const start = walk.pending
        .values()
        .reduce((best, each) => (blocks[each].order < blocks[best].order ? each : best));
      walk.pending.delete(start);
      attempt(walk, () => followBlock(walk, start, blocks[start].end, protectors.get(start) ?? []));
    }
  }
  return [...walk.findings.values()].sort((left, right) => left.offset - right.offset);
}

/** All that is wrong with a method's own IL. A generic method is verified once, for all of its instantiations. */
export function verifyMethod(method: Method, isThorough = true): Finding[] {
  try {
    const code = declaredCode(method);
    return code ? verifyCode(method, code, isThorough) : [];
  } catch (error) {
    return [findingOf(error, 0, 0)];
  }
}
