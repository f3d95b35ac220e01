// Methods that do all of their work inside one `lock`. Such a method can run on the node that has the lock, which
// takes one round trip, where bringing the lock and each object that it guards takes many.

import { il, loadArguments, type MethodCode } from '../ir/assembler.ts';
import type { Clause, IlBody, Instruction } from '../metadata/il-body.ts';
import { methodOfToken } from '../types/binding.ts';
import type { Method } from '../types/members.ts';

/** Matches the names of the instructions before the `try`. The first group loads the lock. */
const OPENING = /^(?:nop )*(ldarg (?:ldfld )?|ldsfld )stloc ldc\.i4 stloc $/;
const ENTRY = /^ldloc ldloca call $/;
const CLOSING = /^(?:nop |br |ldloc )*ret $/;

const namesOf = (instructions: readonly Instruction[]): string => instructions.map(({ name }) => `${name} `).join('');

/** The instructions that load the method's lock, if it is such a method. They have no effects. */
export function lockOf(method: Method, { instructions, clauses }: IlBody): readonly Instruction[] | undefined {
  const outermost = clauses.at(-1);
  if (outermost?.kind !== 'finally') return undefined;
  const { tryStart, handlerEnd } = outermost;
  const opening = OPENING.exec(namesOf(instructions.slice(0, tryStart)));
  const entry = instructions.slice(tryStart, tryStart + 3);
  if (!opening || !ENTRY.test(namesOf(entry)) || !CLOSING.test(namesOf(instructions.slice(handlerEnd))))
    return undefined;
  const { owner, name } = methodOfToken(method, entry[2].operand as number);
  if (name !== 'Enter' || !owner.is('System.Threading.Monitor')) return undefined;
  const end = tryStart - 3;
  return instructions.slice(end - opening[1].trim().split(' ').length, end);
}

/**
 * The method's own code, behind `if (isElsewhere(lock)) return stub(lock, ...arguments)`. It stays one method with
 * its IL offsets, so that stack traces do not change.
 */
export function withDetour(
  method: Method,
  { il: body, locals }: MethodCode,
  loadLock: readonly Instruction[],
  [isElsewhere, stub]: readonly [Method, Method],
): MethodCode {
  const detour = il`
    dup  stloc ${locals.length}  call ${isElsewhere}  brfalse here
    ldloc ${locals.length}  ${loadArguments(0, method.argumentTypes.length)}  call ${stub}  ret
    here: nop`.il.instructions;
  const moved = (instruction: Instruction, by: number): Instruction => ({
    ...instruction,
    targets: instruction.targets?.map((target) => target + by),
  });
  const prologue = [...loadLock, ...detour.map((each) => ({ ...moved(each, loadLock.length), offset: 0 }))];
  const shift = prologue.length;
  const clauses = body.clauses.map(
    (clause): Clause => ({
      ...clause,
      tryStart: clause.tryStart + shift,
      tryEnd: clause.tryEnd + shift,
      handlerStart: clause.handlerStart + shift,
      handlerEnd: clause.handlerEnd + shift,
      filterStart: clause.kind === 'filter' ? clause.filterStart + shift : -1,
    }),
  );
  const instructions = [...prologue, ...body.instructions.map((each) => moved(each, shift))];
  return {
    il: { ...body, instructions, clauses },
    locals: [...locals, { type: method.owner.system.object, isPinned: false }],
  };
}
