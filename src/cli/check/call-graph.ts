// The methods that a program may reach, by rapid type analysis: a virtual call reaches the overrides in those classes
// that reached code makes. It works on definitions, so all instantiations of a generic method are one.
//
// Left out on purpose: what only reflection reaches, and what a hand-coded member calls.

import { findImplementation } from '../../corelib/registry.ts';
import { MethodFlags, TypeFlags } from '../../metadata/flags.ts';
import type { MethodDefinition, TypeDefinition } from '../../types/definitions.ts';
import { resolveVirtual } from '../../types/dispatch.ts';
import { attempt } from '../../types/errors.ts';
import { hierarchyOf } from '../../types/hierarchy.ts';
import { methodNamed } from '../../types/lookup.ts';
import { Field, Method } from '../../types/members.ts';
import { Type } from '../../types/type.ts';
import { isDormant } from './dormant.ts';
import type { Site } from './findings.ts';
import { openMethodOf, type Use, type UseReader } from './uses.ts';

/** The virtual calls of one declared method. */
interface Dispatch {
  readonly firstCall: Site;
  readonly targets: Set<MethodDefinition>;
}

/** A class that the program makes, as one of its supertypes. */
interface View {
  readonly type: Type;
  readonly as: Type;
  readonly madeAt: Site;
}

/** The class whose constructor a use may start (ECMA-335 II.10.5.3). */
export function initializedBy({ member, name }: Use): Type | undefined {
  if (name === 'ldtoken') return undefined;
  if (member instanceof Field) return member.definition.isStatic ? member.owner : undefined;
  const isPrecise = member instanceof Method && !member.owner.hasFlag(TypeFlags.beforeFieldInit);
  return isPrecise && name !== 'ldftn' && (member.isStatic || name === 'newobj') ? member.owner : undefined;
}

const isVirtualCall = ({ name, constrained }: Use, callee: Method): boolean =>
  callee.isVirtual && (name.includes('virt') || constrained !== undefined);

/** A virtual call of a method of the framework, such as `ToString`, could lead anywhere. */
export const isSpecific = ({ name, member }: Use): boolean =>
  !(name === 'callvirt' && member instanceof Method && member.isVirtual && member.assembly.isFramework);

/** An async method hands its state machine to the builder's `Start`, which runs it at once. */
function startedMachine({ name, owner, methodArguments }: Method): MethodDefinition[] {
  const isStart = name === 'Start' && owner.definition?.name.includes('MethodBuilder');
  return (isStart && methodArguments[0]?.definition?.methodsNamed('MoveNext')) || [];
}

export class CallGraph {
  /** Each method that is reached, with the first call that was seen to reach it. A root has none. */
  readonly reached = new Map<MethodDefinition, Site | undefined>();
  readonly reader: UseReader;
  private readonly made = new Set<TypeDefinition>();
  private readonly views = new Map<TypeDefinition, View[]>();
  private readonly dispatches = new Map<TypeDefinition, Map<MethodDefinition, Dispatch>>();
  private readonly waitingInProgram: MethodDefinition[] = [];
  private readonly waitingInFramework: MethodDefinition[] = [];

  constructor(reader: UseReader, roots: readonly MethodDefinition[]) {
    this.reader = reader;
    for (const root of roots) this.reach(root, undefined);
    // The program's code goes first, so that a path stays in it as long as it can.
    const [inProgram, inFramework] = [this.waitingInProgram, this.waitingInFramework];
    for (let own = 0, other = 0; own < inProgram.length || other < inFramework.length; )
      this.visit(own < inProgram.length ? inProgram[own++] : inFramework[other++]);
  }

  /** The calls that lead to a method, from a root on. */
  pathTo(method: MethodDefinition): Site[] {
    const path: Site[] = [];
    for (let site = this.reached.get(method); site; site = this.reached.get(site.method)) path.push(site);
    return path.reverse();
  }

  /** What a use may call, or take the address of. */
  targetsOf(use: Use): MethodDefinition[] {
    const { member } = use;
    if (!(member instanceof Method) || !member.definition || use.name === 'ldtoken') return [];
    const direct = this.directTarget(use, member);
    if (direct) return [...startedMachine(member), direct];
    return [...(this.dispatches.get(member.definition.owner)?.get(member.definition)?.targets ?? [])];
  }

