// Finds the method that a call names, and of several overloads the one that its arguments fit best.

import type { Assembly } from '../types/assembly.ts';
import type { TypeDefinition } from '../types/definitions.ts';
import type { Method } from '../types/members.ts';
import { fitParameter } from './arguments.ts';
import { Mismatch, Path } from './errors.ts';
import type { Fit } from './fits.ts';
import { isBoxable, readableName } from './kinds.ts';
import { isVisible, parametersOf, publicMethods, staticMethodNames } from './public-members.ts';

export interface Binding {
  readonly method: Method;
  readonly args: readonly Fit[];
  readonly cost: number;
}

/** These only break ties, as in C#: they are less than any difference between two fits. */
const Penalty = { defaultTaken: 1 / 1024, restGathered: 1 / 16 } as const;

/** With a dot before a nested class, as C# writes it. */
const nameOf = ({ fullName }: TypeDefinition): string => fullName.replaceAll('+', '.');

const signatureOf = ({ name, signature }: Method): string =>
  `${name}(${signature.parameters.map(readableName).join(', ')})`;

const withoutSpaces = (text: string): string => text.replaceAll(' ', '');

function bindPositions(method: Method, values: readonly unknown[], penalty: number): Binding {
  const parameters = parametersOf(method);
  const { returnType } = method.signature;
  if (method.isOpen) throw new Mismatch('it is generic, which is not supported');
  if (!returnType.isVoid && !isBoxable(returnType))
    throw new Mismatch(`it returns ${readableName(returnType)}, which is not supported`);
  if (values.length > parameters.length)
    throw new Mismatch(
      `it has ${parameters.length} parameter${parameters.length === 1 ? '' : 's'}, and got ${values.length} argument${values.length === 1 ? '' : 's'}`,
    );
  const args = parameters.map((parameter, index) => fitParameter(parameter, values[index], new Path(parameter.name)));
  const defaults = parameters.filter((_, index) => values[index] === undefined).length;
  return { method, args, cost: args.reduce((sum, { cost }) => sum + cost, penalty + defaults * Penalty.defaultTaken) };
}

function bindOverload(method: Method, values: readonly unknown[]): Binding {
  const last = method.signature.parameters.length - 1;
  try {
    return bindPositions(method, values, 0);
  } catch (error) {
    if (!(error instanceof Mismatch) || !parametersOf(method)[last]?.takesRest) throw error;
    const fixed = Array.from({ length: last }, (_, index) => values[index]);
    return bindPositions(method, [...fixed, values.slice(last)], Penalty.restGathered);
  }
}

/** The public classes of a library, and their public static methods. */
export class Overloads {
  readonly methodNames = new Map<string, string[]>();
  private readonly assembly: Assembly;
  private readonly classes = new Map<string, TypeDefinition>();

  constructor(assembly: Assembly) {
    this.assembly = assembly;
    for (const definition of assembly.definedTypes.filter(isVisible)) {
      this.classes.set(nameOf(definition), definition);
      this.methodNames.set(nameOf(definition), staticMethodNames(definition));
    }
  }

  /** `name` is `Space.Class.Method`, which the types of its parameters may follow in brackets. */
  bind(name: string, values: readonly unknown[]): Binding {
    const overloads = this.named(name);
    const problems: string[] = [];
    const bindings = overloads.flatMap((method) => {
      try {
        return bindOverload(method, values);
      } catch (error) {
        if (!(error instanceof Mismatch)) throw error;
        problems.push(overloads.length > 1 ? `\n  ${signatureOf(method)}: ${error.message}` : error.message);
        return [];
      }
    });
    if (bindings.length === 0)
      throw new Mismatch(overloads.length > 1 ? `no overload fits${problems.join('')}` : problems[0]);
    const lowest = Math.min(...bindings.map(({ cost }) => cost));
    const best = bindings.filter(({ cost }) => cost === lowest);
    if (best.length === 1) return best[0];
    throw new Mismatch(
      `the arguments fit ${best.map(({ method }) => signatureOf(method)).join(' and ')} equally well. Call one by that name`,
    );
  }

  private named(name: string): Method[] {
    const [, className, methodName, parameters] = /^([^(]+)\.([^.(]+)(\(.*)?$/s.exec(name) ?? [];
    if (!className) throw new Mismatch('a method is named with its class, as in Space.Class.Method');
    const definition = this.classes.get(className);
    if (!definition) throw new Mismatch(`${this.assembly.name} has no public class ${className}`);
    const known = this.methodNames.get(className) as string[];
    if (!known.includes(methodName))
      throw new Mismatch(
        `${className} has no public static method ${methodName}. It has ${known.join(', ') || 'none'}`,
      );
    const overloads = publicMethods(this.assembly.system.typeOf(definition), methodName).filter(
      ({ isStatic }) => isStatic,
    );
    if (!parameters) return overloads;
    const chosen = overloads.filter(
      (method) => withoutSpaces(signatureOf(method)) === withoutSpaces(methodName + parameters),
    );
    if (chosen.length > 0) return chosen;
    throw new Mismatch(
      `there is no such overload. There ${overloads.length > 1 ? 'are' : 'is'} ${overloads.map(signatureOf).join(', ')}`,
    );
  }
}
