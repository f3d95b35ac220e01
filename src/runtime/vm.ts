import { addressing, NARROW_MEMORY_SIZE } from '../ir/addressing.ts';
import { ACCESS_MAP, DYNAMIC, Global, GRANULE_SIZE } from '../ir/memory-map.ts';
import { CodeCache } from '../jit/cache/code-cache.ts';
import { Compiler } from '../jit/compiler.ts';
import { ManagedError } from '../types/errors.ts';
import type { Field, Method } from '../types/members.ts';
import { Form } from '../types/object-layout.ts';
import type { TypeSystem } from '../types/type-system.ts';
import { hasFusedMultiplyAdd } from '../wasm/fused-multiply-add.ts';
import { BlockSpace } from './blocks.ts';
import { ClassConstructors } from './class-constructors.ts';
import { countSteadyTimeFrom } from './clocks.ts';
import { type Cluster, ORIGIN } from './cluster.ts';
import { type CodeStore, openCodeStore } from './code-store.ts';
import { Collector } from './collector.ts';
import { Constants } from './constants.ts';
import type { DebugOptions } from './debug-options.ts';
import { Environment } from './environment.ts';
import { Finalizers } from './finalizers.ts';
import { Handles } from './handles.ts';
import { Heap } from './heap.ts';
import { chooseAddressing, heapLimitOf } from './heap-limit.ts';
import { HostCalls } from './host-calls.ts';
import type { ImplementationFinder } from './implementations.ts';
import { createKernel, type Kernel } from './kernel.ts';
import { Memory } from './memory.ts';
import { MethodTables } from './method-tables.ts';
import { Monitors } from './monitors.ts';
import { NativeMemory } from './native-memory.ts';
import { Numbering } from './numbering.ts';
import { Objects } from './objects.ts';
import { findMemoryLimit } from './process/cgroups.ts';
import { MemoryGuard } from './process/memory-guard.ts';
import { Profiler } from './profiler.ts';
import type { Program } from './program.ts';
import { Scheduler } from './scheduler.ts';
import { Services } from './services/services.ts';
import type { Steps } from './steps.ts';
import { ThreadPool } from './thread-pool.ts';
import { Threads } from './threads.ts';

const COLLECTING = '(collecting garbage)';

export interface VmOptions {
  readonly program: Program;
  readonly cluster: Cluster;
  readonly findImplementation: ImplementationFinder;
  readonly debug: DebugOptions;
  /** A wasm trap or an error of the VM's own has ended a thread. */
  crash(error: unknown): void;
}

/** One node's virtual machine: its parts, wired together. */
export class Vm {
  readonly program: Program;
  readonly system: TypeSystem;
  readonly cluster: Cluster;
  readonly crash: (error: unknown) => void;
  readonly memory: Memory;
  /** A method's number is also its `RuntimeMethodHandle`, and a field's its `RuntimeFieldHandle`. */
  readonly methodIds = new Numbering<Method>();
  readonly fieldIds = new Numbering<Field>();
  readonly environment: Environment;
  readonly compiler: Compiler;
  readonly hostCalls = new HostCalls(this);
  readonly kernel: Kernel;
  /** For stacks and the runtime's own data. In narrow memory the heap has its blocks from here too. */
  readonly blocks: BlockSpace;
  readonly native: NativeMemory;
  readonly heap: Heap;
  readonly collector: Collector;
  readonly tables: MethodTables;
  readonly objects: Objects;
  readonly handles: Handles;
  readonly constants = new Constants(this);
  readonly classConstructors = new ClassConstructors(this);
  readonly monitors = new Monitors(this);
  readonly finalizers = new Finalizers(this);
  readonly threads = new Threads(this);
  readonly scheduler: Scheduler;
  readonly pool: ThreadPool;
  readonly services: Services;
  readonly debug: DebugOptions;
  readonly profiler: Profiler | undefined;
  readonly codeStore: CodeStore | undefined;
  private allocations = 0;

