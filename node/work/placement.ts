// Asks the run's partitioner, checks its answers, and supplies the defaults.

import { inspect } from 'node:util';
import adaptive from '../../partitioners/adaptive.ts';
import type { ClusterView, Partitioner } from '../../partitioners/partitioner.ts';
import { isBoundToItsNode, isPlumbing, sharingOf } from '../../src/rewrite/class-policy.ts';
import type { Roll } from '../../src/sharing/roll.ts';
import type { Method } from '../../src/types/members.ts';
import { typeName } from '../../src/types/names.ts';
import type { Type } from '../../src/types/type.ts';
import { RunError } from '../errors.ts';
import type { HeapUnit } from '../heap/shared-objects.ts';
import { type LoadedPartitioner, messageOf } from '../partitioner-loader.ts';

type Kind = Parameters<NonNullable<Partitioner['place']>>[0]['kind'];
type Policy = 'copy' | 'call';

const names = new WeakMap<Type, string>();

const nameOf = (type: Type): string => names.getOrInsertComputed(type, typeName);

export class Placement {
  /** The partitioner has named a node for some task, so the default takes none home. */
  hasPlacedTasks = false;
  private readonly source: string;
  private readonly hooks: Partitioner;
  private readonly view: () => ClusterView;
  private readonly roll: Roll;
  private readonly policies = new Map<Type, Policy | undefined>();
  private readonly sites = new Map<string, 'local' | 'remote' | 'dynamic'>();
  private remoteTurn = 0;

  constructor({ source, hooks }: LoadedPartitioner, view: () => ClusterView, roll: Roll) {
    this.source = source;
    this.hooks = hooks;
    this.view = view;
    this.roll = roll;
  }

  /** The default leaves every task unplaced, so it need not be asked. */
  get placesTasks(): boolean {
    return this.hooks.place !== undefined && this.hooks !== adaptive;
  }

  /** Undefined if nobody has chosen one. Such a class is copied, but its locked methods may be called. */
  policyOf(type: Type): Policy | undefined {
    return this.policies.getOrInsertComputed(type, () => {
      if (isBoundToItsNode(type)) return 'call';
      const isOpenToChoice = type.definition && !type.isInterface && type !== type.system.object;
      if (!this.hooks.classPolicy || !isOpenToChoice || sharingOf(type) !== 'copy') return undefined;
      const subject = { name: nameOf(type), assembly: type.assembly.name };
      return this.ask<Policy>('classPolicy', subject.name, ['copy', 'call'], () => this.hooks.classPolicy?.(subject));
    });
  }

  isCalled(type: Type): boolean {
    return this.policyOf(type) === 'call';
  }

  allocationAt(type: Type, inMethod: Method): 'local' | 'remote' | 'dynamic' {
    if (!this.hooks.allocation || sharingOf(type) !== 'copy') return 'local';
    const site = { type: nameOf(type), inType: nameOf(inMethod.owner), inMethod: inMethod.name };
    const choose = (): 'local' | 'remote' | 'dynamic' =>
      this.ask('allocation', site.type, ['local', 'remote', 'dynamic'] as const, () => this.hooks.allocation?.(site)) ??
      'local';
    return this.sites.getOrInsertComputed(JSON.stringify(site), choose);
  }

  venueOfNativeCall(call: Parameters<NonNullable<Partitioner['nativeCall']>>[0]): 'anywhere' | 'origin' | undefined {
    const subject = `${call.entryPoint} in ${call.library}`;
    return this.ask('nativeCall', subject, ['anywhere', 'origin'] as const, () => this.hooks.nativeCall?.(call));
  }

  place(kind: Kind, type: Type): number | undefined {
    if (this.hooks === adaptive && isPlumbing(type)) return undefined;
    const view = this.view();
    const what = { kind, type: nameOf(type) };
    const node = this.askForNode('place', `the ${kind} ${what.type}`, () => this.hooks.place?.(what, view));
    this.hasPlacedTasks ||= kind === 'task' && node !== undefined;
    return node ?? (isPlumbing(type) ? undefined : adaptive.place(what, view));
  }

  /** Left to the default, a `dynamic` site allocates here, and a `remote` one on each other node in turn. */
  placeObject(type: Type, site: 'remote' | 'dynamic'): number {
    const { self, nodes } = this.view();
    const placed = this.place('object', type);
    if (placed !== undefined || site === 'dynamic') return placed ?? self;
    const others = [...nodes.filter(({ id }) => id > self), ...nodes.filter(({ id }) => id < self)];
    return others[this.remoteTurn++ % others.length]?.id ?? self;
  }

  chooseHome({ object, usage, epoch }: HeapUnit): number {
    const view = this.view();
    const subject = {
      type: nameOf(object.type),
      home: view.self,
      usesByNode: this.roll.everyId.map((id) => usage?.byNode[id] ?? 0),
      moves: epoch,
      isChunk: object.units.length > 1,
      lastWrites: { node: usage?.writer ?? view.self, count: usage?.writesInARow ?? 0 },
      ...(usage?.atomicNode !== undefined && { atomics: { node: usage.atomicNode, count: usage.atomics } }),
    };
    const home =
      this.askForNode('migrate', subject.type, () => this.hooks.migrate?.(subject, view)) ?? adaptive.migrate(subject);
    return this.roll.isWorking(home) ? home : view.self;
  }

  /** A node that takes no work just now, or has left, is no mistake. It counts as no answer. */
  private askForNode(hook: string, subject: string, consult: () => unknown): number | undefined {
    const node = this.ask(hook, subject, this.roll.everyId, consult);
    return node !== undefined && this.roll.isWorking(node) ? node : undefined;
  }

  private ask<Answer>(
    hook: string,
    subject: string,
    allowed: readonly Answer[],
    consult: () => unknown,
  ): Answer | undefined {
    let answer: unknown;
    try {
      answer = consult();
    } catch (error) {
      throw new RunError(`the partitioner ${this.source} threw in ${hook}, for ${subject}: ${messageOf(error)}`);
    }
    if (answer === undefined || allowed.includes(answer as Answer)) return answer as Answer | undefined;
    const choices = allowed.map((each) => inspect(each)).join(', ');
    throw new RunError(
      `the partitioner ${this.source} returned ${inspect(answer)} from ${hook}, for ${subject}. It must return ${choices} or undefined.`,
    );
  }
}
