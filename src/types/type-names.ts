// Finds a type by its name as a custom attribute spells it: ``Space.List`1[[System.Int32, Lib]][], Assembly``.

import type { Assembly } from './assembly.ts';
import { ManagedError, MissingAssemblyError } from './errors.ts';
import type { Scope } from './signatures.ts';
import type { Type } from './type.ts';

type Binder = (assembly: Assembly | undefined) => Type;

class TypeNameParser {
  private readonly scope: Scope;
  private readonly whole: string;
  private rest: string;

  constructor(scope: Scope, text: string) {
    this.scope = scope;
    this.whole = text;
    this.rest = text;
  }

  qualified(): Type {
    const bind = this.unqualified();
    const [, name] = this.take(/^,\s*([^,\]]+)[^\]]*/) ?? [];
    const assembly = name === undefined ? undefined : this.scope.assembly.system.findAssembly(name.trim());
    if (name !== undefined && !assembly) throw new MissingAssemblyError(name, name);
    return bind(assembly);
  }

  /** The assembly's name comes last, so binding waits for it. */
  private unqualified(): Binder {
    const { system } = this.scope.assembly;
    const [, name] = this.take(/^\s*((?:\\.|[^,[\]&*\\])+)/) ?? this.fail();
    const typeArguments = this.take(/^\[(?![\],*])/) ? this.typeArguments() : [];
    const suffixes: string[] = [];
    for (let match = this.suffix(); match; match = this.suffix()) suffixes.push(match[0]);
    return (assembly) =>
      suffixes.reduce(
        (type, suffix) => {
          if (suffix === '&') return system.byRef(type);
          if (suffix === '*') return system.pointer(type);
          return suffix === '[]' ? system.vector(type) : system.array(type, suffix.split(',').length);
        },
        this.named(name.trim().replace(/\\(.)/g, '$1'), assembly, typeArguments),
      );
  }

  private typeArguments(): Type[] {
    const types: Type[] = [];
    do {
      const isBracketed = this.take(/^\s*\[/);
      types.push(isBracketed ? this.qualified() : this.unqualified()(undefined));
      if (isBracketed && !this.take(/^\]/)) this.fail();
    } while (this.take(/^,/));
    return this.take(/^\]/) ? types : this.fail();
  }

  /** `!0` and `!!0` name the generic arguments of the scope's class and method. */
  private named(name: string, assembly: Assembly | undefined, typeArguments: readonly Type[]): Type {
    const { scope } = this;
    const { system } = scope.assembly;
    const [, marks, index] = /^(!!?)(\d+)$/.exec(name) ?? [];
    if (marks) return (marks === '!' ? scope.typeArguments : scope.methodArguments)[Number(index)] ?? this.fail();
    const definition =
      (assembly ? assembly.findType(name) : (scope.assembly.findType(name) ?? system.coreLibrary.findType(name))) ??
      this.fail();
    return typeArguments.length > 0 ? system.instantiate(definition, typeArguments) : system.typeOf(definition);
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
    throw new ManagedError('System.TypeLoadException', `Could not resolve type '${this.whole}'.`);
  }
}

export const typeOfName = (scope: Scope, text: string): Type => new TypeNameParser(scope, text).qualified();
