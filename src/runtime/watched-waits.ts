// Waits that go through `SynchronizationContext.Wait`, for a context that has asked to hear of them. The library does
// that itself for wait handles. For a monitor or a join, the context is given an event that stands for the wait.

import { methodNamed } from '../types/lookup.ts';
import { ArrayLayout, Form } from '../types/object-layout.ts';
import { ORIGIN } from './cluster.ts';
import type { Signal } from './signal.ts';
import { type Steps, tryCall } from './steps.ts';
import type { Vm } from './vm.ts';

/** The running thread's context if it wants to hear of waits, or 0. */
export function* watchingContext(vm: Vm): Steps<number> {
  const { object } = vm.scheduler.current;
  if (!vm.services.areWaitsWatched || object === 0) return 0;
  yield* vm.openObject(object, Form.unreadable);
  const context = vm.objects.get(object, '_synchronizationContext');
  if (context === 0) return 0;
  yield* vm.openObject(context, Form.unreadable);
  return vm.objects.get(context, '_requireWaitNotification') === 0 ? 0 : context;
}

/** Returns when the context does, with what it threw or 0. Its event is set when the signal fires. */
export function* waitThrough(vm: Vm, context: number, signal: Signal, timeoutMs: number): Steps<number> {
  const { services, system, objects, memory, scheduler } = vm;
  const event = yield* services.ask(ORIGIN, 'createEvent', true, false);
  const { id } = scheduler.current;
  signal.onFire = () => services.notify(ORIGIN, 'signalHandle', event, id, 1);
  if (signal.isFired) signal.onFire();
  const handles = objects.vector(system.vector(system.nativeInt), 1);
  memory.write('i64', handles + ArrayLayout.elements, event);
  const helper = methodNamed(system.core('System.Threading.SynchronizationContext'), 'InvokeWaitMethodHelper');
  const { exception } = yield* tryCall(helper, context, handles, 0, timeoutMs);
  signal.onFire = undefined;
  services.notify(ORIGIN, 'closeWaitHandle', event);
  return exception;
}
