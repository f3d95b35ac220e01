// The ways to hand-code a member.

import type { MethodCode } from '../ir/assembler.ts';
import type { Expansion } from '../ir/import/environment.ts';
import type { Method } from '../types/members.ts';
import type { Vm } from './vm.ts';

/**
 * Its arguments follow the method's, `this` first. A `RuntimeType`, `QCallTypeHandle` or `MethodTable*` arrives as a
 * `Type`, a `long` as a bigint, and each leaf of anything else as a number. It may return the same, a boolean, or
 * text for a string. It throws a `ManagedError` to throw in the program, and returns `Steps` to block or call back.
 */
export type HostFunction = (vm: Vm, ...args: never[]) => unknown;

export type Implementation =
  | HostFunction
  /** A host function that depends on the method's generic arguments. */
  | { readonly kind: 'generic'; readonly create: (method: Method) => HostFunction }
  | { readonly kind: 'expansion'; readonly expand: Expansion }
  | { readonly kind: 'code'; readonly assemble: (method: Method, vm: Vm) => MethodCode }
  /** IL for the common cases. For the rest it calls `inHost`, a static method with the same arguments. */
  | { readonly kind: 'partly'; readonly assemble: PartialCode; readonly run: HostFunction };

type PartialCode = (method: Method, inHost: Method) => MethodCode;

export const generic = (create: (method: Method) => HostFunction): Implementation => ({ kind: 'generic', create });
export const expand = (expansion: Expansion): Implementation => ({ kind: 'expansion', expand: expansion });
export const code = (assemble: (method: Method, vm: Vm) => MethodCode): Implementation => ({ kind: 'code', assemble });

export const partly = (assemble: PartialCode, run: HostFunction): Implementation => ({ kind: 'partly', assemble, run });

export type ImplementationFinder = (method: Method) => Implementation | undefined;
