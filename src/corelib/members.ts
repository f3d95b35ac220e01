// The shape of the tables of hand-coded members, and shorthands for filling them.

import { methodTableOf, toNativeInt } from '../ir/address.ts';
import { int32, loadIn } from '../ir/expressions.ts';
import type { Builder } from '../ir/import/builder.ts';
import { scalar, type Value } from '../ir/import/values.ts';
import type { Expression } from '../ir/nodes.ts';
import { expand, type HostFunction, type Implementation } from '../runtime/implementations.ts';
import { TypeFact } from '../runtime/type-facts.ts';
import type { Vm } from '../runtime/vm.ts';
import { fieldNamed } from '../types/binding.ts';
import { offsetOf, storageOf } from '../types/layout.ts';
import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';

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

const methodTableOfArgument = (builder: Builder, value: Value): Expression =>
  methodTableOf(builder.accessObject(builder.scalarOf(value)));

function handleOfArgument(builder: Builder, value: Value): Expression {
  const field = fieldNamed(builder.system.core('System.RuntimeType'), 'm_handle');
  return loadIn('field', 'i64', builder.accessObject(builder.scalarOf(value)), offsetOf(field));
}

const HANDLE_OF = {
  handle: (builder: Builder, value: Value) => builder.expressionOf(value),
  object: methodTableOfArgument,
  runtimeType: handleOfArgument,
};

/** A member whose result depends only on a type. Its first argument is that type's handle, instance or `RuntimeType`. */
export function perType(
  argument: keyof typeof HANDLE_OF,
  name: string,
  compute: (type: Type, vm: Vm) => number | boolean,
): Implementation {
  const fact = new TypeFact(name, compute);
  return expand((builder, [first], { signature: { returnType } }) => {
    const answer = fact.ask(builder, HANDLE_OF[argument](builder, first));
    return scalar(storageOf(returnType) === 'i64' ? toNativeInt(answer) : answer);
  });
}
