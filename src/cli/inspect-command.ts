// Prints the forms of a class, and its methods' IR as a node of a cluster would compile them.

import { RunError } from '../../node/errors.ts';
import { SoloCluster } from '../../node/solo-cluster.ts';
import type { ImportEnvironment } from '../ir/import/environment.ts';
import { printFunction } from '../ir/printer.ts';
import { optimizeMethod } from '../jit/pipeline.ts';
import { MethodFlags } from '../metadata/flags.ts';
import { TypeDef, tokenOf } from '../metadata/tables.ts';
import { hasClusterStatics } from '../rewrite/class-policy.ts';
import { formsOf } from '../rewrite/forms.ts';
import type { Assembly } from '../types/assembly.ts';
import type { TypeDefinition } from '../types/definitions.ts';
import type { Type } from '../types/type.ts';
import { openApplication } from './application.ts';
import { printLine } from './output.ts';

export interface InspectFlags {
  readonly type?: string;
  readonly framework?: string;
}

const definitionsOf = (assembly: Assembly): TypeDefinition[] =>
  Array.from({ length: assembly.metadata.rowCount(TypeDef) - 1 }, (_, index) =>
    assembly.definitionOf(tokenOf(TypeDef.id, index + 2)),
  );

/** The name may leave out the namespace, the enclosing classes and the number of generic parameters. */
function findDefinition(assembly: Assembly, name: string): TypeDefinition {
  const exact = assembly.findType(name);
  if (exact) return exact;
  const plain = (text: string): string => `.${text.replaceAll('+', '.').replace(/`\d+/g, '')}`;
  const matches = definitionsOf(assembly).filter(({ fullName }) => plain(fullName).endsWith(plain(name)));
  if (matches.length === 1) return matches[0];
  if (matches.length > 1)
    throw new RunError(`${name} may mean ${matches.map(({ fullName }) => fullName).join(' or ')}. Give the full name.`);
  throw new RunError(`${assembly.name} has no type named ${name}. Leave out --type to list its types.`);
}

/** Generic code has IR only for an instantiation, so it is shown with `Object` for each parameter. */
const standIns = (parameters: readonly Type[]): Type[] => parameters.map(({ system }) => system.object);

function printType(definition: TypeDefinition, environment: ImportEnvironment): void {
  const { system } = definition.assembly;
  const type = system.instantiate(definition, standIns(system.typeOf(definition).typeArguments));
  for (const { name, summary, fields } of formsOf(type)) {
    printLine([`${name}: ${summary}`, ...fields.map((field) => `  ${field}`)].join('\n'));
  }
  for (const declared of definition.methods.map((each) => type.methodOf(each))) {
    if (declared.hasFlag(MethodFlags.abstract) || (type.isDelegate && declared.name !== 'Invoke')) continue;
    const { code } = optimizeMethod(declared.instantiate(standIns(declared.methodArguments)), false, {
      environment,
      isDistributed: true,
      checksIr: false,
    });
    printLine(`\n${printFunction(code)}`);
  }
}

export function inspectCommand(path: string, flags: InspectFlags): number {
  const { program } = openApplication(path, flags.framework, []);
  if (flags.type === undefined) {
    for (const { fullName } of definitionsOf(program.entryAssembly)) printLine(fullName);
    return 0;
  }
  const { environment } = new SoloCluster(program, () => {}).vm;
  printType(findDefinition(program.entryAssembly, flags.type), {
    replacementOf: (method) => environment.replacementOf(method),
    faultsOf: (method, code) => environment.faultsOf(method, code),
    guardedCall: () => undefined,
    isInitialized: (type) => environment.isInitialized(type) && !hasClusterStatics(type),
    factoryFor: () => undefined,
    settledValue: (field) => (hasClusterStatics(field.owner) ? undefined : environment.settledValue(field)),
  });
  return 0;
}
