// What the whole run has one of: files, the environment, wait handles and the states of threads. The origin serves
// them to every node, itself included. Arguments and results are plain data.

import { ManagedError } from '../../types/errors.ts';
import { ORIGIN } from '../cluster.ts';
import { NoGcRegion } from '../no-gc-region.ts';
import { Signal } from '../signal.ts';
import type { Steps } from '../steps.ts';
import type { WaitKind } from '../thread.ts';
import type { Vm } from '../vm.ts';
import { EmittedModules } from './assemblies/emitted-modules.ts';
import { LoadedAssemblies } from './assemblies/loaded-assemblies.ts';
import { Broadcasts } from './broadcasts.ts';
import { createPlatformServices } from './platform.ts';
import { ProcessState } from './process-state.ts';
import { ThreadTable } from './thread-table.ts';
import { WaitHandles, WaitResult } from './wait-handles.ts';

/**
 * Another thread can learn of these through the system, and must then see what the caller wrote before. So each follows
 * a release. Nothing in the program reads the standard streams back.
 */
const OBSERVABLE = new Set<string>([
  'writeFile',
  'closeFile',
  'openFile',
  'lockFile',
  'lockRegion',
  'copyFile',
  'truncateFile',
  'setFileMode',
  'setFileTimes',
  'makeDirectory',
  'removeDirectory',
  'removeFile',
  'renameFile',
  'makeHardLink',
  'makeSymbolicLink',
  'setPathMode',
  'setPathTimes',
  'changeDirectory',
  'setVariable',
  'startChild',
  'signalProcess',
  'bindSocket',
  'listenOnSocket',
  'connectSocket',
  'sendOnSocket',
  'shutDownSocket',
  'closeSocket',
  'abortSocket',
] satisfies ServiceName[]);

function needsRelease({ cluster }: Vm, name: string, [descriptor]: readonly unknown[]): boolean {
  if (!cluster.isDistributed || !OBSERVABLE.has(name)) return false;
  // A release also waits for what has been written behind, which one write to a file need not do for another.
  return name !== 'writeFile' || (descriptor !== 1 && descriptor !== 2 && cluster.shared.hasTwins);
}

/** The console listens for these signals whether or not the program cares. */
const ROUTINE_SIGNALS = ['SIGCHLD', 'SIGCONT', 'SIGWINCH'];

const isInputOrOutput = (name: string, [first]: readonly unknown[]): boolean =>
  name === 'awaitSignal'
    ? !ROUTINE_SIGNALS.includes(first as string)
    : name !== 'waitForHandles' && name !== 'joinThread';

function createServiceTable(vm: Vm, { threadTable, waitHandles, process, broadcasts, emittedModules }: Services) {
  return {
    ...createPlatformServices(process),
    ...process.services,
    ...waitHandles.services,
    ...broadcasts.services,
    ...emittedModules.services,
    freeHandle: (handle: number): void => vm.handles.free(handle),
    adoptThread: (id: number, node: number): void => threadTable.adopt(id, node),
    startThread: (id: number, node: number): boolean => {
      const isStarted = threadTable.start(id, node);
      if (isStarted && threadTable.describe(id).isInterruptPending) vm.services.notify(node, 'interruptHere', id);
      return isStarted;
    },
    endThread: (id: number): void => threadTable.end(id),
    describeThread: (id: number) => threadTable.describe(id),
    setBackground: (id: number, isBackground: boolean): void => threadTable.setBackground(id, isBackground),
    joinThread: (id: number, waiter: number, timeoutMs: number) => waitHandles.join(id, waiter, timeoutMs),
    interruptThread: (id: number): void => {
      const node = threadTable.interrupt(id);
      if (node !== undefined) vm.services.notify(node, 'interruptHere', id);
    },
    /** The text is in JSON, which can carry half of a surrogate pair. */
    isInternedHere: (text: string): boolean => vm.constants.findLiteral(JSON.parse(text)) !== 0,
    // The rest are served by the node that the thread runs on.
    isThreadWaiting: (id: number): boolean => vm.scheduler.threads.get(id)?.waitKind === 'sleep',
    interruptHere: (id: number): void => vm.threads.interrupt(id),
  };
}

type ServiceTable = ReturnType<typeof createServiceTable>;
type ServiceName = keyof ServiceTable;
type ResultOf<Name extends ServiceName> = Awaited<ReturnType<ServiceTable[Name]>>;

