// Flexible linking: which assemblies and classes stand in for those that the program was compiled against.
//
// A link changes what tokens bind to, in every assembly but the framework's. Two places still see the original, so
// that a substitute can wrap or extend what it replaces: a substitute assembly, and the two classes of a class link.

import { createHash } from 'node:crypto';
import { typeNameOfToken } from '../metadata/attributes.ts';
import { AssemblyRef, rowOf, TypeDef, TypeRef, tableOf } from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import type { TypeDefinition } from './definitions.ts';
import { MissingAssemblyError, missingType } from './errors.ts';
import type { Scope } from './signatures.ts';
import type { TypeSystem } from './type-system.ts';

/** Plain data with no path in it, so that every node of a run can be given the same. */
export interface Link {
  /** The simple name of an assembly, or the full name of a class. */
  readonly original: string;
  /** For a class, if its name alone is not enough: the assembly that the program names for it. */
  readonly originalAssembly?: string;
  /** The name under which the locator finds the substitute, or the assembly that holds it. */
  readonly file: string;
  /** The full name of the substitute. Absent when a whole assembly is replaced. */
  readonly className?: string;
}

interface ClassLink {
  readonly link: Link;
  readonly substitute: TypeDefinition;
}

/** A TypeDef or TypeRef as it is written, with nothing loaded. */
export function nameOfToken(assembly: Assembly, token: number): { fullName: string; assemblyName: string } {
  if (tableOf(token) === TypeDef.id)
    return { fullName: assembly.definitionOf(token).fullName, assemblyName: assembly.name };
  const { metadata } = assembly;
  const chain = assembly.referenceChain(token);
  const scope = metadata.read(TypeRef.scope, rowOf(chain[0]));
  return {
    fullName: chain.map((each) => typeNameOfToken(metadata, each)).join('+'),
    assemblyName: tableOf(scope) === AssemblyRef.id ? metadata.string(AssemblyRef.name, rowOf(scope)) : assembly.name,
  };
}

const isWithin = (fullName: string, outer: string): boolean => fullName === outer || fullName.startsWith(`${outer}+`);

const replaces = ({ original, originalAssembly }: Link, fullName: string, assemblyName: string): boolean =>
  isWithin(fullName, original) && (originalAssembly ?? assemblyName).toLowerCase() === assemblyName.toLowerCase();

export class Links {
  /** Differs whenever the links or the bytes of their substitutes do. */
  readonly key: string;
  private readonly assemblies = new Map<string, Assembly>();
  private readonly classes: ClassLink[] = [];

  constructor(system: TypeSystem, links: readonly Link[]) {
    const hash = createHash('sha256').update(JSON.stringify(links));
    for (const link of links) {
      const assembly = system.findAssembly(link.file);
      if (!assembly?.file) throw new MissingAssemblyError(link.file, link.file);
      hash.update(assembly.file.bytes);
      if (link.className === undefined) {
        this.assemblies.set(link.original.toLowerCase(), assembly);
        continue;
      }
      const substitute = assembly.findType(link.className);
      if (!substitute) throw missingType(link.className, assembly);
      this.classes.push({ link, substitute });
    }
    // A link for a nested class comes before one for the class around it.
    this.classes.sort((left, right) => right.link.original.length - left.link.original.length);
    this.key = hash.digest('hex');
  }

  /** What stands in for an assembly that `user` refers to. */
  assemblyFor(name: string, user: Assembly | undefined): Assembly | undefined {
    const substitute = this.assemblies.get(name.toLowerCase());
    return user?.isFramework || substitute === user ? undefined : substitute;
  }

  /** What stands in for the class that a TypeDef or TypeRef token names. */
  classOfToken(scope: Scope, token: number): TypeDefinition | undefined {
    if (scope.assembly.isFramework || this.classes.length === 0) return undefined;
    const { fullName, assemblyName } = nameOfToken(scope.assembly, token);
    return this.classNamed(scope, fullName, assemblyName);
  }

  /** A nested class follows the class around it. */
  classNamed(scope: Scope, fullName: string, assemblyName: string): TypeDefinition | undefined {
    const found = this.classLinkFor(scope, fullName, assemblyName);
    if (!found) return undefined;
    const { assembly } = found.substitute;
    const name = found.substitute.fullName + fullName.slice(found.link.original.length);
    const definition = assembly.findType(name);
    if (!definition) throw missingType(name, assembly);
    return definition;
  }

  /** Whether a link decides what a class binds to. */
  redirects(scope: Scope, fullName: string, assemblyName: string): boolean {
    return (
      this.assemblyFor(assemblyName, scope.assembly) !== undefined ||
      this.classLinkFor(scope, fullName, assemblyName) !== undefined
    );
  }

  /** Whether a class has given way to a substitute. */
  isReplaced({ fullName, assembly }: TypeDefinition): boolean {
    return this.classes.some(({ link }) => replaces(link, fullName, assembly.name));
  }

  /** The substitutes, and the assemblies that hold them. */
  get holders(): Assembly[] {
    return [...this.assemblies.values(), ...this.classes.map(({ substitute }) => substitute.assembly)];
  }

  /** Whether some token may bind otherwise here than in the rest of the assembly. */
  seesOriginals(scope: Scope): boolean {
    return this.classes.some((each) => this.isExempt(scope, each));
  }

  private classLinkFor(scope: Scope, fullName: string, assemblyName: string): ClassLink | undefined {
    if (scope.assembly.isFramework) return undefined;
    return this.classes.find((each) => replaces(each.link, fullName, assemblyName) && !this.isExempt(scope, each));
  }

  private isExempt({ owner }: Scope, { link, substitute }: ClassLink): boolean {
    if (!owner?.definition) return false;
    const { fullName, assembly } = owner.definition;
    return (
      replaces(link, fullName, assembly.name) ||
      (assembly === substitute.assembly && isWithin(fullName, substitute.fullName))
    );
  }
}
