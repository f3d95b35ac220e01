// Finds a type by its name as a custom attribute spells it: ``Space.List`1[[System.Int32, Lib]][], Assembly``.

import { deeper } from '../metadata/signature-walk.ts';
import type { TypeDefinition } from './definitions.ts';
import { MissingAssemblyError, typeLoadError } from './errors.ts';
import type { Scope } from './signatures.ts';
import type { Type } from './type.ts';

type Binder = (assemblyName: string | undefined) => Type;

class TypeNameParser {
  private readonly scope: Scope;
  private readonly whole: string;
  private rest: string;
  private depth = 0;

  constructor(scope: Scope, text: string) {
    this.scope = scope;
    this.whole = text;
    this.rest = text;
  }

  qualified(): Type {
    const bind = this.unqualified();
    const [, name] = this.take(/^,\s*([^,\]]+)[^\]]*/) ?? [];
    return bind(name?.trim());
  }

  /** The assembly's name comes last, so binding waits for it. */
  private unqualified(): Binder {
    const { system } = this.scope.assembly;
    const [, name] = this.take(/^\s*((?:\\.|[^,[\]&*\\])+)/) ?? this.fail();
    const typeArguments = this.take(/^\[(?![\],*])/) ? this.typeArguments() : [];
    const suffixes: string[] = [];
    for (let match = this.suffix(); match; match = this.suffix()) suffixes.push(match[0]);
    return (assemblyName) =>
      suffixes.reduce(
        (type, suffix) => {
          if (suffix === '&') return system.byRef(type);
          if (suffix === '*') return system.pointer(type);
          return suffix === '[]' ? system.vector(type) : system.array(type, suffix.split(',').length);
        },
        this.named(name.trim().replace(/\\(.)/g, '$1'), assemblyName, typeArguments),
      );
  }

  private typeArguments(): Type[] {
    const types: Type[] = [];
    this.depth = deeper(this.depth);
    do {
      const isBracketed = this.take(/^\s*\[/);
      types.push(isBracketed ? this.qualified() : this.unqualified()(undefined));
      if (isBracketed && !this.take(/^\]/)) this.fail();
    } while (this.take(/^,/));
    this.depth--;
    return this.take(/^\]/) ? types : this.fail();
  }

  /** `!0` and `!!0` name the generic arguments of the scope's class and method. */
  private named(name: string, assemblyName: string | undefined, typeArguments: readonly Type[]): Type {
    const { scope } = this;
    const { system } = scope.assembly;
    const [, marks, index] = /^(!!?)(\d+)$/.exec(name) ?? [];
    if (marks) return (marks === '!' ? scope.typeArguments : scope.methodArguments)[Number(index)] ?? this.fail();
    const definition = this.find(name, assemblyName) ?? this.fail();
    return typeArguments.length > 0 ? system.instantiate(definition, typeArguments) : system.typeOf(definition);
  }

  private find(name: string, assemblyName: string | undefined): TypeDefinition | undefined {
    const { scope } = this;
    const { system } = scope.assembly;
    const substitute = system.links?.classNamed(scope, name, assemblyName ?? scope.assembly.name);
    if (substitute) return substitute;
    if (assemblyName === undefined) return scope.assembly.findType(name) ?? system.coreLibrary.findType(name);
    const assembly = system.bindAssembly(assemblyName, scope.assembly);
    if (!assembly) throw new MissingAssemblyError(assemblyName, assemblyName);
    return assembly.findType(name);
  }

  private suffix(): RegExpExecArray | undefined {
    return this.take(/^(?:[&*]|\[[,*]*\])/);
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    const match = pattern.exec(this.rest) ?? undefined;
    this.rest = this.rest.slice(match?.[0].length ?? 0);
    return match;
  }

  private fail(): never {
    throw typeLoadError(`Could not resolve type '${this.whole}'.`);
  }
}

export const typeOfName = (scope: Scope, text: string): Type => new TypeNameParser(scope, text).qualified();
