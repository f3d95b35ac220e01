import type { ManagedError } from '../../types/errors.ts';
import type { Field, Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import type { MethodCode } from '../assembler.ts';
import type { Site } from '../nodes.ts';
import type { Builder } from './builder.ts';
import type { Value } from './values.ts';

/** An expansion's answer when it has nothing better than the method's own IL. */
export const DECLINED = Symbol('declined');

/** Builds a method's effect straight into its caller. The arguments have been evaluated and may be used freely. */
export type Expansion = (builder: Builder, args: Value[], method: Method) => Value | undefined | typeof DECLINED;

/** What replaces a method's own IL. */
export type Replacement =
  { readonly kind: 'code'; readonly code: MethodCode } | { readonly kind: 'expansion'; readonly expand: Expansion };

/** An instruction that is invalid, by its index, and what calling its method throws for that. */
export interface Fault {
  readonly index: number;
  readonly error: ManagedError;
}

/** What the importer asks of the node that it compiles for. */
export interface ImportEnvironment {
  replacementOf(method: Method): Replacement | undefined;
  /** Verifies IL that is not the framework's. */
  faultsOf(method: Method, code: MethodCode): readonly Fault[];
  /**
   * A method to call in place of a virtual one, which first tests for the classes that it has been called on.
   * `declared` is a type that the receiver is known to have.
   */
  guardedCall(method: Method, declared?: Type): Method | undefined;
  /** Whether using the type's statics, or anything else of it, can no longer start its class constructor. */
  isInitialized(type: Type): boolean;
  /** The value of a static read-only field, if it is settled for good. */
  settledValue(field: Field): Value | undefined;
  /** A method to call in place of allocating and running the constructor here, if the rewriting loader wants one. */
  factoryFor(method: Method, site: Site): Method | undefined;
}
