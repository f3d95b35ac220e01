// Runs a task's delegate on another node, while the `Task` stays at home.
//
// The home marks the task as running, and sends its delegate, state and execution context. The other node invokes them
// on a pool worker, and sends back the result or the exception. The library's own code then finishes the task at home.
// So a task's flags and continuations are written by one node, and it costs one message each way.

import { il } from '../../src/ir/assembler.ts';
import type { Collector, Holder } from '../../src/runtime/collector.ts';
import { code } from '../../src/runtime/implementations.ts';
import { call, type Steps, tryCall } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { WaitList, Waits } from '../../src/sharing/waits.ts';
import { fieldNamed } from '../../src/types/binding.ts';
import { offsetOf, sizeOf } from '../../src/types/layout.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import type { Field, Method } from '../../src/types/members.ts';
import { Form } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { type Packer, type ParcelContext, Unpacker } from '../heap/parcels.ts';
import { valueShapeOf } from '../heap/shapes.ts';
import type { Courier } from './courier.ts';
import type { Kind } from './kinds.ts';
import type { TaskJob, WorkMessageOf } from './messages.ts';

const TASK = 'System.Threading.Tasks.Task';
/** Of `Task.m_stateFlags`. */
const DELEGATE_INVOKED = 0x2_0000;

interface Loan {
  readonly task: number;
  readonly kind: Kind;
}

/** A task that is ready to go, and the objects that its job will refer to. */
export interface LentTask {
  readonly objects: TaskJob['objects'];
  pack(packer: Packer): TaskJob;
}

const resultFieldOf = (type: Type): Field | undefined =>
  type.typeArguments.length > 0 ? fieldNamed(type, 'm_result') : undefined;

export class Tasks implements Holder {
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly courier: Courier;
  private readonly backlog: (to: number) => number;
  private readonly loans: WaitList<Loan>;
  private enter: Method | undefined;

  /** `backlog` is asked as a reply goes to a node. */
  constructor(context: ParcelContext, courier: Courier, waits: Waits, backlog: (to: number) => number) {
    this.vm = context.vm;
    this.context = context;
    this.loans = waits.of('task');
    this.courier = courier;
    this.backlog = backlog;
    this.vm.collector.holders.push(this);
  }

  get hasLoans(): boolean {
    return this.loans.entries().length > 0;
  }

  /** Only a plain task can, which no other node has a copy of, and which no callback may cancel in the meantime. */
  canLend(item: number): boolean {
    const { tables, memory, objects } = this.vm;
    const type = tables.typeOf(item);
    if (!(type.is(TASK) || type.is(`${TASK}\`1`)) || memory.formOf(item) & (Form.unwritable | Form.away)) return false;
    const extras = objects.get(item, 'm_contingentProperties');
    if (extras === 0) return true;
    return !(memory.formOf(extras) & Form.unreadable) && objects.get(extras, 'm_cancellationRegistration') === 0;
  }

  lend(node: number, task: number, kind: Kind, isPinned: boolean): LentTask {
    const { objects } = this.vm;
    const ticket = this.loans.add(node, { task, kind });
    const extras = objects.get(task, 'm_contingentProperties');
    const parts = [
      objects.get(task, 'm_action'),
      objects.get(task, 'm_stateObject'),
      extras && objects.get(extras, 'm_capturedContext'),
      extras && objects.get(extras, 'm_cancellationToken'),
    ] as const;
    objects.set(task, 'm_stateFlags', objects.get(task, 'm_stateFlags') | DELEGATE_INVOKED);
    return {
      objects: [task, ...parts],
      pack: (packer) => {
        const [action, state, context, tokenSource] = parts.map((part) => packer.reference(part));
        const rows = [packer.stub(task), action, state, context, tokenSource] as const;
        return { kind: 'task', name: kind.name, isPinned, ticket, objects: rows };
      },
    };
  }

  /** On the borrower. */
  accept(home: number, { ticket, objects: rows, isPinned }: TaskJob, kind: Kind, unpacker: Unpacker): void {
    const roots = rows.map((row) => unpacker.reference(row));
    const giveBack = (): void => {
      kind.count--;
      this.reply(home, ticket, 0, 0, 0);
    };
    const run = (): Steps => this.run(home, ticket, roots, giveBack);
    this.vm.pool.enqueue({ name: kind.name, roots, run, giveBack }, 'global', isPinned);
  }

