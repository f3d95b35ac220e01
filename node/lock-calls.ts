// Runs a method that is all one `lock` on the node that has the lock's token, when `sharing/lock-users.ts` prefers that.

import { il, type MethodCode } from '../src/ir/assembler.ts';
import { loadIn } from '../src/ir/expressions.ts';
import { declaredCode } from '../src/ir/import/bodies.ts';
import { scalar } from '../src/ir/import/values.ts';
import { isOwnCode } from '../src/jit/compiler.ts';
import { ImplementationFlags } from '../src/metadata/flags.ts';
import type { Instruction } from '../src/metadata/il-body.ts';
import { lockOf, withDetour } from '../src/rewrite/locked-methods.ts';
import { isPlainValue, stubCode } from '../src/rewrite/stubs.ts';
import { hasActiveFilter } from '../src/runtime/exceptions.ts';
import { code, expand, type Implementation } from '../src/runtime/implementations.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { LockUsers } from '../src/sharing/lock-users.ts';
import type { Locks } from '../src/sharing/locks.ts';
import type { Method } from '../src/types/members.ts';
import { Header } from '../src/types/object-layout.ts';
import { CallFrame, type WireArgument, type WireResults } from './call-frames.ts';
import type { ParcelContext, Unpacker } from './heap/parcels.ts';
import type { HeapUnit } from './heap/shared-objects.ts';
import { isNameable } from './heap/wire-names.ts';
import type { Answer, Procedure, Procedures } from './procedures.ts';
import type { TrafficProfile } from './traffic-profile.ts';
import type { Placement } from './work/placement.ts';

/** A call follows a token that has moved on for this many nodes, and then fetches it. */
const MAX_HOPS = 3;

type Request = [method: string, lock: number, caller: number, args: WireArgument[]];
type Reply = [results: WireResults, holder: number, wasUnused: boolean];

const LOCKED: Procedure<Request, Reply> = 'locked';

export class LockCalls {
  callsServed = 0;
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly procedures: Procedures;
  private readonly locks: Locks;
  private readonly placement: Placement;
  private readonly profile: TrafficProfile;
  private readonly users: LockUsers;
  private test: Method | undefined;

  constructor(
    context: ParcelContext,
    procedures: Procedures,
    locks: Locks,
    placement: Placement,
    profile: TrafficProfile,
  ) {
    this.profile = profile;
    this.placement = placement;
    this.vm = context.vm;
    this.context = context;
    this.procedures = procedures;
    this.locks = locks;
    this.users = new LockUsers(locks);
    procedures.define(LOCKED, (request, unpacker) => this.serve(request, unpacker));
  }

  implementationOf(method: Method): Implementation | undefined {
    const found = method.definition && isOwnCode(method) ? this.examine(method) : undefined;
    if (!found || this.placement.policyOf(method.owner)) return undefined;
    this.test ??= this.defineTest();
    const detour = [this.test, this.stubFor(method)] as const;
    return code(() => withDetour(method, found.own, found.loadLock, detour));
  }

  private examine(method: Method): { own: MethodCode; loadLock: readonly Instruction[] } | undefined {
    try {
      const body = method.definition?.body;
      const loadLock = body && !method.name.startsWith('.') ? lockOf(method, body) : undefined;
      if (!loadLock || !isNameable(method) || method.hasImplementationFlag(ImplementationFlags.synchronized))
        return undefined;
      if (![method.signature.returnType, ...method.argumentTypes].every(isPlainValue)) return undefined;
      const own = declaredCode(method) as MethodCode;
      return this.vm.environment.faultsOf(method, own).length === 0 ? { own, loadLock } : undefined;
    } catch {
      // The importer will report what is wrong with it.
      return undefined;
    }
  }

  /** A lock that can be taken quickly costs one load. */
  private defineTest(): Method {
    const { environment, system } = this.vm;
    const define = (name: string, implementation: Implementation): Method =>
      environment.define(
        system.string.syntheticMethod(name, { hasThis: false, returnType: system.int32, parameters: [system.object] }),
        implementation,
      );
    const isSlow = define(
      'lock is slow',
      expand((builder, [object]) => scalar(loadIn('form', 'u8', builder.expressionOf(object), Header.lock))),
    );
    const isWanted = define('call is wanted', (_, object: number) => this.shouldCall(object));
    return define(
      'lock is elsewhere',
      code(
        () => il`
          ldarg 0  brfalse here  ldarg 0  call ${isSlow}  brfalse here  ldarg 0  call ${isWanted}  ret
          here: ldc.i4 0  ret`,
      ),
    );
  }

  private stubFor(method: Method): Method {
    const { environment, system } = this.vm;
    const send = environment.define(
      method.thunk('sendToLock', system.void, [system.object, system.nativeInt]),
      (_, lock: number, frame: number) => this.ship(method, this.unitOf(lock) as HeapUnit, frame),
    );
    return environment.define(
      method.thunk('lockStub', method.signature.returnType, [system.object, ...method.argumentTypes]),
      code(() => stubCode(method, send)),
    );
  }

  private unitOf(object: number): HeapUnit | undefined {
    return this.context.objects.lookUp(object)?.anchor;
  }

  private shouldCall(object: number): boolean {
    const { vm } = this;
    const unit = this.unitOf(object);
    if (!unit || this.locks.guessHolder(unit) === vm.cluster.self) return false;
    const thread = vm.scheduler.current;
    // A filter may ask what locks its thread holds.
    if (thread.borrowedLocks || vm.monitors.heldBy(thread.id).length > 0 || hasActiveFilter(vm)) return false;
    return this.procedures.depthOf(thread) < MAX_HOPS && this.users.prefersCall(unit, performance.now());
  }

  private *ship(method: Method, unit: HeapUnit, address: number): Steps {
    const { context, vm, locks } = this;
    const frame = new CallFrame(context, method, address);
    const thread = vm.scheduler.current;
    const key = context.names.keyOf(method);
    thread.awaitsSharedLock = true;
    const steps = this.procedures.call(
      locks.guessHolder(unit),
      LOCKED,
      (packer): Request => [key, packer.reference(unit.object.address), vm.cluster.self, frame.packArguments(packer)],
      ([results, holder, wasUnused]: Reply, unpacker) => {
        thread.awaitsSharedLock = false;
        frame.unpackResults(results, unpacker);
        this.users.noteReturn(unit, holder, wasUnused, performance.now());
      },
      { repeatsFrame: true },
    );
    yield* this.profile.waiting(unit.object.type, 'lock', steps);
  }

  private *serve([key, row, caller, args]: Request, unpacker: Unpacker): Steps<Answer<Reply>> {
    const { context, vm, locks } = this;
    const unit = this.unitOf(unpacker.reference(row)) as HeapUnit;
    const wasUnused = this.users.isUnusedExceptBy(caller, unit, vm.scheduler.activeCount - 1, performance.now());
    const frame = CallFrame.open(context, context.names.methodAt(key), args, unpacker);
    this.callsServed++;
    this.procedures.searchAtCaller();
    const exception = yield* frame.run();
    this.users.noteServed(caller, unit);
    vm.monitors.countNextUse(unit.object.address);
    return { exception, write: (packer): Reply => [frame.packResults(packer), locks.guessHolder(unit), wasUnused] };
  }
}
