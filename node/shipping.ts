// Calls that run on another node: those on objects with the `call` policy, remote allocations, and delegates to code
// that only one node has.

import { il, loadArguments } from '../src/ir/assembler.ts';
import { helperMethod } from '../src/ir/helpers.ts';
import type { Site } from '../src/ir/nodes.ts';
import { synthesizedCode } from '../src/ir/thunks.ts';
import { constructionCode, dispatchCode, fixedVenueOf, isShippable, stubCode } from '../src/rewrite/stubs.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { code, type Implementation } from '../src/runtime/implementations.ts';
import { call, type Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { unsupported } from '../src/types/errors.ts';
import type { Method } from '../src/types/members.ts';
import type { Type } from '../src/types/type.ts';
import { CallFrame, skeletonOf, type WireArgument, type WireResults } from './call-frames.ts';
import type { ParcelContext, Unpacker } from './heap/parcels.ts';
import { isNameable } from './heap/wire-names.ts';
import type { Answer, Procedure, Procedures } from './procedures.ts';
import type { Settings } from './settings.ts';
import type { Placement } from './work/placement.ts';

/**
 * What to run: a method's own body, a constructor with its allocation, or the function in one of that node's slots.
 * The origin is asked to `spread` a call that must run everywhere, and each node then gets it as a `setting`.
 */
type Role = 'own' | 'construct' | 'spread' | 'setting';
type Target = readonly [role: Role, key: string] | readonly [role: 'slot', slot: number];

/** With `Marshal.GetLastPInvokeError`, if the call has set it. */
type Reply = readonly [results: WireResults, invokeError: number];

const INVOKE: Procedure<readonly [Target, WireArgument[]], Reply> = 'invoke';

/** In place of a node, for a call that runs where it is made. */
export const HERE = -1;

/** The method's own IL, without its stub. */
export function ownBody({ environment }: Vm, method: Method): Method {
  const { returnType } = method.signature;
  const locked = synthesizedCode(method);
  if (!locked) return method.thunk('unlocked', returnType, method.argumentTypes);
  return environment.define(
    method.thunk('locked', returnType, method.argumentTypes),
    code(() => locked),
  );
}

export class Shipping {
  callsServed = 0;
  objectsAllocatedForPeers = 0;
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly procedures: Procedures;
  private readonly placement: Placement;
  private readonly settings: Settings;
  /** Stand-ins for other nodes' run-time code, and the keys that they came with. */
  private readonly foreignCode = new Map<string, Method>();
  private readonly foreignKeys = new Map<Method, string>();

  constructor(context: ParcelContext, procedures: Procedures, placement: Placement, settings: Settings) {
    this.vm = context.vm;
    this.context = context;
    this.procedures = procedures;
    this.placement = placement;
    this.settings = settings;
    procedures.define(INVOKE, ([target, args], unpacker) => this.serve(target, args, unpacker));
  }

  /** The stub form of a method, if it has one. */
  implementationOf(method: Method): Implementation | undefined {
    const { owner, definition, name } = method;
    if (!definition || definition.codeSize === 0) return undefined;
    const isCalledAtHome = !method.isStatic && name !== '.ctor' && owner.isReference && this.placement.isCalled(owner);
    const venue = fixedVenueOf(method) ?? (isCalledAtHome ? 'home' : undefined);
    if (!venue || !isShippable(method)) return undefined;
    const role = venue === 'everywhere' ? 'spread' : 'own';
    const own = this.bodyOf(role, method);
    const stub = this.stubFor(own, [role, this.context.names.keyOf(method)]);
    const chooser = venue === 'home' ? this.homeChooser() : this.chooser(method, () => ORIGIN);
    return code(() => dispatchCode(own, stub, chooser));
  }

  factoryFor(method: Method, site: Site): Method | undefined {
    const { owner, signature } = method;
    const choice =
      site.method.definition && !owner.isValueType ? this.placement.allocationAt(owner, site.method) : 'local';
    if (choice === 'local' || !isShippable(method)) return undefined;
    const own = this.construction(method);
    const stub = this.stubFor(own, ['construct', this.context.names.keyOf(method)]);
    const factory = method.thunk(`${choice}Factory`, owner, signature.parameters);
    return this.vm.environment.define(
      factory,
      code(() =>
        dispatchCode(
          own,
          stub,
          this.chooser(factory, () => this.placement.placeObject(owner, choice)),
        ),
      ),
    );
  }

  keyOfCode(method: Method): string {
    const { names, vm } = this.context;
    if (isNameable(method)) return names.keyOf(method);
    const types = [method.signature.returnType, ...method.argumentTypes].map((type) =>
      names.keyOf(type.isReference ? vm.system.object : type),
    );
    return (
      this.foreignKeys.get(method) ?? `@${JSON.stringify([vm.cluster.self, vm.compiler.table.slotOf(method), types])}`
    );
  }

  codeAt(key: string): Method {
    const { names, vm } = this.context;
    if (!key.startsWith('@')) return names.methodAt(key);
    const [node, slot, types]: [number, number, string[]] = JSON.parse(key.slice(1));
    if (node === vm.cluster.self) return vm.compiler.table.methodAt(slot) as Method;
    return this.foreignCode.getOrInsertComputed(key, () => {
      const [returnType, ...parameters] = types.map((type) => names.typeAt(type));
      const method = vm.system.string.syntheticMethod(`code ${slot} of node ${node}`, {
        hasThis: false,
        returnType,
        parameters,
      });
      this.foreignKeys.set(method, key);
      const refuse = (): never => {
        throw unsupported('calling code that another node made at run time with pointers or by-reference-like structs');
      };
      const forward = (): Implementation =>
        code(
          () =>
            il`ldc.i4 ${node}  ${loadArguments(0, parameters.length)}  call ${this.stubFor(method, ['slot', slot])}  ret`,
        );
      return vm.environment.define(method, isShippable(method) ? forward() : refuse);
    });
  }

  private bodyOf(role: Role, method: Method): Method {
    if (role === 'construct') return this.construction(method);
    return role === 'spread' ? this.spreading(method) : ownBody(this.vm, method);
  }

  private construction(method: Method): Method {
    return this.vm.environment.define(
      method.thunk('construct', method.owner, method.signature.parameters),
      code(() => constructionCode(method)),
    );
  }

  private chooser(user: Method, choose: () => number): Method {
    const { environment, system, cluster } = this.vm;
    return environment.define(user.thunk('choose', system.int32, []), () => {
      const node = choose();
      return node === cluster.self ? HERE : node;
    });
  }

  /** What the origin runs for a method that must run everywhere. */
  private spreading(method: Method): Method {
    const { environment, system } = this.vm;
    const own = ownBody(this.vm, method);
    const target = ['setting', this.context.names.keyOf(method)] as const;
    const send = environment.define(
      own.thunk('sendToAll', system.void, [system.int32, system.nativeInt]),
      (_, _node: number, frame: number) =>
        this.settings.spread(own, frame, (node, address) => this.ship(node, own, target, address)),
    );
    const stub = environment.define(
      own.thunk('stubForAll', own.signature.returnType, [system.int32, ...own.argumentTypes]),
      code(() => stubCode(own, send)),
    );
    return environment.define(
      method.thunk('spread', own.signature.returnType, own.argumentTypes),
      code(() => il`ldc.i4 ${ORIGIN}  ${loadArguments(0, own.argumentTypes.length)}  call ${stub}  ret`),
    );
  }

  private homeChooser(): Method {
    const { environment, system } = this.vm;
    const method = system.string.syntheticMethod('choose home', {
      hasThis: false,
      returnType: system.int32,
      parameters: [system.object],
    });
    const [isAway, homeOf] = [helperMethod(system, 'isAway'), helperMethod(system, 'homeOf')];
    return environment.define(
      method,
      code(() => il`ldarg 0  call ${isAway}  brtrue away  ldc.i4 ${HERE}  ret  away: ldarg 0  call ${homeOf}  ret`),
    );
  }

  private stubFor(method: Method, target: Target): Method {
    const { environment, system } = this.vm;
    const send = environment.define(
      method.thunk('send', system.void, [system.int32, system.nativeInt]),
      (_, node: number, frame: number) => this.ship(node, method, target, frame),
    );
    const parameters: Type[] = [system.int32, ...method.argumentTypes];
    return environment.define(
      method.thunk('stub', method.signature.returnType, parameters),
      code(() => stubCode(method, send)),
    );
  }

  private ship(node: number, method: Method, target: Target, address: number): Steps<unknown> {
    if (node === this.vm.cluster.self) return call(skeletonOf(this.vm, method), address);
    const frame = new CallFrame(this.context, method, address);
    return this.procedures.call(
      node,
      INVOKE,
      (packer) => [target, frame.packArguments(packer)] as const,
      ([results, invokeError], unpacker) => {
        if (invokeError !== 0) this.vm.scheduler.current.lastInvokeError = invokeError;
        frame.unpackResults(results, unpacker);
      },
    );
  }

  private *serve(target: Target, args: readonly WireArgument[], unpacker: Unpacker): Steps<Answer<Reply>> {
    // It was meant for a node that has left.
    if (target[0] === 'setting' && this.vm.cluster.self === ORIGIN) return { write: () => [[], 0] };
    const method =
      target[0] === 'slot'
        ? (this.vm.compiler.table.methodAt(target[1]) as Method)
        : this.bodyOf(target[0], this.context.names.methodAt(target[1]));
    if (target[0] === 'construct') this.objectsAllocatedForPeers++;
    else this.callsServed++;
    const frame = CallFrame.open(this.context, method, args, unpacker);
    const server = this.vm.scheduler.current;
    server.lastInvokeError = 0;
    if (!method.assembly.isFramework || target[0] === 'slot') this.procedures.searchAtCaller();
    return { exception: yield* frame.run(), write: (packer) => [frame.packResults(packer), server.lastInvokeError] };
  }
}