  receiveDone({ ticket, parcel, wasStarted, result, exception, ranMs }: WorkMessageOf<'taskDone'>): void {
    const { pool, tables, memory, objects } = this.vm;
    const { task, kind } = this.loans.take(ticket);
    if (!wasStarted) {
      if (!(memory.formOf(task) & Form.unwritable))
        objects.set(task, 'm_stateFlags', objects.get(task, 'm_stateFlags') & ~DELEGATE_INVOKED);
      kind.count++;
      pool.enqueue(task, 'nested', this.isCancellable(task));
      return;
    }
    kind.noteDuration(ranMs);
    const unpacker = new Unpacker(this.context, parcel);
    const field = resultFieldOf(tables.typeOf(task));
    const bytes = field && result && unpacker.contents(result, valueShapeOf(field.type));
    const run = (): Steps => this.finish(task, bytes, unpacker.reference(exception));
    pool.enqueue({ roots: [task, ...unpacker.addresses], run }, 'urgent', true);
  }

  markRoots(collector: Collector): void {
    for (const { task } of this.loans.entries()) collector.mark(task);
  }

  /** Such a task may have come back because it was cancelled, which only its home can act on. */
  private isCancellable(task: number): boolean {
    const { memory, objects } = this.vm;
    if (memory.formOf(task) & Form.unreadable) return true;
    const extras = objects.get(task, 'm_contingentProperties');
    return extras !== 0 && objects.get(extras, 'm_cancellationToken') !== 0;
  }

  /** The delegate is invoked through a scratch task of the same class, which takes its result. */
  private *run(home: number, ticket: number, roots: readonly number[], giveBack: () => void): Steps {
    const { objects, tables, system, scheduler } = this.vm;
    const [task, action, state, context, tokenSource] = roots;
    const isCancelled = methodNamed(
      system.core('System.Threading.CancellationTokenSource'),
      'get_IsCancellationRequested',
    );
    if (tokenSource !== 0 && (yield* call(isCancelled, tokenSource))) return giveBack();
    const scratch = objects.create(tables.typeOf(task));
    objects.set(scratch, 'm_action', action);
    objects.set(scratch, 'm_stateObject', state);
    const startedMs = scheduler.ranMs;
    this.enter ??= this.defineEnter();
    const { exception } = yield* tryCall(this.enter, task, scratch, context);
    this.reply(home, ticket, scratch, exception, scheduler.ranMs - startedMs);
  }

  /** Without a scratch task it has not been started. */
  private reply(home: number, ticket: number, scratch: number, exception: number, ranMs: number): void {
    const { memory, tables } = this.vm;
    const field = scratch !== 0 && exception === 0 ? resultFieldOf(tables.typeOf(scratch)) : undefined;
    this.courier.sendAfterRelease(home, [scratch, exception], (packer) => ({
      kind: 'taskDone',
      parcel: packer.parcel,
      ticket,
      wasStarted: scratch !== 0,
      result:
        field && packer.contents(memory.slice(scratch + offsetOf(field), sizeOf(field.type)), valueShapeOf(field.type)),
      exception: packer.reference(exception),
      ranMs,
      backlog: this.backlog(home),
    }));
  }

  private *finish(task: number, result: Uint8Array | undefined, exception: number): Steps {
    const { vm } = this;
    const field = resultFieldOf(vm.tables.typeOf(task));
    if (field && result) yield* vm.writeBytes(task + offsetOf(field), result);
    if (exception !== 0) yield* call(methodNamed(vm.system.core(TASK), 'HandleException'), task, exception);
    yield* call(methodNamed(vm.system.core(TASK), 'Finish'), task, 1);
  }

  /** `(task, scratch, context)`. The real task is the current one, for `Task.CurrentId` and attached children. */
  private defineEnter(): Method {
    const { system, environment } = this.vm;
    const task = system.core(TASK);
    const context = system.core('System.Threading.ExecutionContext');
    const current = fieldNamed(task, 't_currentTask');
    const signature = { hasThis: false, returnType: system.void, parameters: [task, task, context] };
    return environment.define(
      task.syntheticMethod('run lent task', signature),
      code(
        () => il`
          .finally body reset end
          ldarg 0  stsfld ${current}  ldarg 2  call ${methodNamed(context, 'RestoreInternal')}
          body: ldarg 1  callvirt ${methodNamed(task, 'InnerInvoke')}  leave end
          reset: ldnull  stsfld ${current}  endfinally
          end: ret`,
      ),
    );
  }
}