export class Services {
  readonly process = new ProcessState();
  readonly threadTable = new ThreadTable();
  readonly waitHandles = new WaitHandles(this.threadTable);
  readonly broadcasts: Broadcasts;
  readonly assemblies: LoadedAssemblies;
  readonly emittedModules: EmittedModules;
  readonly noGcRegion: NoGcRegion;
  /** The calls that wait for something outside the run. */
  pendingIoCount = 0;
  /** Some `SynchronizationContext` of the run has asked to hear of its threads' waits. */
  areWaitsWatched = false;
  readonly tellWaitsWatched: (areWatched: boolean) => void;
  private readonly vm: Vm;
  private readonly table: ServiceTable;

  constructor(vm: Vm) {
    this.vm = vm;
    this.broadcasts = new Broadcasts(vm);
    this.assemblies = new LoadedAssemblies(vm, this.broadcasts);
    this.emittedModules = new EmittedModules(vm, this.broadcasts, this.assemblies);
    this.noGcRegion = new NoGcRegion(vm, this.broadcasts);
    this.tellWaitsWatched = this.broadcasts.channel('waitsWatched', (areWatched: boolean) => {
      this.areWaitsWatched = areWatched;
    });
    this.table = createServiceTable(vm, this);
  }

  /** Runs a service on this node. */
  serve(name: string, args: readonly unknown[], answer: ((result: unknown) => void) | undefined): void {
    if (!Object.hasOwn(this.table, name)) throw new Error(`there is no service named ${name}`);
    const result = (this.table[name as ServiceName] as (...values: unknown[]) => unknown)(...args);
    if (!(result instanceof Promise)) {
      answer?.(result);
      return;
    }
    const count = Number(isInputOrOutput(name, args));
    this.pendingIoCount += count;
    result.then((value) => {
      this.pendingIoCount -= count;
      answer?.(value);
    }, this.vm.crash);
  }

  notify<Name extends ServiceName>(node: number, name: Name, ...args: Parameters<ServiceTable[Name]>): void {
    this.send(node, name, args, undefined);
  }

  /** For the host, which has no thread to block. */
  request<Name extends ServiceName>(
    node: number,
    name: Name,
    ...args: Parameters<ServiceTable[Name]>
  ): Promise<unknown> {
    return new Promise((resolve) => this.send(node, name, args, resolve));
  }

  /** For a service that answers at once. */
  ask<Name extends ServiceName>(
    node: number,
    name: Name,
    ...args: Parameters<ServiceTable[Name]>
  ): Steps<ResultOf<Name>> {
    return this.await('remote', node, name, ...args);
  }

  /**
   * A wait that `Thread.Interrupt` ends. An interrupt that is pending ends it before it can take anything. If the wait
   * has succeeded on the origin by the time that it is cancelled, it counts, and the interrupt stays pending.
   */
  *awaitInterruptibly<Name extends 'waitForHandles' | 'joinThread'>(
    name: Name,
    ...args: Parameters<ServiceTable[Name]>
  ): Steps<number> {
    const { scheduler } = this.vm;
    const thread = scheduler.current;
    const signal = new Signal<number>();
    if (thread.isInterruptPending) yield* scheduler.waitFor(signal, 'sleep');
    this.send(ORIGIN, name, args, (result) => signal.fire(result as number));
    try {
      yield* scheduler.waitFor(signal, 'sleep');
    } catch (interruption) {
      if (!(interruption instanceof ManagedError)) throw interruption;
      this.notify(ORIGIN, 'cancelWait', thread.id);
      yield* scheduler.waitFor(signal, 'remote');
      if (signal.value === WaitResult.failed) throw interruption;
      thread.isInterruptPending = true;
    }
    return signal.value as number;
  }

  *await<Name extends ServiceName>(
    kind: WaitKind,
    node: number,
    name: Name,
    ...args: Parameters<ServiceTable[Name]>
  ): Steps<ResultOf<Name>> {
    const { scheduler } = this.vm;
    const signal = new Signal<ResultOf<Name>>();
    if (needsRelease(this.vm, name, args)) yield* this.vm.release();
    this.send(node, name, args, (result) => signal.fire(result as ResultOf<Name>));
    yield* scheduler.waitFor(signal, kind);
    return signal.value as ResultOf<Name>;
  }

  private send(
    node: number,
    name: string,
    args: readonly unknown[],
    answer: ((result: unknown) => void) | undefined,
  ): void {
    if (node === this.vm.cluster.self) this.serve(name, args, answer);
    else this.vm.cluster.callService(node, name, args, answer);
  }
}
