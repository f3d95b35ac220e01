// Calls that change the library's own statics, and so must run once on every node: see src/rewrite/stubs.ts.
//
// The origin makes them all. If nodes may join, it keeps each call, and a newcomer has them repeated, in order, before
// it takes work. A call goes either to the nodes that had caught up when it was kept, or into their catching up.

import { ORIGIN } from '../src/runtime/cluster.ts';
import { HandleKind } from '../src/runtime/handles.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Roll } from '../src/sharing/roll.ts';
import { sizeOf } from '../src/types/layout.ts';
import type { Method } from '../src/types/members.ts';
import { ArrayLayout, Form, REFERENCE_SIZE } from '../src/types/object-layout.ts';
import type { Type } from '../src/types/type.ts';
import type { Answer, Procedure, Procedures } from './procedures.ts';

/** Runs the method on a node, with the arguments of a frame. */
type Invoke = (node: number, frame: number) => Steps<unknown>;

const CATCH_UP: Procedure<number> = 'catchUp';

export class Settings {
  private readonly vm: Vm;
  private readonly procedures: Procedures;
  private readonly roll: Roll;
  private readonly history: { readonly invoke: Invoke; readonly frame: number }[] | undefined;
  private readonly caughtUp = new Set<number>();

  constructor(vm: Vm, procedures: Procedures, roll: Roll, canNodesJoin: boolean) {
    this.vm = vm;
    this.procedures = procedures;
    this.roll = roll;
    this.history = canNodesJoin ? [] : undefined;
    procedures.define(CATCH_UP, (node) => this.repeatFor(node));
  }

  /** On the origin. If the call throws there, it goes no further. */
  *spread(method: Method, frame: number, invoke: Invoke): Steps {
    yield* invoke(ORIGIN, frame);
    if (this.isOnSharedContext(method, frame)) return;
    this.history?.push({ invoke, frame: this.keep(method, frame) });
    const nodes = this.roll.members.filter(
      ({ id, phase }) => id !== ORIGIN && (phase !== 'joining' || this.caughtUp.has(id)),
    );
    for (const { id } of nodes) yield* invoke(id, frame);
  }

  /** On a node that has joined late. */
  catchUp(): Steps {
    return this.procedures.call(
      ORIGIN,
      CATCH_UP,
      () => this.vm.cluster.self,
      () => {},
    );
  }

  /** Each node has a default load context. Any other is one object, so a handler is added to it once. */
  private isOnSharedContext({ owner, isStatic }: Method, frame: number): boolean {
    const { memory } = this.vm;
    if (isStatic || !owner.is('System.Runtime.Loader.AssemblyLoadContext')) return false;
    return (memory.formOf(memory.pointer(memory.pointer(frame))) & Form.constant) === 0;
  }

  private *repeatFor(node: number): Steps<Answer> {
    for (const { invoke, frame } of this.history ?? []) yield* invoke(node, frame);
    this.caughtUp.add(node);
    return {};
  }

  /** A copy of the frame that lasts, and keeps its arguments alive. These methods take no `ref`, and return one word at most. */
  private keep({ argumentTypes }: Method, frame: number): number {
    const { memory, objects, handles, system } = this.vm;
    const allocate = (type: Type, count: number): number => {
      const array = objects.vector(system.vector(type), count);
      handles.allocate(HandleKind.normal, array);
      return array + ArrayLayout.elements;
    };
    const kept = allocate(system.nativeInt, argumentTypes.length + 1);
    memory.setPointer(kept + argumentTypes.length * REFERENCE_SIZE, allocate(system.nativeInt, 1));
    for (const [index, type] of argumentTypes.entries()) {
      const value = allocate(type, 1);
      memory.bytes.set(memory.slice(memory.pointer(frame + index * REFERENCE_SIZE), sizeOf(type)), value);
      memory.setPointer(kept + index * REFERENCE_SIZE, value);
    }
    return kept;
  }
}
