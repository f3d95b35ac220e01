// Finds, before anything runs, all that a program needs of its substitutes and does not get.
//
// Each token that mentions a substituted class is bound here, as the compiler would bind it later. What the program
// lacks without any link is none of this file's business.

import { BadImageError, InvalidProgramError } from '../metadata/errors.ts';
import { MethodFlags, TypeFlags } from '../metadata/flags.ts';
import type { IlBody, Instruction } from '../metadata/il-body.ts';
import { TOKEN_KINDS } from '../metadata/opcodes.ts';
import {
  CustomAttribute,
  InterfaceImpl,
  MemberRef,
  MethodImpl,
  MethodSpec,
  rowOf,
  StandAloneSig,
  tableOf,
} from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import { memberOfToken, methodDefinitionOf } from './binding.ts';
import type { MethodDefinition, TypeDefinition } from './definitions.ts';
import { resolveVirtual, slotRoot } from './dispatch.ts';
import { attempt, ManagedError } from './errors.ts';
import { hierarchyOf } from './hierarchy.ts';
import type { Links } from './links.ts';
import { Field, Method } from './members.ts';
import { type Mention, mentionOf, type NamedClass, namedClasses, ownAssemblies } from './mentions.ts';
import { readLocals, type Scope, scopeOfType, typeOfToken } from './signatures.ts';
import type { Type } from './type.ts';
import type { TypeSystem } from './type-system.ts';

export interface LinkProblem {
  readonly message: string;
  /** The first method that was seen to need it, and the IL offset there. */
  readonly user: MethodDefinition | undefined;
  readonly offset: number;
}

interface Place {
  readonly scope: Scope;
  readonly offset: number;
}

/** A body that cannot be read fails when it is called, whatever it is linked to. */
function bodyOf(definition: MethodDefinition): IlBody | undefined {
  try {
    return definition.body;
  } catch (error) {
    if (error instanceof InvalidProgramError || error instanceof BadImageError) return undefined;
    throw error;
  }
}

const supertypesOf = (type: Type): Type[] => [...hierarchyOf(type).slice(1), ...type.interfaces];

function kindOf(type: Type): string {
  if (type.isEnum) return `an enum of ${type.underlying.definition?.name}`;
  if (type.isValueType) return 'a struct';
  return type.isInterface ? 'an interface' : type.isDelegate ? 'a delegate' : 'a class';
}

const describeMethod = ({ assembly, token }: MethodDefinition): string => mentionOf(assembly, token).text;

const clauseOf = ({ message }: ManagedError): string => message.trim().replace(/\.$/, '');

const isMemberUse = (token: number, instruction: Instruction | undefined): boolean =>
  instruction !== undefined && [MemberRef, MethodSpec].some(({ id }) => id === tableOf(token));

/** What is wrong with using a member that does exist in the way that an instruction does. */
function misuseOf(member: Type | Method | Field, { name, constrained }: Instruction): string | undefined {
  if (member instanceof Field) {
    const wantsStatic = /^(ld|st)sfld/.test(name);
    if (name === 'ldtoken' || member.definition.isStatic === wantsStatic) return undefined;
    return wantsStatic ? 'is not static' : 'is static';
  }
  if (!(member instanceof Method) || constrained !== undefined) return undefined;
  if (name === 'newobj' && member.owner.hasFlag(TypeFlags.abstract)) return 'belongs to an abstract class';
  if (name === 'call' && member.hasFlag(MethodFlags.abstract)) return 'is abstract';
  return name === 'callvirt' && member.owner.isValueType ? 'belongs to a struct, not a class' : undefined;
}

class LinkCheck {
  readonly problems = new Map<string, LinkProblem>();
  private readonly links: Links;
  private readonly unlinked: TypeSystem;
  private readonly mentions = new Map<Assembly, Map<number, Mention | ManagedError>>();
  /** The classes that derive from a substitute, or implement one. */
  private readonly heirs = new Set<TypeDefinition>();
  /** The replaced classes whose code still runs, since a substitute wraps or extends them. */
  private readonly originalsInUse = new Set<string>();

  constructor(links: Links, unlinked: TypeSystem) {
    this.links = links;
    this.unlinked = unlinked;
  }

  checkAll(assemblies: readonly Assembly[]): void {
    const affected = assemblies.filter((assembly) =>
      namedClasses(assembly).some((each) => this.isLinked(assembly, each)),
    );
    const definitions = affected.flatMap((assembly) => [assembly.moduleType, ...assembly.definedTypes]);
    const replaced = new Set(definitions.filter((each) => this.links.isReplaced(each)));
    for (const definition of definitions) if (!replaced.has(definition)) this.checkType(definition);
    for (const name of this.originalsInUse)
      for (const definition of replaced) if (definition.fullName === name) this.checkType(definition);
    for (const assembly of affected) this.checkAttributes(assembly);
    if (this.heirs.size === 0) return;
    for (const { system, definedTypes } of assemblies)
      for (const definition of definedTypes)
        if (!replaced.has(definition)) attempt(() => this.checkInheritance(system.typeOf(definition)));
  }

