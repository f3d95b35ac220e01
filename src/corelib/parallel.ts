// Where the library's parallel loops and awaits assume that all threads share a machine.

import { il } from '../ir/assembler.ts';
import { helperMethod } from '../ir/helpers.ts';
import { code } from '../runtime/implementations.ts';
import { fieldNamed } from '../types/binding.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import { always, type MemberTable } from './members.ts';

/** A worker takes at most this share of what is left of a range, so that the end is shared out evenly. */
const SHARE_DIVISOR = 6;

/** A loop's worker queues itself anew after this long. The library's 100 ms would not repay the round trips of that. */
const REPLICA_TURN_MS = 2000;

export const ownIl = (method: Method): Method =>
  method.thunk('unlocked', method.signature.returnType, method.argumentTypes);

/** A worker that takes from its node's share of the loop has a step of 0, and the share's id in place of a range's index. */
const registerNewWorker = code((method) => {
  const { owner, signature } = method;
  const { system } = owner;
  return il`
    .local ${system.int32}
    ldarg 0  call ${helperMethod(system, 'enrolInLoop')}  dup  stloc 0  brtrue shared
    ldarg 0  call ${ownIl(method)}  ret
    shared:
      ldc.i4 0  newarr ${fieldNamed(owner, '_indexRanges').type.element}  ldloc 0  ldc.i4 0  conv.i8  ldc.i4 0
      newobj ${methodNamed(signature.returnType, '.ctor')}  ret`;
});

/**
 * The library takes at most 16 iterations for each atomic operation. Here a worker's share doubles, and then shrinks.
 * The library has no more use for the step by now. To measure a loop's progress, the host sets it to a limit on that
 * share, negated.
 */
const findNewWork = code((method) => {
  const { owner } = method;
  const field = (name: string): ReturnType<typeof fieldNamed> => fieldNamed(owner, name);
  const range = field('_indexRanges').type.element;
  const math = owner.system.core('System.Math');
  return il`
    ldarg 0  ldfld ${field('_nStep')}  brtrue own
    ldarg 0  ldfld ${field('_nCurrentIndexRange')}  ldarg 1  ldarg 2  call ${helperMethod(owner.system, 'takeIterations')}  ret
    own: ldarg 0  ldarg 1  ldarg 2  call ${ownIl(method)}  brtrue found  ldc.i4 0  ret
    found:
      ldarg 0
        ldarg 0  ldfld ${field('_indexRanges')}  ldarg 0  ldfld ${field('_nCurrentIndexRange')}  ldelema ${range}  ldfld ${fieldNamed(range, '_nToExclusive')}
        ldarg 2  ldind.i8  sub  ldc.i4 ${SHARE_DIVISOR}  conv.i8  div.un  ldc.i4 1  conv.i8  call ${methodNamed(math, 'Max(Int64, Int64)')}
        ldarg 0  ldfld ${field('_nStep')}  ldc.i4 0  conv.i8  bge unlimited
        ldarg 0  ldfld ${field('_nStep')}  neg  call ${methodNamed(math, 'Min(Int64, Int64)')}
      unlimited: stfld ${field('_nMaxIncrementValue')}
      ldarg 0
        ldarg 0  ldfld ${field('_nIncrementValue')}  ldarg 0  ldfld ${field('_nMaxIncrementValue')}  call ${methodNamed(math, 'Min(Int64, Int64)')}
      stfld ${field('_nIncrementValue')}
      ldc.i4 1  ret`;
});

const checkTimeoutReached = code(
  (method) => il`ldarg 0  call ${ownIl(method)}  call ${helperMethod(method.owner.system, 'shouldRequeue')}  or  ret`,
);

/** A state machine whose home is another node is queued, and the pool sends it there. */
const runOrSchedule = code(
  (method) => il`
    ldarg 0  ldarg 1
    ldarg 0  call ${helperMethod(method.owner.system, 'isAway')}  brfalse here  pop  ldc.i4 0
    here: call ${ownIl(method)}  ret`,
);

/** An awaiter may pretend to be unfinished, so that its method is queued, and can go to another node. */
const isCompleted = code((method) => {
  const { system } = method.owner;
  return il`
    ldarg 0  call ${ownIl(method)}  brfalse no
    call ${helperMethod(system, 'isSendingWorkAway')}  brfalse yes
    call ${helperMethod(system, 'shouldSuspend')}  brtrue no
    yes: ldc.i4 1  ret
    no: ldc.i4 0  ret`;
});

/** A dataflow block whose task finds no message ends that task, and starts another if there is one after all. */
const tryGetNextMessage = code((method) => {
  const { system } = method.owner;
  const scheduler = system.core('System.Threading.Tasks.TaskScheduler');
  return il`
    call ${helperMethod(system, 'isSendingWorkAway')}  brfalse usual
    call ${methodNamed(scheduler, 'get_Current')}  call ${methodNamed(scheduler, 'get_Default')}  bne.un usual
    call ${helperMethod(system, 'shouldRequeue')}  brfalse usual
    ldc.i4 0  ret
    usual: ldarg 0  ldarg 1  call ${ownIl(method)}  ret`;
});

const AWAITERS = ['', '`1'].flatMap((arity) => [
  `TaskAwaiter${arity}`,
  `ValueTaskAwaiter${arity}`,
  `ConfiguredTaskAwaitable${arity}+ConfiguredTaskAwaiter`,
  `ConfiguredValueTaskAwaitable${arity}+ConfiguredValueTaskAwaiter`,
]);

export const PARALLEL_MEMBERS: MemberTable = {
  ...Object.fromEntries(
    AWAITERS.map((name) => [`System.Runtime.CompilerServices.${name}`, { 'get_IsCompleted()': isCompleted }]),
  ),
  'System.Threading.Tasks.Dataflow.Internal.TargetCore`1': {
    'TryGetNextAvailableOrPostponedMessage(*)': tryGetNextMessage,
  },
  'System.Threading.Tasks.TaskReplicator': { 'GenerateCooperativeMultitaskingTaskTimeout()': always(REPLICA_TURN_MS) },
  'System.Threading.Tasks.Parallel': { 'CheckTimeoutReached(Int64)': checkTimeoutReached },
  'System.Threading.Tasks.RangeManager': { 'RegisterNewWorker()': registerNewWorker },
  'System.Threading.Tasks.RangeWorker': { 'FindNewWork(Int64&, Int64&)': findNewWork },
  'System.Threading.Tasks.AwaitTaskContinuation': {
    'RunOrScheduleAction(IAsyncStateMachineBox, Boolean)': runOrSchedule,
  },
};
