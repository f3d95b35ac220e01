// `PosixSignalRegistration`, and through it `Console.CancelKeyPress`. The signals are the origin's.

import { ORIGIN } from '../../runtime/cluster.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { NativeTable } from '../members.ts';
import { fail } from './errors.ts';

/** With Linux's numbers. `PosixSignal` counts down from -1 through the first ten, and any other stands for itself. */
const SIGNALS: readonly (readonly [NodeJS.Signals, number])[] = [
  ['SIGHUP', 1],
  ['SIGINT', 2],
  ['SIGQUIT', 3],
  ['SIGTERM', 15],
  ['SIGCHLD', 17],
  ['SIGCONT', 18],
  ['SIGWINCH', 28],
  ['SIGTTIN', 21],
  ['SIGTTOU', 22],
  ['SIGTSTP', 20],
  ['SIGUSR2', 12],
  ['SIGALRM', 14],
];

const nameOf = (wanted: number): NodeJS.Signals | undefined => SIGNALS.find(([, number]) => number === wanted)?.[0];

function* deliver(vm: Vm, name: NodeJS.Signals, number: number): Steps {
  const onSignal = methodNamed(
    vm.system.core('System.Runtime.InteropServices.PosixSignalRegistration'),
    'OnPosixSignal',
  );
  const posixSignal = -1 - SIGNALS.findIndex(([each]) => each === name);
  while (yield* vm.services.await('block', ORIGIN, 'awaitSignal', name, vm.cluster.self)) {
    if (!(yield* call(onSignal, number, posixSignal))) vm.services.notify(ORIGIN, 'obeySignal', name);
  }
}

function* enable(vm: Vm, number: number): Steps<boolean> {
  const name = nameOf(number);
  if (!name) return fail(vm, 'EINVAL') >= 0;
  yield* vm.services.ask(ORIGIN, 'handleSignal', name, vm.cluster.self);
  vm.threads.spawnBackground(deliver(vm, name, number));
  return true;
}

export const SIGNAL_NATIVES: NativeTable = {
  SystemNative_GetPlatformSignalNumber: (_, signal: number) => (signal < 0 ? (SIGNALS[-1 - signal]?.[1] ?? 0) : signal),
  // The handler is always `OnPosixSignal`.
  SystemNative_SetPosixSignalHandler: () => {},
  SystemNative_EnablePosixSignalHandling: enable,
  SystemNative_DisablePosixSignalHandling: (vm, number: number) => {
    const name = nameOf(number);
    if (name) vm.services.notify(ORIGIN, 'stopHandlingSignal', name, vm.cluster.self);
  },
  SystemNative_HandleNonCanceledPosixSignal: (vm, number: number) => {
    const name = nameOf(number);
    if (name) vm.services.notify(ORIGIN, 'obeySignal', name);
  },
};
