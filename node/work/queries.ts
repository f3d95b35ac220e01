// Decides whether a partition of a PLINQ query is worth lending, and takes a running one off a node that is leaving.
//
// A partition is a chain of enumerators that one task pulls on. To move it, its source pretends to have ended, so the chain
// unwinds between two items. The task then starts another for the same partition, in place of closing it, and that one
// goes on from the next item on another node. This is done only for a chain that keeps its place in the heap, and whose
// result is the same when it is computed in two parts. That leaves out sorting, grouping and floating-point sums.

import { ownIl } from '../../src/corelib/parallel.ts';
import { il, loadArguments, type MethodCode } from '../../src/ir/assembler.ts';
import { int32, loadIn, operate } from '../../src/ir/expressions.ts';
import { helperMethod } from '../../src/ir/helpers.ts';
import { Global } from '../../src/ir/memory-map.ts';
import { throwObject } from '../../src/runtime/exceptions.ts';
import { code, expand, type Implementation } from '../../src/runtime/implementations.ts';
import { captureFrames, sitesOf } from '../../src/runtime/stack-traces.ts';
import { type Steps, tryCall } from '../../src/runtime/steps.ts';
import type { Thread } from '../../src/runtime/thread.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { fieldNamed } from '../../src/types/binding.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import type { Method } from '../../src/types/members.ts';
import type { Type } from '../../src/types/type.ts';
import type { Kind } from './kinds.ts';
import { Query } from './policy.ts';

export const QUERY_ASSEMBLY = 'System.Linq.Parallel';
const SOURCE = /^(Range|\w+IndexRange|ContiguousChunkLazy|(Orderable)?Partitioner)Enumerator$/;
const FILTER = /^(Indexed)?(Select|SelectMany|Where)QueryOperatorEnumerator|^ForAllEnumerator/;
const EXACT_AGGREGATE =
  /^(Inlined|(Long)?Count|\w+MinMax|(Nullable)?(Int|Long)(Sum|Average))AggregationOperatorEnumerator/;
