// Finds the method of the program's own that a work item or a loop will run, behind the library's wrappers.

import { isOwnCode } from '../../src/jit/compiler.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { canCast } from '../../src/types/casting.ts';
import type { Method } from '../../src/types/members.ts';
import { Form, Header } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { contentShapeOf } from '../heap/shapes.ts';

const MAX_OBJECTS_SEARCHED = 64;
/** These lead away from the work: to whoever waits for it, or queued it. */
const DEAD_ENDS = [
  'System.Threading.Thread',
  'System.Threading.ExecutionContext',
  'System.Threading.Tasks.TaskReplicator',
];

const CALLBACK = /^System\.Threading\.QueueUserWorkItemCallback(DefaultContext)?`1$/;

function stateFieldOf(type: Type): string | undefined {
  if (CALLBACK.test(type.definition?.fullName ?? '') && type.typeArguments[0] === type.system.object) return '_state';
  for (let base: Type | undefined = type; base; base = base.base)
    if (base.is('System.Threading.Channels.AsyncOperation')) return '_continuationState';
  return undefined;
}

function methodCalled(type: Type, name: string): Method | undefined {
  const definition = type.definition?.methodsNamed(name)[0];
  return definition && type.methodOf(definition);
}

interface ClassFacts {
  /** What an instance runs, if its class says: an `async` method's `MoveNext`, or an F# closure's `Invoke`. */
  readonly body: Method | undefined;
  readonly isStateMachine: boolean;
  readonly isTask: boolean;
  /** For a queued callback whose state may be any object: the field that holds that. */
  readonly stateField: string | undefined;
  /** Where to look further. */
  readonly offsets: readonly number[];
}

export class Bodies {
  private readonly vm: Vm;
  private readonly facts = new Map<Type, ClassFacts>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  factsOf(object: number): ClassFacts {
    const type = this.vm.tables.typeOf(object);
    return this.facts.get(type) ?? this.facts.getOrInsert(type, this.examine(type));
  }

  /** The box of the `async` method that the item resumes, or 0. A channel queues an item with one as its state. */
  stateMachineOf(item: number): number {
    const { memory, objects } = this.vm;
    const { isStateMachine, stateField } = this.factsOf(item);
    if (isStateMachine) return item;
    const state = stateField && !(memory.formOf(item) & Form.unreadable) ? objects.get(item, stateField) : 0;
    return state !== 0 && this.factsOf(state).isStateMachine ? state : 0;
  }

  /** The assembly whose code a task runs first. */
  starterOf(item: number): string | undefined {
    const { memory, objects } = this.vm;
    const { isTask, isStateMachine } = this.factsOf(item);
    const action =
      isTask && !isStateMachine && !(memory.formOf(item) & Form.unreadable) && objects.get(item, 'm_action');
    return action ? this.methodOfDelegate(action)?.assembly.name : undefined;
  }

  methodOfDelegate(delegate: number): Method | undefined {
    const { objects, compiler } = this.vm;
    let method = compiler.table.methodAt(objects.get(delegate, '_methodPtrAux') || objects.get(delegate, '_methodPtr'));
    while (method?.wrapped) method = method.wrapped;
    return method;
  }

  /** It looks only at what this node can read without waiting. If it finds none, it gives the library's outermost. */
  find(start: number): Method | undefined {
    const { memory, tables, objects } = this.vm;
    const frontier = [start];
    let outermost: Method | undefined;
    for (let index = 0; index < frontier.length && index < MAX_OBJECTS_SEARCHED; index++) {
      const object = frontier[index];
      if (object === 0) continue;
      const { isDelegate } = tables.typeOf(object);
      const { body, isTask, isStateMachine, offsets } = this.factsOf(object);
      const method = isDelegate ? this.methodOfDelegate(object) : body;
      if (method && isOwnCode(method)) return method;
      outermost ??= method;
      if (memory.formOf(object) & Form.unreadable) continue;
      if (isDelegate) frontier.push(objects.get(object, '_target'));
      else if (isTask && !isStateMachine) {
        if (index === 0) frontier.push(objects.get(object, 'm_action'), objects.get(object, 'm_stateObject'));
      } else {
        for (const offset of offsets) {
          const next = memory.pointer(object + offset);
          if (next !== 0 && !frontier.includes(next)) frontier.push(next);
        }
      }
    }
    return outermost;
  }

  private examine(type: Type): ClassFacts {
    const { system } = this.vm;
    const isStateMachine = canCast(type, system.core('System.Runtime.CompilerServices.IAsyncStateMachineBox'));
    const machine = isStateMachine ? type.typeArguments.at(-1) : undefined;
    const isClosure = type.base?.definition?.namespace === 'Microsoft.FSharp.Core';
    const isOpaque = !type.definition || type === system.string || DEAD_ENDS.some((name) => type.is(name));
    const references = isOpaque ? [] : contentShapeOf(type).special.filter(({ kind }) => kind === 'reference');
    return {
      body: machine ? methodCalled(machine, 'MoveNext') : isClosure ? methodCalled(type, 'Invoke') : undefined,
      isStateMachine,
      isTask: canCast(type, system.core('System.Threading.Tasks.Task')),
      stateField: stateFieldOf(type),
      offsets: references.map(({ offset }) => Header.size + offset),
    };
  }
}
