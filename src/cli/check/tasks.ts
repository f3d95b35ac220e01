// Finds the methods that the program's own code starts as tasks, threads or the bodies of parallel loops.

import type { MethodDefinition } from '../../types/definitions.ts';
import { Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import { isSpecific } from './call-graph.ts';
import { closureOf, programMethods, type Survey } from './survey.ts';
import type { Use } from './uses.ts';

export interface TaskBody {
  /** The call that starts it. */
  readonly start: Use;
  /** The body, and all that it calls outside the framework. */
  readonly methods: ReadonlySet<MethodDefinition>;
  /** Whether that one call starts many. */
  readonly isRepeated: boolean;
}

const PARALLEL = /^System\.(Threading\.Tasks\.Parallel::For|Linq\.ParallelEnumerable::)/;
const SINGLE =
  /^System\.Threading\.(Thread::\.ctor|ThreadPool::\w*QueueUserWorkItem|Tasks\.(Task(`1)?::(Run|\.ctor)|TaskFactory(`1)?::StartNew|Parallel::Invoke))$/;

/** Pairs each call that starts work with the last delegate of its parameter's class that the method made before it. */
function* startsIn(survey: Survey, uses: readonly Use[]): Generator<[Use, MethodDefinition[], boolean]> {
  const latest = new Map<Type, MethodDefinition[]>();
  let sinceLastStart: MethodDefinition[] = [];
  for (const [index, use] of uses.entries()) {
    const { member } = use;
    if (!(member instanceof Method) || !member.definition) continue;
    const previous = uses[index - 1];
    if (use.name === 'newobj' && previous?.name.endsWith('ftn')) {
      latest.set(member.owner, survey.graph.targetsOf(previous));
      sinceLastStart.push(...survey.graph.targetsOf(previous));
    }
    const name = `${member.definition.owner.fullName}::${member.name}`;
    const isParallel = PARALLEL.test(name);
    if (!member.assembly.isFramework || !(isParallel || SINGLE.test(name))) continue;
    if (member.name === 'Invoke') {
      for (const body of sinceLastStart) yield [use, [body], false];
    } else {
      // A parallel loop may take three delegates. The others run once for each worker, and not for each element.
      const delegates = member.signature.parameters.filter((type) => latest.has(type));
      yield [use, latest.get(delegates[delegates.length === 3 ? 1 : 0]) ?? [], isParallel];
    }
    sinceLastStart = [];
  }
}

export function findTaskBodies(survey: Survey): TaskBody[] {
  const { own, graph } = survey;
  const ownMethods = programMethods(survey).filter(({ assembly }) => own.has(assembly));
  // A delegate that starts a task is, as a rule, the argument of `Select`.
  const repeated = closureOf(
    ownMethods.flatMap((method) =>
      graph.calleesOf(method, (use) => isSpecific(use) && (use.isInLoop || use.name === 'ldftn')),
    ),
    (method) => graph.calleesOf(method, isSpecific),
  );
  return ownMethods.flatMap((method) =>
    Array.from(startsIn(survey, graph.reader.usesOf(method)), ([start, bodies, isParallel]) => ({
      start,
      methods: closureOf(bodies, (each) => graph.calleesOf(each, isSpecific)),
      isRepeated: isParallel || start.isInLoop || repeated.has(method),
    })),
  );
}