  private report(problem: string, { scope, offset }: Place): void {
    const user = scope instanceof Method ? scope.definition : undefined;
    const name = user
      ? `${user.owner.fullName}.${user.name}`
      : (scope.owner?.definition?.fullName ?? scope.assembly.name);
    this.problems.getOrInsert(problem, { message: `${problem} (needed by ${name})`, user, offset });
  }

  private isLinked(assembly: Assembly, { fullName, assemblyName }: NamedClass): boolean {
    return this.links.redirects({ assembly, typeArguments: [], methodArguments: [] }, fullName, assemblyName);
  }

  /** Returns the classes that the token mentions. */
  private checkToken(place: Place, token: number, instruction?: Instruction): readonly NamedClass[] {
    const { scope } = place;
    const { assembly } = scope;
    const mention = this.mentions
      .getOrInsertComputed(assembly, () => new Map())
      .getOrInsertComputed(token, () => attempt(() => mentionOf(assembly, token)));
    if (mention instanceof ManagedError) return [];
    const linked = mention.classes.filter((each) => this.isLinked(assembly, each));
    if (linked.length === 0) return mention.classes;
    const hasClasses = linked.map((each) => this.checkClass(place, each)).every(Boolean);
    const bound = attempt(() => this.bind(scope, token, instruction));
    if (bound instanceof ManagedError) {
      const isMissing =
        /Missing(Method|Field)/.test(bound.exceptionType) || (!hasClasses && isMemberUse(token, instruction));
      if (isMissing) this.report(`${mention.text} is missing`, place);
      else if (hasClasses) this.report(clauseOf(bound), place);
    } else if (bound && instruction) {
      const misuse = misuseOf(bound, instruction);
      if (misuse) this.report(`${mention.text} ${misuse}`, place);
    }
    return mention.classes;
  }

  private bind(scope: Scope, token: number, instruction?: Instruction): Type | Method | Field | undefined {
    if (tableOf(token) === StandAloneSig.id) return void (instruction ?? readLocals(scope, token));
    const member = memberOfToken(scope, token);
    if (member instanceof Method) void member.signature;
    if (member instanceof Field) void member.type;
    return member;
  }

  /** The same assembly, as it is without any link. */
  private unlinkedTwin(assembly: Assembly): Assembly | undefined {
    const twin = attempt(() => this.unlinked.findAssembly(assembly.name));
    return twin instanceof ManagedError || twin?.path !== assembly.path ? undefined : twin;
  }

  /** What the program was compiled against, if that is at hand. */
  private originalOf(assembly: Assembly, token: number): Type | undefined {
    const twin = this.unlinkedTwin(assembly);
    const original = twin && attempt(() => this.unlinked.typeOf(twin.definitionOf(token)));
    return original instanceof ManagedError ? undefined : original;
  }

  /** Returns whether the class exists. */
  private checkClass(place: Place, { token, fullName, assemblyName }: NamedClass): boolean {
    const { scope } = place;
    if (!this.links.redirects(scope, fullName, assemblyName)) this.originalsInUse.add(fullName);
    const type = attempt(() => typeOfToken(scope, token));
    if (type instanceof ManagedError) {
      this.report(`the type ${fullName} is missing`, place);
      return false;
    }
    const original = this.originalOf(scope.assembly, token);
    const failure = attempt(() => {
      if (original && kindOf(original) !== kindOf(type))
        this.report(`${fullName} is ${kindOf(original)}, and its substitute is ${kindOf(type)}`, place);
    });
    if (failure) this.report(clauseOf(failure), place);
    return true;
  }

  private checkType(definition: TypeDefinition): void {
    const { metadata, assembly, row } = definition;
    const type = assembly.system.typeOf(definition);
    const place = { scope: scopeOfType(type), offset: 0 };
    const supertypes = metadata
      .rowsWhere(InterfaceImpl.owner, row)
      .map((each) => metadata.read(InterfaceImpl.interface, each));
    if (rowOf(definition.baseToken) !== 0) supertypes.push(definition.baseToken);
    const inherited = supertypes.flatMap((token) => this.checkToken(place, token));
    if (inherited.some((each) => this.isLinked(assembly, each))) {
      this.heirs.add(definition);
      const loaded = attempt(() => supertypesOf(type));
      if (loaded instanceof ManagedError && loaded.message.includes(' because ')) this.report(clauseOf(loaded), place);
    }
    for (const each of metadata.rowsWhere(MethodImpl.owner, row))
      this.checkToken(place, metadata.read(MethodImpl.declaration, each));
    for (const { token } of definition.fields) this.checkToken(place, token);
    for (const method of definition.methods) this.checkMethod(type.methodOf(method), method);
  }

