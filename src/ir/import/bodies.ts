// Finds the IL that stands for a method.

import { BadImageError, InvalidProgramError } from '../../metadata/errors.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import { memberKey, typeName } from '../../types/names.ts';
import { readLocals } from '../../types/signatures.ts';
import type { MethodCode } from '../assembler.ts';
import { filterClauseOf, isUnlockedBody, synthesizedCode } from '../thunks.ts';
import { unsafeAccessorCode } from '../unsafe-accessors.ts';
import type { ImportEnvironment } from './environment.ts';
import { flowOf } from './flow.ts';
import { nullableCode } from './nullables.ts';

const codes = new WeakMap<Method, MethodCode | undefined>();

function declaredCode(method: Method): MethodCode | undefined {
  const il = method.definition?.body;
  return il && { il, locals: readLocals(method, il.localsToken) };
}

export function codeOf(environment: ImportEnvironment, method: Method): MethodCode | undefined {
  return codes.getOrInsertComputed(method, () => {
    const replacement = environment.replacementOf(method);
    if (replacement?.kind === 'code') return replacement.code;
    if (method.wrapped && isUnlockedBody(method)) return declaredCode(method.wrapped);
    if (method.wrapped && filterClauseOf(method) !== undefined) return codeOf(environment, method.wrapped);
    if (!method.definition) return synthesizedCode(method) ?? nullableCode(method);
    return synthesizedCode(method) ?? declaredCode(method) ?? unsafeAccessorCode(method);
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
  if (native && !method.assembly.isFramework) {
    return new ManagedError(
      'System.DllNotFoundException',
      `Unable to load shared library '${native.library}' for ${name}: ilmesh runs managed code only.`,
    );
  }
  const entry = native ? ` (${native.entryPoint} in ${native.library})` : '';
  return new ManagedError('System.NotSupportedException', `ilmesh does not support ${name}${entry} yet.`);
}