  constructor({ program, cluster, findImplementation, debug, crash }: VmOptions) {
    chooseAddressing(program.properties);
    const memory = new Memory();
    this.memory = memory;
    memory.setWord(Global.node, cluster.self);
    countSteadyTimeFrom(cluster.epochMs);
    this.program = program;
    this.system = program.system;
    this.cluster = cluster;
    this.crash = crash;
    this.scheduler = new Scheduler(this);
    this.profiler = program.isProfiled ? new Profiler(this) : undefined;
    this.environment = new Environment(this, findImplementation);
    this.codeStore = debug.dump === undefined ? openCodeStore() : undefined;
    // Whatever changes the code that the compiler writes must be here, since these go into the cache's keys.
    const settings = {
      isDistributed: cluster.isDistributed,
      memorySize: addressing.memorySize,
      isFused: hasFusedMultiplyAdd(),
    };
    this.compiler = new Compiler(memory.wasm, {
      ...settings,
      environment: this.environment,
      cache:
        this.codeStore &&
        new CodeCache({
          store: this.codeStore.store,
          system: this.system,
          compiler: JSON.stringify([this.codeStore.version, settings]),
          isDistributed: cluster.isDistributed,
          isOrigin: cluster.self === ORIGIN,
          entryAssembly: program.entryAssembly,
          environment: this.environment,
          timeless: this.environment.timeless,
          synthetics: this.environment.synthetics,
          receivers: this.environment.receivers,
          isAudited: debug.auditsCache,
        }),
      around: (build) => this.scheduler.discount(() => this.during('(compiling)', build)),
      checksIr: debug.checksIr,
      dump: debug.dump,
      onFirstCompiled: (method) => this.environment.receivers.noteCompiled(method),
      resolve: (link) => this.environment.resolve(link),
    });
    this.kernel = createKernel(this.compiler.table, this.profiler?.watch(this.hostCalls) ?? this.hostCalls);
    const zero = (address: number, size: number): void => this.kernel.fill(address, 0, size);
    this.blocks = new BlockSpace(
      Math.max(DYNAMIC, ACCESS_MAP + addressing.memorySize / GRANULE_SIZE),
      Math.min(addressing.memorySize, NARROW_MEMORY_SIZE),
      zero,
    );
    const heapBlocks = addressing.isWide
      ? new BlockSpace(NARROW_MEMORY_SIZE, addressing.memorySize, zero)
      : this.blocks;
    heapBlocks.takeReserve();
    this.native = new NativeMemory(this.blocks, heapBlocks);
    this.heap = new Heap(memory, heapBlocks, this.kernel);
    const group = findMemoryLimit();
    this.heap.limitBytes = heapLimitOf(program.properties, group);
    this.heap.guard = group && new MemoryGuard(group);
    this.debug = debug;
    this.heap.isStressed = debug.collectEvery > 0;
    this.collector = new Collector(memory, this.heap);
    this.tables = new MethodTables(memory, this.native);
    this.objects = new Objects(this.system, memory, this.heap, this.tables);
    this.handles = new Handles(memory, this.native);
    this.pool = new ThreadPool(this);
    this.services = new Services(this);
    this.collector.holders.push(
      this.scheduler,
      this.constants,
      this.handles,
      this.classConstructors,
      this.monitors,
      this.pool,
      this.finalizers,
    );
  }

  /** Writes out the code that is waiting for the cache. For a node that is about to be killed. */
  saveCode(): void {
    this.codeStore?.store.close();
  }

  /** Does the work, under a name of its own in a profile. */
  private during(label: string, work: () => void): void {
    if (this.profiler) this.profiler.during(label, work);
    else work();
  }

  /** Allocates for compiled code, which is ready for a collection. One runs if it is due, or if memory is full. */
  allocating(allocate: () => number): number {
    const { collectEvery } = this.debug;
    if (this.collector.isDue || (collectEvery > 0 && ++this.allocations % collectEvery === 0)) this.collect(false);
    for (let hasCollected = false; ; hasCollected = true) {
      try {
        return allocate();
      } catch (error) {
        if (!(error instanceof ManagedError) || error.exceptionType !== 'System.OutOfMemoryException') throw error;
        if (hasCollected) {
          this.heap.blocks.giveUpReserve();
          throw error;
        }
        this.collect(true);
      }
    }
  }

  private collect(isFull: boolean): void {
    this.during(COLLECTING, () => (isFull ? this.collector.collect() : this.collector.collectSome()));
    this.heap.blocks.takeReserve();
  }

  /** Makes all of an object readable or writable here, until the thread next yields. */
  *openObject(object: number, bit: number): Steps {
    if (this.memory.formOf(object) & bit)
      yield* this.cluster.shared.open(object, object, this.objects.sizeOf(object), bit);
  }

  /** The same for memory that may or may not be in an object. */
  *openRange(address: number, size: number, bit: number): Steps {
    const object = size > 0 ? this.heap.objectAt(address) : 0;
    if (object !== 0 && this.memory.formOf(object) & bit) yield* this.cluster.shared.open(object, address, size, bit);
    const { libraryHeap } = this.native;
    if (size > 0 && libraryHeap?.open && libraryHeap.holds(address)) yield* libraryHeap.open(address, size, bit);
  }

  /** `GC.Collect`. */
  collectEverywhere(): Steps | undefined {
    if (this.cluster.isDistributed) return this.cluster.collect();
    this.during(COLLECTING, () => this.collector.collect());
    return undefined;
  }

  /** A finalizer runs on the node that made its object. */
  setFinalizable(object: number, isFinalizable: boolean): void {
    if (this.memory.formOf(object) & Form.away) this.cluster.setFinalizableAtHome(object, isFinalizable);
    else if (isFinalizable) this.objects.finalizable.add(object);
    else this.objects.finalizable.delete(object);
  }

  *release(node?: number): Steps {
    if (this.cluster.isDistributed) yield* this.cluster.shared.release(node);
  }

  /** A copy of memory that may be shared. */
  *readBytes(address: number, size: number): Steps<Buffer> {
    yield* this.openRange(address, size, Form.unreadable);
    return Buffer.from(this.memory.slice(address, size));
  }

  *writeBytes(address: number, bytes: Uint8Array): Steps {
    yield* this.openRange(address, bytes.length, Form.unwritable);
    this.memory.bytes.set(bytes, address);
    this.memory.noteWrite(address, bytes.length);
  }
}
