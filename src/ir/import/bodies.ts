// Finds the IL that stands for a method.

import { BadImageError, InvalidProgramError } from '../../metadata/errors.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import { memberKey, typeName } from '../../types/names.ts';
import { readLocals } from '../../types/signatures.ts';
import type { MethodCode } from '../assembler.ts';
import { fieldwiseCode } from '../fieldwise.ts';
import { filterClauseOf, isUnlockedBody, synthesizedCode } from '../thunks.ts';
import { unsafeAccessorCode } from '../unsafe-accessors.ts';
import type { ImportEnvironment } from './environment.ts';
import { invalidCode, reasonOf, withFaults } from './faults.ts';
import { flowOf } from './flow.ts';
import { nullableCode } from './nullables.ts';

const codes = new WeakMap<Method, MethodCode | undefined>();

export function declaredCode(method: Method): MethodCode | undefined {
  const il = method.definition?.body;
  return il && { il, locals: readLocals(method, il.localsToken) };
}

const verified = (environment: ImportEnvironment, method: Method, code: MethodCode): MethodCode =>
  withFaults(code, environment.faultsOf(method, code));

/** The framework is taken on trust, since every run compiles hundreds of its methods. A test verifies it. */
function verifiedCode(environment: ImportEnvironment, method: Method): MethodCode | undefined {
  try {
    const code = declaredCode(method);
    return code && !method.assembly.isFramework ? verified(environment, method, code) : code;
  } catch (error) {
    // It must not fail a caller that only asks whether to inline it.
    return invalidCode(reasonOf(error));
  }
}

export function codeOf(environment: ImportEnvironment, method: Method): MethodCode | undefined {
  return codes.getOrInsertComputed(method, () => {
    const replacement = environment.replacementOf(method);
    if (replacement?.kind === 'code')
      return method.isDynamic ? verified(environment, method, replacement.code) : replacement.code;
    if (method.wrapped && isUnlockedBody(method)) return verifiedCode(environment, method.wrapped);
    if (method.wrapped && filterClauseOf(method) !== undefined) return codeOf(environment, method.wrapped);
    if (!method.definition) return synthesizedCode(method) ?? nullableCode(method) ?? fieldwiseCode(method);
    return synthesizedCode(method) ?? verifiedCode(environment, method) ?? unsafeAccessorCode(method);
  });
}

/** Whether its IL has no way to return. What is wrong with the IL is left for its own compilation to find. */
export function alwaysThrows(definition: MethodDefinition): boolean {
  try {
    const { body } = definition;
    return body !== undefined && !flowOf(body).returns;
  } catch (error) {
    if (error instanceof InvalidProgramError || error instanceof BadImageError) return false;
    throw error;
  }
}

/** Why a method that has no IL and no replacement cannot run. */
export function missingBody(method: Method): ManagedError {
  const name = `${typeName(method.owner)}::${memberKey(method)}`;
  const native = method.definition?.nativeImport;
  const entry = native ? ` (${native.entryPoint} in ${native.library})` : '';
  return new ManagedError('System.NotSupportedException', `ilmesh does not support ${name}${entry} yet.`);
}
