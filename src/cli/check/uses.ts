// What a method's live code names. A generic method is read once, over its own parameters.

import { findImplementation } from '../../corelib/registry.ts';
import { constantValue } from '../../ir/expressions.ts';
import type { ImportEnvironment } from '../../ir/import/environment.ts';
import { flowOf, type IlBlock, successorsOf } from '../../ir/import/flow.ts';
import { importMethod } from '../../ir/import/importer.ts';
import { InvalidProgramError } from '../../metadata/errors.ts';
import { ElementType } from '../../metadata/flags.ts';
import type { IlBody, Instruction } from '../../metadata/il-body.ts';
import { TOKEN_KINDS } from '../../metadata/opcodes.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { attempt, ManagedError } from '../../types/errors.ts';
import { Method } from '../../types/members.ts';
import { Type } from '../../types/type.ts';
import { type Member, memberOperand } from '../../verify/operands.ts';
import { Rejection } from '../../verify/rules.ts';
import { unavoidableBlocks } from './unavoidable.ts';

export interface Use {
  readonly method: MethodDefinition;
  readonly index: number;
  readonly offset: number;
  /** The instruction's name. */
  readonly name: string;
  readonly member: Member | ManagedError;
  readonly constrained: Type | undefined;
  readonly isInLoop: boolean;
  /** Every call of the method that returns has passed it, and the method would not catch its failure. */
  readonly isUnavoidable: boolean;
}

/** In bytes of IL. */
const MAX_SWITCH_SIZE = 32;

export const openMethodOf = (definition: MethodDefinition): Method =>
  definition.assembly.system.typeOf(definition.owner).methodOf(definition);

/** Undefined for what is invalid, which is the verifier's to report. */
function unlessInvalid<Result>(compute: () => Result): Result | undefined {
  try {
    return compute();
  } catch (error) {
    if (error instanceof InvalidProgramError || error instanceof Rejection) return undefined;
    throw error;
  }
}

const bind = (scope: Method, token: unknown): Member | ManagedError | undefined =>
  unlessInvalid(() => attempt(() => memberOperand(scope, token)));

export class UseReader {
  private readonly environment: ImportEnvironment;
  private readonly switches = new Map<Method, number | undefined>();
  private readonly known = new Map<MethodDefinition, readonly Use[]>();

  constructor(environment: ImportEnvironment) {
    this.environment = environment;
  }

  /** In the order of their instructions. */
  usesOf(definition: MethodDefinition): readonly Use[] {
    const read = (): readonly Use[] => {
      const uses = attempt(() => unlessInvalid(() => this.read(definition)));
      return Array.isArray(uses) ? uses : [];
    };
    // Only the call graph reads the framework, and it does so once.
    return definition.assembly.isFramework ? read() : this.known.getOrInsertComputed(definition, read);
  }

  private read(method: MethodDefinition): Use[] {
    const { body, assembly } = method;
    if (!body) return [];
    const scope = openMethodOf(method);
    const successors = this.liveBlocks(scope, body);
    const unavoidable = assembly.isFramework ? undefined : unavoidableBlocks(body, successors);
    const uses: Use[] = [];
    for (const block of successors.keys()) {
      for (let index = block.start; index < block.end; index++) {
        const { name, offset, operand, constrained } = body.instructions[index];
        const kind = TOKEN_KINDS.get(name);
        const member = kind && kind !== 'string' && kind !== 'signature' ? bind(scope, operand) : undefined;
        if (!member) continue;
        const type = constrained === undefined ? undefined : bind(scope, constrained);
        uses.push({
          method,
          index,
          offset,
          name,
          member: type instanceof ManagedError ? type : member,
          constrained: type instanceof Type ? type : undefined,
          isInLoop: block.isInLoop,
          isUnavoidable: unavoidable?.has(block) ?? false,
        });
      }
    }
    return uses.sort((left, right) => left.index - right.index);
  }

  /** Each block that control can reach, with its successors. The framework's ways to throw are left out. */
  private liveBlocks(scope: Method, body: IlBody): Map<IlBlock, IlBlock[]> {
    const { blocks } = flowOf(body);
    const live = new Map<IlBlock, IlBlock[]>([[blocks[0], []]]);
    for (const block of live.keys()) {
      const { name, targets = [] } = body.instructions[block.end - 1];
      const isTest = (name === 'brtrue' || name === 'brfalse') && block.end - block.start > 1;
      const decided = isTest ? this.constantOf(scope, body.instructions[block.end - 2]) : undefined;
      const skipped = (decided !== 0) === (name === 'brtrue') ? block.end : targets[0];
      const next = successorsOf(body, blocks, block).filter(
        ({ start, isCold }) =>
          (decided === undefined || start !== skipped || targets[0] === block.end) &&
          !(isCold && scope.assembly.isFramework),
      );
      live.set(block, next);
      for (const each of next) live.getOrInsert(each, []);
    }
    return live;
  }

  /** The value that an instruction always pushes: a literal, or a feature switch that the importer folds. */
  private constantOf(scope: Method, { name, operand }: Instruction): number | undefined {
    if (name === 'ldc.i4' || name === 'ldnull') return operand as number;
    const callee = name === 'call' || name === 'callvirt' ? bind(scope, operand) : undefined;
    if (!(callee instanceof Method) || !callee.assembly.isFramework || callee.isOpen) return undefined;
    return this.switches.getOrInsertComputed(callee, () => {
      const { returnType, parameters } = callee.signature;
      const isSmall =
        callee.isStatic && parameters.length === 0 && (callee.definition?.codeSize ?? 0) <= MAX_SWITCH_SIZE;
      if (returnType.code !== ElementType.boolean || !(isSmall || findImplementation(callee))) return undefined;
      const { kind, operands } = importMethod(this.environment, callee, false).blocks[0].terminator;
      return kind === 'return' ? constantValue(operands[0]) : undefined;
    });
  }
}
