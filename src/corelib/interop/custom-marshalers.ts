import { HandleKind } from '../../runtime/handles.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';

const instances = new WeakMap<Type, Map<string, number>>();

/** The `ICustomMarshaler` of a class and a cookie, which is asked for once. */
export function* customMarshalerOf(vm: Vm, type: Type, cookie: string): Steps<number> {
  const known = instances.getOrInsertComputed(type, () => new Map());
  const existing = known.get(cookie);
  if (existing) return existing;
  let owner: Type | undefined = type;
  while (owner && !owner.definition?.methodsNamed('GetInstance').length) owner = owner.base;
  const factory = owner?.definition?.methodsNamed('GetInstance')[0];
  const instance = owner && factory ? yield* call(owner.methodOf(factory), vm.objects.string(cookie)) : 0;
  if (instance === 0)
    throw new ManagedError(
      'System.ApplicationException',
      `Custom marshaler '${typeName(type)}' has no static GetInstance method that gives an instance.`,
    );
  vm.handles.allocate(HandleKind.normal, instance);
  known.set(cookie, instance);
  return instance;
}
