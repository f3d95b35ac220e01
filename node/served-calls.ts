// Runs an operation on a queue, channel or writer at that object's home: see `src/rewrite/served-methods.ts`.
//
// Each operation counts as a use of the object by its node, so the object moves to the node that uses it most. The home's
// threads count theirs in the object's header.

import { il } from '../src/ir/assembler.ts';
import { int32, load, operate } from '../src/ir/expressions.ts';
import { helperMethod } from '../src/ir/helpers.ts';
import { type Service, serviceOf } from '../src/rewrite/served-methods.ts';
import { dispatchCode, isShippable, stubCode } from '../src/rewrite/stubs.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { code, expand, type Implementation } from '../src/runtime/implementations.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Migration } from '../src/sharing/migration.ts';
import { fieldNamed } from '../src/types/binding.ts';
import type { Method } from '../src/types/members.ts';
import { Form, Header } from '../src/types/object-layout.ts';
import { CallFrame, type WireArgument, type WireResults } from './call-frames.ts';
import type { ParcelContext, Unpacker } from './heap/parcels.ts';
import type { Answer, Procedure, Procedures } from './procedures.ts';
import { HERE, ownBody } from './shipping.ts';
import type { TrafficProfile } from './traffic-profile.ts';

type Request = readonly [method: string, caller: number, args: WireArgument[]];

const OPERATE: Procedure<Request, WireResults> = 'operate';

/** Work that makes many calls is taken to the origin, so a queue that the origin uses at all is best kept there too. */
const USES_PER_CALL_FROM_ORIGIN = 32;

export class ServedCalls {
  callsServed = 0;
  lastServedMs = Number.NEGATIVE_INFINITY;
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly procedures: Procedures;
  private readonly migration: Migration;
  private readonly profile: TrafficProfile;

  constructor(context: ParcelContext, procedures: Procedures, migration: Migration, profile: TrafficProfile) {
    this.profile = profile;
    this.vm = context.vm;
    this.context = context;
    this.procedures = procedures;
    this.migration = migration;
    procedures.define(OPERATE, (request, unpacker) => this.serve(request, unpacker));
  }

  implementationOf(method: Method): Implementation | undefined {
    const service = serviceOf(method);
    if (!service || !isShippable(method)) return undefined;
    const { environment, system } = this.vm;
    const own = ownBody(this.vm, method);
    const send = environment.define(
      own.thunk('send', system.void, [system.int32, system.nativeInt]),
      (_, node: number, frame: number) => this.ship(node, method, service, frame),
    );
    const stub = environment.define(
      own.thunk('stub', own.signature.returnType, [system.int32, ...own.argumentTypes]),
      code(() => stubCode(own, send)),
    );
    return code(() => dispatchCode(own, stub, this.chooserFor(method, service)));
  }

  private chooserFor(method: Method, { subject }: Service): Method {
    const { environment, system } = this.vm;
    const noteUse = environment.define(
      method.thunk('noteUse', system.void, [system.object]),
      expand((builder, [object]) => {
        const address = builder.atom(builder.expressionOf(object));
        const uses = builder.capture(load('u8', address, Header.used));
        builder.store('u8', address, Header.used, operate('i32.add', uses, operate('i32.lt_u', uses, int32(255))));
        return undefined;
      }),
    );
    const choose = environment.define(
      method.thunk('chooseHome', system.int32, [system.object]),
      code(
        () => il`
          ldarg 0  call ${helperMethod(system, 'isAway')}  brtrue away  ldarg 0  call ${noteUse}  ldc.i4 ${HERE}  ret
          away: ldarg 0  call ${helperMethod(system, 'homeOf')}  ret`,
      ),
    );
    if (!subject) return choose;
    return environment.define(
      method.thunk('chooseSubjectHome', system.int32, [method.owner]),
      code(() => il`ldarg 0  ldfld ${fieldNamed(method.owner, subject)}  call ${choose}  ret`),
    );
  }

  private ship(node: number, method: Method, { mayBlock }: Service, address: number): Steps {
    const { context, vm } = this;
    const frame = new CallFrame(context, ownBody(vm, method), address);
    if (mayBlock) vm.scheduler.onSync(vm.scheduler.current);
    const steps = this.procedures.call(
      node,
      OPERATE,
      (packer): Request => [context.names.keyOf(method), vm.cluster.self, frame.packArguments(packer)],
      (results, unpacker) => frame.unpackResults(results, unpacker),
      { isBrief: !mayBlock },
    );
    return this.profile.waiting(method.owner, 'queue', steps);
  }

  private *serve([key, caller, args]: Request, unpacker: Unpacker): Steps<Answer<WireResults>> {
    const { context, vm } = this;
    const { memory } = vm;
    const method = context.names.methodAt(key);
    const frame = CallFrame.open(context, ownBody(vm, method), args, unpacker);
    const field = serviceOf(method)?.subject;
    const receiver = memory.pointer(memory.pointer(frame.address));
    if (field) yield* vm.openObject(receiver, Form.unreadable);
    const subject = field ? vm.objects.get(receiver, field) : receiver;
    const ownUses = memory.bytes[subject + Header.used];
    this.lastServedMs = performance.now();
    const exception = yield* frame.run();
    memory.bytes[subject + Header.used] = 0;
    this.callsServed++;
    const unit = context.objects.lookUp(subject)?.anchor;
    if (unit?.isHome && ownUses > 0) this.migration.noteUses([unit], vm.cluster.self, ownUses);
    if (unit?.isHome) this.migration.noteUses([unit], caller, caller === ORIGIN ? USES_PER_CALL_FROM_ORIGIN : 1);
    return {
      exception,
      write: (packer) => {
        // The row tells the caller where it has gone.
        if (unit && !unit.isHome) packer.stub(subject);
        return frame.packResults(packer);
      },
    };
  }
}
