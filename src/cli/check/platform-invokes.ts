// Looks at the reachable P/Invokes of the program and its packages.

import { declarationOfImport } from '../../corelib/interop/declarations.ts';
import { candidatesFor, foldersFor, searchPathOf } from '../../corelib/interop/libraries.ts';
import { crossingOf } from '../../corelib/interop/parameters.ts';
import { isKnownToBeStateless } from '../../corelib/interop/stateless.ts';
import { ExportReader } from '../../native/elf-exports.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { attempt, ManagedError } from '../../types/errors.ts';
import { type CheckFinding, type Code, counted, locationOf, nameOf } from './findings.ts';
import { programMethods, type Survey } from './survey.ts';
import { openMethodOf } from './uses.ts';

type Note = readonly [code: Code, method: MethodDefinition, message: string];

const entryPointOf = (method: MethodDefinition): string => method.nativeImport?.entryPoint ?? '';

function* notesOn(
  { properties }: Survey,
  reader: ExportReader,
  library: string,
  methods: MethodDefinition[],
): Generator<Note> {
  const [first] = methods;
  const path = candidatesFor(library, foldersFor(properties, first.assembly, searchPathOf(first.assembly, first)))
    .values()
    .map((candidate) => reader.find(candidate))
    .find(Boolean);
  const { paths = [], missing = [] } = path ? reader.closureOf(path) : {};
  if (!path || missing.length > 0) {
    const problem = path ? `needs ${missing.join(' and ')}, which was` : 'was';
    const text = `the library ${library} ${problem} not found. Unless the program resolves it, calling ${nameOf(first)} throws DllNotFoundException.`;
    return yield ['missing-library', first, text];
  }
  for (const method of methods) {
    if (!paths.some((each) => reader.exports(each, entryPointOf(method))))
      yield [
        'missing-entry-point',
        method,
        `${path} has no ${entryPointOf(method)}. Calling ${nameOf(method)} throws EntryPointNotFoundException.`,
      ];
    const declaration = declarationOfImport(openMethodOf(method));
    const outcome = attempt(() =>
      [...declaration.parameters, declaration.result].map((each) => crossingOf(declaration, each)),
    );
    if (outcome instanceof ManagedError) yield ['cannot-marshal', method, outcome.message];
  }
  const [bound, ...others] = methods.filter((method) => !isKnownToBeStateless(library, entryPointOf(method)));
  const more = others.length > 0 ? `, and ${counted(others.length, 'other function')} of it may be called` : '';
  if (bound)
    yield [
      'platform-invoke',
      bound,
      `${nameOf(bound)} is a P/Invoke of ${entryPointOf(bound)} in ${library}${more}. On several nodes such calls run on the origin.`,
    ];
}

export function findPlatformInvokes(survey: Survey): CheckFinding[] {
  const imports = programMethods(survey).filter((method) => method.nativeImport);
  if (imports.length === 0) return [];
  const reader = new ExportReader();
  return [...Map.groupBy(imports, (method) => method.nativeImport?.library ?? '')]
    .flatMap(([library, methods]) => [...notesOn(survey, reader, library, methods)])
    .map(([code, method, message]) => {
      const path = survey.graph.pathTo(method);
      const site = path.findLast((each) => !each.method.assembly.isFramework) ?? { method, offset: 0 };
      return { severity: 'warning', code, message, ...locationOf(site), path: path.map(locationOf) };
    });
}
