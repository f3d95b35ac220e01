// Questions about `typeof(T)`, answered while importing.

import { methodTableOf, toNativeInt, typeHandle } from '../ir/address.ts';
import { int32, linked, load, not, operate } from '../ir/expressions.ts';
import { helperCall } from '../ir/helpers.ts';
import type { Builder } from '../ir/import/builder.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { exactly, scalar, type Value } from '../ir/import/values.ts';
import { MethodTable } from '../ir/memory-map.ts';
import { expand, type Implementation } from '../runtime/implementations.ts';
import { canCast, hasNoSubtypes } from '../types/casting.ts';
import type { Type } from '../types/type.ts';
import type { MemberTable } from './members.ts';

const runtimeTypeClass = (builder: Builder): Type => builder.system.core('System.RuntimeType');

const typeConstant = (builder: Builder, type: Type): Value =>
  scalar(linked('ref', { to: 'runtimeType', subject: type }), exactly(runtimeTypeClass(builder)));

function knownType(value: Value): Type | undefined {
  const expression = value.kind === 'scalar' ? value.expression : undefined;
  return expression?.kind === 'link' && expression.link.to === 'runtimeType' ? expression.link.subject : undefined;
}

/** Folds if every argument is a known closed type and `answer` has one. */
const folded = (answer: (...types: Type[]) => boolean | Type | undefined): Implementation =>
  expand((builder, args) => {
    const types = args.flatMap((value) => knownType(value) ?? []);
    const result = types.length === args.length && !types.some((type) => type.isOpen) ? answer(...types) : undefined;
    if (result === undefined) return DECLINED;
    return typeof result === 'boolean' ? scalar(int32(Number(result))) : typeConstant(builder, result);
  });

/** A `RuntimeType` equals only itself. */
const equality = (operator: string): Implementation =>
  expand((builder, args) => {
    const [left, right] = args.map((value) => builder.scalarOf(value));
    const isByReference = [left, right].some(
      ({ expression, facts }) => expression.kind === 'constant' || facts.type === runtimeTypeClass(builder),
    );
    return isByReference ? scalar(operate(operator, left.expression, right.expression)) : DECLINED;
  });

const getType = expand((builder, [value]) => {
  if (value.kind === 'box') return typeConstant(builder, value.type);
  const { facts } = builder.scalarOf(value);
  const object = builder.accessObject(builder.scalarOf(value));
  if (facts.type && (facts.isExact || hasNoSubtypes(facts.type))) return typeConstant(builder, facts.type);
  const type = builder.capture(load('ref', methodTableOf(object), MethodTable.runtimeType));
  builder.guard([not(type)], helperCall(builder.site, 'runtimeType', [methodTableOf(object)], type));
  return scalar(type, exactly(runtimeTypeClass(builder)));
});

const isAssignable = (source: Type, target: Type): boolean =>
  canCast(source, target) || (target.isNullable && target.typeArguments[0] === source);

export const TYPE_FOLDING_MEMBERS: MemberTable = {
  'System.Object': { 'GetType()': getType },
  'System.Type': {
    'GetTypeFromHandle(RuntimeTypeHandle)': expand((builder, [handle], { signature }) => {
      const [object] = builder.partsOf(handle, signature.parameters[0]);
      return scalar(object, { type: runtimeTypeClass(builder), isExact: true });
    }),
    'op_Equality(Type, Type)': equality('i32.eq'),
    'op_Inequality(Type, Type)': equality('i32.ne'),
    'get_IsValueType()': folded((type) => type.isValueType),
    'get_IsPrimitive()': folded((type) => type.isPrimitive),
    'IsAssignableTo(Type)': folded(isAssignable),
  },
  'System.RuntimeType': {
    'get_IsEnum()': folded((type) => type.isEnum),
    'get_IsActualEnum()': folded((type) => type.isEnum),
    'get_IsByRefLike()': folded((type) => type.isByRefLike),
    'get_IsGenericType()': folded((type) => type.typeArguments.length > 0),
    'GetEnumUnderlyingType()': folded((type) => (type.isEnum ? type.underlying : undefined)),
    'GetGenericTypeDefinition()': folded(({ definition, typeArguments, system }) =>
      definition && typeArguments.length > 0 ? system.typeOf(definition) : undefined,
    ),
    'IsAssignableFrom(Type)': folded((target, source) => isAssignable(source, target)),
  },
  'System.Runtime.CompilerServices.TypeHandle': {
    'TypeHandleOf()': expand((_, __, { owner, methodArguments: [type] }) => ({
      kind: 'leaves',
      type: owner,
      parts: [toNativeInt(typeHandle(type))],
    })),
  },
  'System.Enum': {
    'HasFlag(Enum)': expand((builder, [value, flag]) => {
      if (value.kind !== 'box' || flag.kind !== 'box' || value.type !== flag.type) return DECLINED;
      const [bits, wanted] = [value, flag].map(({ content }) => builder.expressionOf(content));
      return scalar(operate(`${bits.type}.eq`, operate(`${bits.type}.and`, bits, wanted), wanted));
    }),
  },
  'System.ArgumentNullException': {
    'ThrowIfNull(Object, String)': expand((_, [value]) => (value.kind === 'box' ? undefined : DECLINED)),
  },
};
