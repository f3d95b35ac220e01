// The shape of the tables of hand-coded members, and shorthands for filling them.

import { int32 } from '../ir/expressions.ts';
import type { Builder } from '../ir/import/builder.ts';
import { scalar } from '../ir/import/values.ts';
import type { Expression } from '../ir/nodes.ts';
import { expand, type HostFunction, type Implementation } from '../runtime/implementations.ts';
import type { Method } from '../types/members.ts';

/**
 * By the full name of a framework class, then by `memberKey`, such as `Add(T&, Int32)`. `Add(*)` stands for every
 * overload that has no entry of its own. An entry replaces the member's IL, if it has any.
 */
export type MemberTable = Readonly<Record<string, Readonly<Record<string, Implementation>>>>;

/** By the entry point that the framework's P/Invokes name. */
export type NativeTable = Readonly<Record<string, HostFunction>>;

/** A member that folds away as it is imported. */
export const always = (value: boolean | number): Implementation => expand(() => scalar(int32(Number(value))));

export const NOTHING: Implementation = expand(() => undefined);

/** A member of scalars that is an expression of its arguments. */
export const computed = (
  build: (operands: Expression[], method: Method, builder: Builder) => Expression,
): Implementation =>
  expand((builder, args, method) =>
    scalar(
      build(
        args.map((value) => builder.expressionOf(value)),
        method,
        builder,
      ),
    ),
  );
