// Finds invalid and unverifiable IL, and what is missing: in all of the program's own code, and in as much of its
// packages as it reaches.

import { BadImageError } from '../../metadata/errors.ts';
import { MethodFlags, TypeFlags } from '../../metadata/flags.ts';
import { AssemblyRef } from '../../metadata/tables.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { MethodDefinition, TypeDefinition } from '../../types/definitions.ts';
import { resolveVirtual } from '../../types/dispatch.ts';
import { attempt, ManagedError, MissingAssemblyError } from '../../types/errors.ts';
import { hierarchyOf } from '../../types/hierarchy.ts';
import { layoutOf } from '../../types/layout.ts';
import { describeFinding } from '../../verify/rules.ts';
import { verifyMethod } from '../../verify/verifier.ts';
import { initializedBy } from './call-graph.ts';
import { type CheckFinding, type Code, type Location, locationOf, locationOfType, type Severity } from './findings.ts';
import { closureOf, programMethods, type Survey } from './survey.ts';
import { openMethodOf } from './uses.ts';

const CODES = new Map<string, Code>([
  ['System.TypeLoadException', 'missing-type'],
  ['System.InvalidProgramException', 'invalid-il'],
]);

function describeFailure(error: ManagedError): { code: Code; message: string } {
  const message = error.programMessage.trim();
  if (error instanceof MissingAssemblyError)
    return {
      code: 'missing-assembly',
      message: `${error.assemblyName}.dll is neither beside the program nor in the framework.`,
    };
  return {
    code: error instanceof BadImageError ? 'damaged-assembly' : (CODES.get(error.exceptionType) ?? 'missing-member'),
    message,
  };
}

/**
 * Each call in the program's own code is there to be made. A package has code for other users too, so a call in it
 * counts only if it is unavoidable. A virtual call counts only if it has one target.
 */
function surelyReached(survey: Survey): Set<MethodDefinition> {
  const { own, graph } = survey;
  return closureOf(
    programMethods(survey).filter(({ assembly }) => own.has(assembly)),
    (method) =>
      graph.reader
        .usesOf(method)
        .filter(({ name, isUnavoidable }) => own.has(method.assembly) || (isUnavoidable && !name.endsWith('ftn')))
        .flatMap((use) => {
          const targets = graph.targetsOf(use);
          const isAmbiguous = use.name.includes('virt') && targets.length > 1;
          return [...(isAmbiguous ? [] : targets), ...(initializedBy(use)?.definition?.methodsNamed('.cctor') ?? [])];
        }),
  );
}

class BrokenCode {
  /** Keyed so that a cause that recurs is given once. */
  readonly findings = new Map<string, CheckFinding>();
  private readonly survey: Survey;

  constructor(survey: Survey) {
    this.survey = survey;
  }

  checkReferences(assembly: Assembly): void {
    for (let row = 1; row <= assembly.metadata.rowCount(AssemblyRef); row++)
      this.load(
        () => assembly.reference(row),
        () => ({}),
      );
  }

  checkType(definition: TypeDefinition): void {
    const load = (work: () => unknown): void => this.load(work, () => locationOfType(definition));
    load(() => {
      const type = definition.assembly.system.typeOf(definition);
      for (const field of definition.fields) load(() => type.fieldOf(field).type);
      const supertypes = [...hierarchyOf(type), ...type.interfaces];
      if (!type.isOpen && !type.isInterface) layoutOf(type);
      if (type.hasFlag(TypeFlags.abstract)) return;
      for (const owner of supertypes) {
        for (const method of owner.definition?.methods ?? [])
          if (method.flags & MethodFlags.abstract) load(() => resolveVirtual(type, owner.methodOf(method)));
      }
    });
  }

  checkMethod(method: MethodDefinition, severity: Severity): void {
    const { own, graph } = this.survey;
    const isOwn = own.has(method.assembly);
    const at = (offset: number): Location & Pick<CheckFinding, 'path'> => ({
      ...locationOf({ method, offset }),
      path: isOwn ? undefined : graph.pathTo(method).map(locationOf),
    });
    const scope = openMethodOf(method);
    this.load(
      () => scope.signature,
      () => at(0),
      severity,
    );
    for (const { member, offset } of graph.reader.usesOf(method))
      if (member instanceof ManagedError) this.addFailure(member, at(offset), severity);
    for (const finding of verifyMethod(scope, isOwn && !isCompilerHelper(method))) {
      if (finding.kind === 'unbound') {
        this.addFailure(finding.error, at(finding.offset), severity);
        continue;
      }
      const { kind, rule, offset, expected, found } = finding;
      const isInvalid = kind === 'invalid';
      // Unsafe code breaks one rule on every line.
      this.findings.getOrInsertComputed(`${method.assembly.id} ${method.row} ${rule} ${isInvalid && offset}`, () => ({
        severity: isInvalid ? 'error' : 'warning',
        code: isInvalid ? 'invalid-il' : 'unverifiable',
        message: `${describeFinding(finding)} [${rule}]`,
        ...{ rule, expected, found },
        ...at(offset),
      }));
    }
  }

  private load(work: () => unknown, locate: () => Location, severity: Severity = 'error'): void {
    const result = attempt(work);
    if (result instanceof ManagedError) this.addFailure(result, locate(), severity);
  }

  private addFailure(error: ManagedError, location: Location, severity: Severity): void {
    const { code, message } = describeFailure(error);
    const isOncePerProgram = code === 'missing-assembly' || code === 'damaged-assembly' || severity === 'warning';
    const key = isOncePerProgram ? message : `${location.method ?? location.type} ${message}`;
    this.findings.getOrInsert(key, { severity, code, message, ...location });
  }
}

/** The compiler's own helpers for hashing strings and for inline arrays. */
const isCompilerHelper = ({ owner }: MethodDefinition): boolean => owner.name === '<PrivateImplementationDetails>';

export function findBrokenCode(survey: Survey): CheckFinding[] {
  const { own, ownTypes } = survey;
  const check = new BrokenCode(survey);
  // What has a line comes first, since a cause is given where it is first met.
  for (const type of ownTypes) for (const method of type.methods) check.checkMethod(method, 'error');
  for (const type of ownTypes) check.checkType(type);
  const sure = surelyReached(survey);
  const inPackages = programMethods(survey).filter(({ assembly }) => !own.has(assembly));
  for (const method of inPackages.filter((each) => sure.has(each))) check.checkMethod(method, 'error');
  for (const assembly of own) check.checkReferences(assembly);
  for (const method of inPackages.filter((each) => !sure.has(each))) check.checkMethod(method, 'warning');
  return [...check.findings.values()];
}
