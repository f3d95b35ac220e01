import type { Assembly } from '../../types/assembly.ts';
import type { MethodDefinition, TypeDefinition } from '../../types/definitions.ts';
import type { CallGraph } from './call-graph.ts';

/** What every part of `check` starts from. */
export interface Survey {
  /** As the host gives them to the program. */
  readonly properties: Readonly<Record<string, string>>;
  /** The entry assembly, and the projects that were built with it. Any other that is not the framework's is a package. */
  readonly own: ReadonlySet<Assembly>;
  readonly ownTypes: readonly TypeDefinition[];
  readonly graph: CallGraph;
}

/** The methods that are reached, outside the framework. */
export const programMethods = ({ graph }: Survey): MethodDefinition[] =>
  [...graph.reached.keys()].filter(({ assembly }) => !assembly.isFramework);

/** The starting methods and all that they lead to, by the steps that `next` gives. The framework is left out. */
export function closureOf(
  starts: Iterable<MethodDefinition>,
  next: (method: MethodDefinition) => Iterable<MethodDefinition>,
): Set<MethodDefinition> {
  const methods = new Set([...starts].filter(({ assembly }) => !assembly.isFramework));
  for (const method of methods) for (const each of next(method)) if (!each.assembly.isFramework) methods.add(each);
  return methods;
}