  private checkMethod(scope: Method, definition: MethodDefinition): void {
    const body = bodyOf(definition);
    const mentioned = new Map<number, NamedClass>();
    const check = (token: unknown, instruction?: Instruction): readonly NamedClass[] => {
      if (typeof token !== 'number' || rowOf(token) === 0) return [];
      const classes = this.checkToken({ scope, offset: instruction?.offset ?? 0 }, token, instruction);
      for (const each of classes) mentioned.set(each.token, each);
      return classes;
    };
    const hasLinkedSignature = check(definition.token).some((each) => this.isLinked(scope.assembly, each));
    if (hasLinkedSignature) attempt(() => this.checkOverride(scope, definition));
    check(body?.localsToken);
    for (const { catchType } of body?.clauses ?? []) check(catchType);
    for (const instruction of body?.instructions ?? []) {
      check(instruction.constrained);
      if (TOKEN_KINDS.has(instruction.name) && instruction.name !== 'ldstr') check(instruction.operand, instruction);
    }
    const classes = [...mentioned.values()];
    for (const each of classes)
      if (this.isLinked(scope.assembly, each)) attempt(() => this.checkSupertypes(scope, each, classes));
  }

  /** A method that mentions both a class and one of its supertypes may use the one as the other. */
  private checkSupertypes(scope: Method, named: NamedClass, mentioned: readonly NamedClass[]): void {
    const original = this.originalOf(scope.assembly, named.token);
    if (!original) return;
    const wanted = new Set(supertypesOf(original).map(({ definition }) => definition?.fullName));
    const type = typeOfToken(scope, named.token);
    const given = new Set([type, ...supertypesOf(type)].map(({ definition }) => definition));
    for (const { token, fullName } of mentioned) {
      if (!wanted.has(fullName) || given.has(typeOfToken(scope, token).definition)) continue;
      this.report(`${named.fullName} is a ${fullName}, and its substitute is not`, { scope, offset: 0 });
    }
  }

  private checkAttributes(assembly: Assembly): void {
    const place = { scope: { assembly, typeArguments: [], methodArguments: [] }, offset: 0 };
    for (let row = 1; row <= assembly.metadata.rowCount(CustomAttribute); row++)
      this.checkToken(place, assembly.metadata.read(CustomAttribute.method, row));
  }

  /** An override that has lost what it overrode would never be called. */
  private checkOverride(scope: Method, definition: MethodDefinition): void {
    const { flags, assembly, token } = definition;
    if ((flags & (MethodFlags.virtual | MethodFlags.newSlot | MethodFlags.static)) !== MethodFlags.virtual) return;
    if (scope.owner.isInterface || slotRoot(definition) !== definition) return;
    const twin = this.unlinkedTwin(assembly);
    const before = twin && methodDefinitionOf(twin, token);
    if (before && attempt(() => slotRoot(before)) === before) return;
    this.report(`the virtual method that ${describeMethod(definition)} overrides is missing`, { scope, offset: 0 });
  }

  private checkInheritance(type: Type): void {
    const hierarchy = [type, ...supertypesOf(type)];
    if (!hierarchy.some(({ definition }) => definition && this.heirs.has(definition))) return;
    for (const method of type.definition?.methods ?? [])
      attempt(() => this.checkOverride(type.methodOf(method), method));
    if (type.hasFlag(TypeFlags.abstract)) return;
    for (const owner of hierarchy) {
      for (const method of owner.definition?.methods ?? []) {
        if (!(method.flags & MethodFlags.abstract)) continue;
        if (attempt(() => resolveVirtual(type, owner.methodOf(method))) instanceof ManagedError)
          this.report(`${type.definition?.fullName} does not implement ${describeMethod(method)}`, {
            scope: scopeOfType(type),
            offset: 0,
          });
      }
    }
  }
}

/** `unlinked` holds the same program without its links. */
export function findLinkProblems(entry: Assembly, unlinked: TypeSystem): LinkProblem[] {
  const { links } = entry.system;
  if (!links) return [];
  const check = new LinkCheck(links, unlinked);
  check.checkAll(ownAssemblies([entry, ...links.holders]));
  return [...check.problems.values()];
}
