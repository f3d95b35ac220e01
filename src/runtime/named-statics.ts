// On several nodes: gives names to the objects in per-node statics, so that they keep their identity between nodes.

import { FieldFlags } from '../metadata/flags.ts';
import { hasNamedStatics, isCompilerCache } from '../rewrite/library-statics.ts';
import { fieldNamed } from '../types/binding.ts';
import { offsetOf } from '../types/layout.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Field } from '../types/members.ts';
import { Form } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { bindDelegate } from './delegates.ts';
import type { Vm } from './vm.ts';

/** The library makes these keys when they are first set, each node its own. With the method that hears of changes. */
const ASYNC_LOCALS = [
  ['System.Threading.Thread', 's_asyncLocalPrincipal'],
  ['System.Runtime.Loader.AssemblyLoadContext', 's_asyncLocalCurrent'],
  ['System.Globalization.CultureInfo', 's_asyncLocalCurrentCulture', 'AsyncLocalSetCurrentCulture'],
  ['System.Globalization.CultureInfo', 's_asyncLocalCurrentUICulture', 'AsyncLocalSetCurrentUICulture'],
] as const;

const SCHEDULER_IDS = 2 ** 23;

/** `newobj`, `stsfld` and `ret`. */
const INSTANCE_CONSTRUCTOR_BYTES = 11;

export const addressOfStatic = ({ constants }: Vm, field: Field): number =>
  constants.statics(field.holder) + offsetOf(field);

export function presetAsyncLocals(vm: Vm): void {
  const { system, objects, memory, compiler, constants } = vm;
  for (const [owner, name, handlerName] of ASYNC_LOCALS) {
    const field = fieldNamed(system.core(owner), name);
    const key = objects.create(field.type);
    if (handlerName) {
      const handler = objects.create(fieldNamed(field.type, '_valueChangedHandler').type);
      bindDelegate(vm, handler, 0, compiler.table.slotOf(methodNamed(field.owner, handlerName)));
      objects.set(key, '_valueChangedHandler', handler);
    }
    memory.setPointer(addressOfStatic(vm, field), key);
    constants.name(key, { kind: 'field', field });
  }
}

/**
 * Stands in for the class constructor of a class that a compiler keeps lambdas in, and says whether it has. Its one
 * instance, which is the target of those lambdas, is then a singleton that any node can make without running code.
 */
export function presetLambdaTarget(vm: Vm, type: Type): boolean {
  const { definition, classConstructor } = type;
  if (!definition || !isCompilerCache(definition) || type.instanceFields.length > 0) return false;
  const field = vm.system.statics(type).instanceFields.find((each) => each.type === type);
  if (!field || classConstructor?.definition?.codeSize !== INSTANCE_CONSTRUCTOR_BYTES) return false;
  vm.memory.setPointer(addressOfStatic(vm, field), vm.constants.singleton(type));
  return true;
}

/** Once a class's constructor has run. */
export function nameStatics(vm: Vm, type: Type): void {
  if (!type.definition || !hasNamedStatics(type.definition)) return;
  // The default scheduler has taken the id 1 on every node. Each has a series of its own for the rest.
  if (type.is('System.Threading.Tasks.TaskScheduler'))
    vm.memory.setWord(
      addressOfStatic(vm, fieldNamed(type, 's_taskSchedulerIdCounter')),
      vm.cluster.self * SCHEDULER_IDS + 1,
    );
  for (const field of vm.system.statics(type).instanceFields) {
    if (!(field.definition.flags & FieldFlags.initOnly) || !field.type.isReference) continue;
    const object = vm.memory.pointer(addressOfStatic(vm, field));
    if (object !== 0 && vm.tables.typeOf(object) !== vm.system.string)
      vm.constants.name(object, { kind: 'field', field });
  }
}

/** Compiled code has just stored the delegate for a lambda or a method group in the compiler's field for it. */
export function nameCachedDelegate(vm: Vm, fieldInfo: number): void {
  const { objects, memory, tables, compiler, constants } = vm;
  const field = vm.fieldIds.at(objects.get(fieldInfo, 'm_fieldHandle'));
  const delegate = memory.pointer(addressOfStatic(vm, field));
  if (delegate === 0 || tables.typeOf(delegate) !== field.type) return;
  const openSlot = objects.get(delegate, '_methodPtrAux');
  const method = compiler.table.methodAt(openSlot || objects.get(delegate, '_methodPtr'));
  const target = objects.get(delegate, '_target');
  const hasOwnTarget = (memory.formOf(target) & Form.constant) !== 0 && tables.typeOf(target) === field.owner;
  if (method?.definition && (openSlot === 0 ? hasOwnTarget : method.isStatic))
    constants.name(delegate, { kind: 'delegate', field, method });
}
