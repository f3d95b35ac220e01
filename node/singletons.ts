// What the cluster has one of although each node has an object for it: a class's statics, and the lock of a literal
// or `Type` object.

import type { StaticsGrant } from '../src/protocol/head-messages.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Releases } from '../src/sharing/releases.ts';
import { StaticsClaims } from '../src/sharing/statics-claims.ts';
import type { Claim } from '../src/types/initialization.ts';
import { typeName } from '../src/types/names.ts';
import type { Type } from '../src/types/type.ts';
import type { ParcelContext } from './heap/parcels.ts';
import type { Mesh } from './mesh.ts';
import type { Answer, Procedure, Procedures } from './procedures.ts';
import type { Placement } from './work/placement.ts';

/** Each is given a class's key or a named object's row, and the last two answer with a row. */
const INITIALIZE: Procedure<string> = 'initialize';
const STATICS: Procedure<string, number> = 'statics';
const STAND_IN: Procedure<number, number> = 'standIn';

export class Singletons {
  /** The classes whose constructors this node was granted. */
  readonly granted: string[] = [];
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly mesh: Mesh;
  private readonly procedures: Procedures;
  private readonly placement: Placement;
  /** The classes that the partitioner has been asked about, here or on a node that then sent the work here. */
  private readonly placed = new Set<Type>();
  private readonly claims: StaticsClaims;
  private readonly standIns = new Map<number, number>();

  constructor(context: ParcelContext, mesh: Mesh, procedures: Procedures, placement: Placement, releases: Releases) {
    this.vm = context.vm;
    this.context = context;
    this.mesh = mesh;
    this.procedures = procedures;
    this.placement = placement;
    this.claims = new StaticsClaims(releases, {
      claim: (type, thread, answer) => mesh.askHead({ kind: 'claimStatics', type, thread }, answer),
      finish: (type) => mesh.tellHead({ kind: 'finishStatics', type }),
    });
    procedures.define(INITIALIZE, (key) => this.initializeForPeer(context.names.typeAt(key)));
    procedures.define(STATICS, (key) => this.describeStatics(context.names.typeAt(key)));
    procedures.define(STAND_IN, (row, unpacker) => this.describeStandIn(unpacker.reference(row)));
  }

  get hasEstate(): boolean {
    return this.claims.held.length > 0;
  }

  /** A node that has initialised a class knows its statics and its failure, and can answer for them from then on. */
  *bequeath(heir: number): Steps {
    for (const { held } = this.claims; held.length > 0; held.shift()) yield* this.initializeOn(heir, held[0]);
  }

  *claim(type: Type): Steps<Claim<number>> {
    const { vm, mesh, procedures } = this;
    const key = this.context.names.keyOf(type);
    const isPlaceable = !this.placed.has(type) && !type.assembly.isFramework;
    this.placed.add(type);
    const wanted = isPlaceable ? this.placement.place('static', type) : undefined;
    if (wanted !== undefined && wanted !== mesh.self) yield* this.initializeOn(wanted, key);

    const thread = vm.scheduler.current.id;
    const { state, node } = yield* vm.scheduler.waitUntil<StaticsGrant>('block', (done) =>
      this.claims.claim(key, thread, done),
    );
    if (state === 'granted') {
      this.granted.push(typeName(type));
      return { kind: state };
    }
    // Opening the answer makes this node's statics object a stub of the real one.
    const failure =
      node === mesh.self
        ? vm.classConstructors.failureOf(type)
        : yield* procedures.call(
            node,
            STATICS,
            () => key,
            (row, unpacker) => unpacker.reference(row),
          );
    return state === 'finished' ? { kind: state, outcome: failure } : { kind: state };
  }

  finish(type: Type): Steps {
    const key = this.context.names.keyOf(type);
    return this.vm.scheduler.waitUntil<void>('remote', (done) => this.claims.finish(key, done));
  }

  /** The shared object whose lock is taken in place of a named object's. The origin makes it. */
  *standInFor(object: number): Steps<number> {
    const { vm, procedures } = this;
    const known = this.standIns.get(object);
    if (known) return known;
    const standIn =
      this.mesh.self === ORIGIN
        ? vm.objects.create(vm.system.object)
        : yield* procedures.call(
            ORIGIN,
            STAND_IN,
            (packer) => packer.reference(object),
            (row, unpacker) => unpacker.reference(row),
          );
    this.standIns.set(
      object,
      vm.constants.objectFor({}, () => standIn),
    );
    return standIn;
  }

  private initializeOn(node: number, key: string): Steps {
    return this.procedures.call(
      node,
      INITIALIZE,
      () => key,
      () => {},
    );
  }

  private *initializeForPeer(type: Type): Steps<Answer> {
    this.placed.add(type);
    // The caller learns of a failure as any other node does.
    yield* this.vm.classConstructors.attempt(type);
    return {};
  }

  private describeStatics(type: Type): Answer<number> {
    const { constants, system, classConstructors } = this.vm;
    return {
      write: (packer) => {
        packer.reference(constants.statics(system.statics(type)));
        return packer.reference(classConstructors.failureOf(type));
      },
    };
  }

  private *describeStandIn(object: number): Steps<Answer<number>> {
    const standIn = yield* this.standInFor(object);
    return { write: (packer) => packer.reference(standIn) };
  }
}
