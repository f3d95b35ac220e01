// Runs each class constructor once (ECMA-335 II.10.5.3.3).

import { hasClusterStatics } from '../rewrite/class-policy.ts';
import { type Claim, InitializationTable } from '../types/initialization.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Type } from '../types/type.ts';
import type { Collector, Holder } from './collector.ts';
import { throwObject } from './exceptions.ts';
import { nameStatics, presetLambdaTarget } from './named-statics.ts';
import { call, type Steps, tryCall } from './steps.ts';
import type { Vm } from './vm.ts';

export class ClassConstructors implements Holder {
  private readonly vm: Vm;
  /** Arbitrates the classes that each node initialises for itself. The head does so for the others. */
  private readonly table = new InitializationTable<Type, number>();
  private readonly initialized = new Map<Type, boolean>();
  private readonly failures = new Map<Type, number>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  isInitialized(type: Type): boolean {
    return this.initialized.getOrInsertComputed(type, () => this.needsNothing(type));
  }

  /** Whether it is initialised from the start of every run. */
  needsNothing(type: Type): boolean {
    return !type.classConstructor && !this.isClusterWide(type);
  }

  *initialize(type: Type): Steps {
    yield* this.attempt(type);
    if (this.failures.has(type)) yield* throwObject(this.vm, this.failureOf(type), false);
  }

  /** Like `initialize`, but a failure is only recorded. */
  *attempt(type: Type): Steps {
    const { vm } = this;
    if (!this.isInitialized(type) && !this.failures.has(type)) {
      const isClusterWide = this.isClusterWide(type);
      const claim = isClusterWide ? yield* vm.cluster.claimStatics(type) : yield* this.claimLocally(type);
      if (claim.kind === 'underWay') return;
      const failure = claim.kind === 'finished' ? claim.outcome : yield* this.run(type);
      if (failure !== 0) this.failures.set(type, failure);
      if (claim.kind === 'granted' && isClusterWide) yield* vm.cluster.finishStatics(type);
      else if (claim.kind === 'granted') this.table.finish(type, failure);
      if (vm.cluster.isDistributed && failure === 0) nameStatics(vm, type);
    }
    if (this.failures.has(type)) return;
    this.initialized.set(type, true);
    vm.tables.markInitialized(type);
  }

  /** The `TypeInitializationException`, or 0. */
  failureOf(type: Type): number {
    return this.failures.get(type) ?? 0;
  }

  markRoots(collector: Collector): void {
    for (const failure of this.failures.values()) collector.mark(failure);
  }

  private isClusterWide(type: Type): boolean {
    return this.vm.cluster.isDistributed && hasClusterStatics(type);
  }

  private claimLocally(type: Type): Steps<Claim<number>> {
    const { scheduler } = this.vm;
    return scheduler.waitUntil('block', (answer) => this.table.claim(type, scheduler.current.id, answer));
  }

  /** Returns the `TypeInitializationException`, or 0. */
  private *run(type: Type): Steps<number> {
    const { objects, system } = this.vm;
    const { classConstructor, definition } = type;
    if (this.vm.cluster.isDistributed && presetLambdaTarget(this.vm, type)) return 0;
    const thrown = classConstructor ? (yield* tryCall(classConstructor)).exception : 0;
    if (thrown === 0 || !definition) return 0;
    const exceptionType = system.core('System.TypeInitializationException');
    const failure = objects.create(exceptionType);
    const name = objects.string(definition.enclosing ? definition.name : definition.fullName);
    yield* call(methodNamed(exceptionType, '.ctor(String, Exception)'), failure, name, thrown);
    return failure;
  }
}
