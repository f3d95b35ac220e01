// Finds the statics that a program's tasks all write, and the locks that they all take. Each is a round trip between
// nodes, which the tasks make in turn.

import { FieldFlags, ImplementationFlags, MethodFlags } from '../../metadata/flags.ts';
import { hasClusterStatics } from '../../rewrite/class-policy.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { Field, Method } from '../../types/members.ts';
import { Type } from '../../types/type.ts';
import { type CheckFinding, locationOf, nameOf, type Site } from './findings.ts';
import type { Survey } from './survey.ts';
import { findTaskBodies, type TaskBody } from './tasks.ts';
import type { Use } from './uses.ts';

interface Touch {
  readonly code: 'shared-static' | 'shared-lock';
  readonly subject: string;
  readonly site: Site;
}

const TAKES_LOCK =
  /^System\.Threading\.(Monitor::(Try)?Enter|Lock::(Try)?Enter(Scope)?|SemaphoreSlim::Wait(Async)?|SpinLock::Enter|ReaderWriterLockSlim::Enter\w+)$/;
const WRITES_THROUGH = /^System\.Threading\.(Interlocked::(?!Read)|Volatile::Write)/;
const CHANGES_COLLECTION =
  /^System\.(Collections\..*|Text\.StringBuilder)::(Add|TryAdd|GetOrAdd|Append|Remove|TryRemove|Insert|Push|Pop|TryPop|Enqueue|Dequeue|TryDequeue|set_Item)/;
/** What may come between loading a lock's object and taking it. */
const PASSES_OBJECT = /^(stloc|ldloc|ldloca|ldc\.i4|dup|nop)$/;

const calls = (use: Use | undefined, pattern: RegExp): boolean =>
  use?.member instanceof Method &&
  use.member.assembly.isFramework &&
  pattern.test(`${use.member.owner.definition?.fullName}::${use.member.name}`);

const isSharedStatic = ({ definition, owner }: Field): boolean =>
  definition.isStatic && !definition.isThreadStatic && !owner.assembly.isFramework && hasClusterStatics(owner);

const fieldName = ({ definition }: Field): string => `${definition.owner.fullName}.${definition.name}`;

/** Names the object of a lock, if it is the same for every task: a static, a class, or a captured variable. */
function lockedAt(uses: readonly Use[], position: number): string | undefined {
  const [source, call] = [uses[position - 1], uses[position]];
  const between = source && call.method.body?.instructions.slice(source.index + 1, call.index);
  if (!between?.every(({ name }) => PASSES_OBJECT.test(name))) return undefined;
  const { member, name } = source;
  const token = uses[position - 2]?.member;
  if (calls(source, /^System\.Type::GetTypeFromHandle$/) && token instanceof Type)
    return `typeof(${token.definition?.fullName})`;
  if (!(member instanceof Field) || !name.startsWith('ld')) return undefined;
  if (isSharedStatic(member)) return fieldName(member);
  return member.owner.definition?.name.startsWith('<>c__DisplayClass') ? `the variable ${member.name}` : undefined;
}

/** Whether the static is assigned here, or is the collection or array that is changed. */
function isChangedAt(uses: readonly Use[], position: number, { definition, type }: Field): boolean {
  const { name } = uses[position];
  const next = uses.slice(position + 1).find(({ member }) => member instanceof Method);
  if (name === 'stsfld') return true;
  if (name === 'ldsflda' && !(definition.flags & FieldFlags.initOnly))
    return calls(next, WRITES_THROUGH) || uses[position + 1]?.name === 'stfld' || uses[position + 1]?.name === 'ldflda';
  if (type.isArray)
    return uses[position + 1]?.name === 'ldelema' && (type.element.isPrimitive || calls(next, WRITES_THROUGH));
  const onIt = uses.slice(position + 1).find(({ member }) => member instanceof Method && member.owner === type);
  return calls(onIt, CHANGES_COLLECTION);
}

function* touchesOf({ graph }: Survey, method: MethodDefinition): Generator<Touch> {
  if (method.implementationFlags & ImplementationFlags.synchronized && method.flags & MethodFlags.static)
    yield { code: 'shared-lock', subject: `typeof(${method.owner.fullName})`, site: { method, offset: 0 } };
  const uses = graph.reader.usesOf(method);
  for (const [position, site] of uses.entries()) {
    const { member, name } = site;
    const locked = calls(site, TAKES_LOCK) ? lockedAt(uses, position) : undefined;
    if (locked) yield { code: 'shared-lock', subject: locked, site };
    if (member instanceof Field && name !== 'ldtoken' && isSharedStatic(member) && isChangedAt(uses, position, member))
      yield { code: 'shared-static', subject: fieldName(member), site };
  }
}

export function findContention(survey: Survey): CheckFinding[] {
  const touched = new Map<string, { touch: Touch; bodies: Set<TaskBody> }>();
  for (const body of findTaskBodies(survey)) {
    for (const method of body.methods.values().filter(({ assembly }) => survey.own.has(assembly))) {
      for (const touch of touchesOf(survey, method))
        touched.getOrInsert(`${touch.code} ${touch.subject}`, { touch, bodies: new Set() }).bodies.add(body);
    }
  }
  return [...touched.values()].flatMap(({ touch: { code, subject, site }, bodies }): CheckFinding[] => {
    const body = bodies.values().find(({ isRepeated }) => isRepeated || bodies.size > 1);
    if (!body) return [];
    const tasks = `the tasks or threads that ${nameOf(body.start.method)} starts`;
    const message =
      code === 'shared-lock'
        ? `${tasks} all lock ${subject}. On several nodes they take turns, and each turn costs a round trip.`
        : `${tasks} all change the static ${subject}. On several nodes each change may cost a round trip.`;
    return [{ severity: 'warning', code, message, ...locationOf(site) }];
  });
}