const SPOOLER = /^(StopAndGo|Pipeline|ForAll)SpoolingTask`2$/;

const classOf = ({ owner }: Method): string =>
  owner.assembly.isFramework && owner.assembly.name === QUERY_ASSEMBLY ? (owner.definition?.name ?? '') : '';

export class Queries {
  private readonly vm: Vm;
  private readonly isLeaving: () => boolean;
  /** The threads whose partitions are unwinding. */
  private readonly ending = new WeakSet<Thread>();
  /** The last source of each thread that was found to be in a chain that must run to its end. */
  private readonly refused = new WeakMap<Thread, number>();
  /** The node's running time and its count of objects when the query began, and the verdict so far. */
  private sample = { ranMs: 0, objects: 0, isWorthIt: false };

  constructor(vm: Vm, isLeaving: () => boolean) {
    this.vm = vm;
    this.isLeaving = isLeaving;
  }

  implementationOf(method: Method): Implementation | undefined {
    const className = method.definition ? classOf(method) : '';
    const { name } = method;
    if (name === 'MoveNext' && SOURCE.test(className)) return code(() => this.sourceCode(method));
    if (name === 'MoveNext' && className.startsWith('InlinedAggregation'))
      return code(() => this.aggregateCode(method));
    if (name === 'SpoolingFinally' && SPOOLER.test(className)) return code(() => this.closingCode(method));
    if (name === 'RunSynchronously' && className === 'QueryTask')
      return (_, task: number, scheduler: number) => this.runAsWorker(method, task, scheduler);
    // The second task must keep what the first has put out.
    if (name === 'Init' && className === 'SynchronousChannel`1')
      return code(
        () =>
          il`ldarg 0  ldfld ${fieldNamed(method.owner, '_queue')}  brtrue end  ldarg 0  call ${ownIl(method)}  end: ret`,
      );
    return undefined;
  }

  /** One is being queued. */
  notePartition(): void {
    const { scheduler, memory } = this.vm;
    this.sample = { ranMs: scheduler.ranMs, objects: memory.word(Global.objectsQueried), isWorthIt: false };
  }

  /**
   * A partition cannot be taken home, so it waits until one that runs here has shown how long an item takes. That is
   * the mean since the query began, since a pause for a collection or a later stage takes no items at all.
   */
  mayLend(kind: Kind): boolean {
    const { scheduler, memory } = this.vm;
    const ms = scheduler.ranMs - this.sample.ranMs;
    if (this.sample.isWorthIt) return true;
    scheduler.ticker.hurry(2);
    if (ms < Query.sampleMs) return false;
    const count = (memory.word(Global.objectsQueried) - this.sample.objects) >>> 0;
    this.sample.isWorthIt = ms >= count * Query.leastMsPerObject;
    kind.keptBecause = this.sample.isWorthIt ? undefined : 'data';
    return this.sample.isWorthIt;
  }

  /** The caller runs the last partition. It counts as a worker meanwhile, so the pool leaves the others to be lent. */
  private *runAsWorker(method: Method, task: number, scheduler: number): Steps<number> {
    const leave = this.vm.pool.enlist();
    const { value, exception } = yield* tryCall(ownIl(method), task, scheduler);
    leave();
    if (exception !== 0) yield* throwObject(this.vm, exception, true);
    return value;
  }

  private sourceCode(method: Method): MethodCode {
    const { environment, system } = this.vm;
    const count = environment.define(
      method.thunk('count', system.void, []),
      expand((builder) => {
        const counter = int32(Global.objectsQueried);
        builder.store('i32', counter, 0, operate('i32.add', loadIn('runtime', 'i32', counter), int32(1)), 'runtime');
        return undefined;
      }),
    );
    return il`
      ${method.signature.parameters[0].element.isReference ? ['call', count] : ''}
      ${this.skipUnless(method, (source) => this.shouldEnd(source))}  ldc.i4 0  ret
      usual: ${loadArguments(0, 3)}  call ${ownIl(method)}  ret`;
  }

  /** An aggregate puts out one value and is done. This one will put out another for the rest. */
  private aggregateCode(method: Method): MethodCode {
    return il`
      .local ${method.signature.returnType}
      ${loadArguments(0, 3)}  call ${ownIl(method)}  stloc 0
      ${this.skipUnless(method, () => this.ending.has(this.vm.scheduler.current))}
      ldarg 0  ldc.i4 0  stfld ${fieldNamed(method.owner, '_done')}
      usual: ldloc 0  ret`;
  }

  private closingCode(method: Method): MethodCode {
    const scheduler = this.vm.system.core('System.Threading.Tasks.TaskScheduler');
    const queryTask = method.owner.base?.base as Type;
    return il`
      ${this.skipUnless(method, () => this.ending.delete(this.vm.scheduler.current))}
      ldarg 0  call ${methodNamed(scheduler, 'get_Default')}  call ${methodNamed(queryTask, 'RunAsynchronously')}  pop  ret
      usual: ldarg 0  call ${ownIl(method)}  ret`;
  }

  /** IL that goes to the label `usual` unless the test holds for the receiver. On a node that stays, it is one load. */
  private skipUnless(method: Method, test: (receiver: number) => boolean): (string | Method)[] {
    const { environment, system } = this.vm;
    const ask = environment.define(method.thunk('isEnding', system.int32, [system.object]), (_, receiver: number) =>
      test(receiver),
    );
    return ['call', helperMethod(system, 'isSendingWorkAway'), 'brfalse usual  ldarg 0  call', ask, 'brfalse usual'];
  }

  private shouldEnd(source: number): boolean {
    const thread = this.vm.scheduler.current;
    if (this.ending.has(thread)) return true;
    if (!this.isLeaving() || this.refused.get(thread) === source) return false;
    const classes = sitesOf(captureFrames(this.vm.compiler)).map(({ method }) => classOf(method));
    const end = classes.findIndex((name) => ![SOURCE, FILTER, EXACT_AGGREGATE].some((kind) => kind.test(name)));
    if (SPOOLER.test(classes[end] ?? '')) this.ending.add(thread);
    else this.refused.set(thread, source);
    return this.ending.has(thread);
  }
}