  /** What those of a method's uses that count may call. */
  calleesOf(method: MethodDefinition, counts: (use: Use) => boolean): MethodDefinition[] {
    return this.reader.usesOf(method).flatMap((use) => (counts(use) ? this.targetsOf(use) : []));
  }

  private directTarget(use: Use, callee: Method): MethodDefinition | undefined {
    if (!isVirtualCall(use, callee)) return callee.definition;
    const { constrained } = use;
    const isExact = constrained?.definition && (constrained.isValueType || callee.isStatic);
    const target = isExact ? attempt(() => resolveVirtual(constrained, callee)) : undefined;
    return target instanceof Method ? target.definition : undefined;
  }

  private reach(method: MethodDefinition, from: Site | undefined): void {
    if (this.reached.has(method) || isDormant(method)) return;
    this.reached.set(method, from);
    (method.assembly.isFramework ? this.waitingInFramework : this.waitingInProgram).push(method);
  }

  private visit(method: MethodDefinition): void {
    attempt(() => {
      const { assembly } = method;
      if (assembly.isFramework && findImplementation(openMethodOf(method))) return;
      for (const initializer of assembly.isFramework ? [] : assembly.moduleType.methodsNamed('.cctor'))
        this.reach(initializer, { method, offset: 0 });
      if (method.flags & MethodFlags.static && !(method.owner.flags & TypeFlags.beforeFieldInit))
        for (const initializer of method.owner.methodsNamed('.cctor')) this.reach(initializer, { method, offset: 0 });
      for (const use of this.reader.usesOf(method)) attempt(() => this.follow(use));
    });
  }

  private follow(use: Use): void {
    const { member, name } = use;
    const initializer = initializedBy(use)?.classConstructor?.definition;
    if (initializer) this.reach(initializer, use);
    if (member instanceof Type && name === 'box') this.make(member, use);
    if (!(member instanceof Method) || !member.definition || name === 'ldtoken') return;
    if (name === 'newobj') this.make(member.owner, use);
    if (this.directTarget(use, member)) for (const target of this.targetsOf(use)) this.reach(target, use);
    else this.callVirtually(member.definition, use);
    // Generic code makes and calls its arguments without naming them.
    for (const argument of [...member.typeArguments, ...member.methodArguments])
      if (argument.isValueType || !argument.assembly.isFramework) this.make(argument, use);
  }

  private make({ definition, system }: Type, madeAt: Site): void {
    if (!definition || this.made.has(definition)) return;
    this.made.add(definition);
    const type = system.typeOf(definition);
    for (const as of [...hierarchyOf(type), ...type.interfaces]) {
      const view = { type, as, madeAt };
      const owner = as.definition as TypeDefinition;
      this.views.getOrInsert(owner, []).push(view);
      for (const [declared, dispatch] of this.dispatches.get(owner) ?? []) this.connect(view, declared, dispatch);
    }
    this.callVirtually(methodNamed(system.object, 'Finalize').definition as MethodDefinition, madeAt);
  }

  private callVirtually(declared: MethodDefinition, firstCall: Site): void {
    const called = this.dispatches.getOrInsertComputed(declared.owner, () => new Map());
    if (called.has(declared)) return;
    const dispatch = { firstCall, targets: new Set<MethodDefinition>() };
    called.set(declared, dispatch);
    for (const view of this.views.get(declared.owner) ?? []) this.connect(view, declared, dispatch);
  }

  private connect({ type, as, madeAt }: View, declared: MethodDefinition, { firstCall, targets }: Dispatch): void {
    const target = attempt(() => resolveVirtual(type, as.methodOf(declared)));
    if (!(target instanceof Method) || !target.definition) return;
    targets.add(target.definition);
    // The framework calls `Dispose` or `MoveNext` in countless places. Where the object was made says more.
    this.reach(
      target.definition,
      firstCall.method.assembly.isFramework || declared.name === 'Finalize' ? madeAt : firstCall,
    );
  }
}
