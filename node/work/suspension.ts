// Whether the running `async` method could suspend at an `await` whose result is ready, without anything being able to
// tell. That holds if no caller goes on before the method's task has finished: each of the program's frames awaits or
// returns the task of the one above it, and the library's frames below them belong to the pool.

import type { Site } from '../../src/ir/nodes.ts';
import { isOwnCode } from '../../src/jit/compiler.ts';
import type { Instruction } from '../../src/metadata/il-body.ts';
import { captureFrames, sitesOf } from '../../src/runtime/stack-traces.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { fieldOfToken, methodOfToken } from '../../src/types/binding.ts';
import type { Method } from '../../src/types/members.ts';

/** From the call of `IsCompleted` to the store of the machine's state, in a debug build. */
const MAX_INSTRUCTIONS_TO_STATE = 8;
const SCHEDULING = /^System\.(Threading|Runtime\.CompilerServices)\./;
/** These promise that their tasks do not overlap. */
const EXCLUSIVE = /ConcurrentExclusiveSchedulerPair|SynchronizationContext/;

const classOf = ({ definition }: Method): string => definition?.owner.fullName ?? '';

function instructionsAfter({ method, offset }: Site): readonly Instruction[] {
  return method.definition?.body?.instructions.filter((each) => each.offset > offset && each.name !== 'nop') ?? [];
}

/** As opposed to a call of `IsCompleted` that the programmer wrote. */
function isAwait(site: Site): boolean {
  const isState = ({ name, operand }: Instruction): boolean =>
    name === 'stfld' && fieldOfToken(site.method, operand as number).name === '<>1__state';
  return instructionsAfter(site).slice(0, MAX_INSTRUCTIONS_TO_STATE).some(isState);
}

/** For a call of an `async` method. */
function awaitsOrReturns(site: Site): boolean {
  const [next] = instructionsAfter(site);
  if (next?.name !== 'call' && next?.name !== 'callvirt') return next?.name === 'ret';
  return methodOfToken(site.method, next.operand as number).name === 'GetAwaiter';
}

const returnsTask = ({ owner }: Method): boolean =>
  owner.instanceFields.some(
    ({ name, type }) => name === '<>t__builder' && /TaskMethodBuilder/.test(type.definition?.name ?? ''),
  );

/** It is asked from inside an awaiter's `IsCompleted`. */
export function canSuspendUnseen(vm: Vm): boolean {
  const { scheduler, monitors, compiler, threads, objects } = vm;
  const hasContext = objects.get(threads.currentObject(), '_synchronizationContext') !== 0;
  if (hasContext || monitors.heldBy(scheduler.current.id).length > 0) return false;
  const sites = sitesOf(captureFrames(compiler)).filter(({ method }) => method.name !== 'get_IsCompleted');
  const bottom = sites.findLastIndex(({ method }) => isOwnCode(method));
  if (bottom < 0 || !isOwnCode(sites[0].method) || !isAwait(sites[0])) return false;
  return sites.every((site, index) => {
    const { method } = site;
    if (index > bottom) return SCHEDULING.test(classOf(method)) && !EXCLUSIVE.test(classOf(method));
    if (!isOwnCode(method)) return method.name === 'Start' && /MethodBuilder/.test(classOf(method));
    if (method.name === 'MoveNext' && !returnsTask(method)) return false;
    // The frame that calls `Start` is the compiler's stub, which returns the task.
    return index === 0 || !isOwnCode(sites[index - 1].method) || awaitsOrReturns(site);
  });
}
