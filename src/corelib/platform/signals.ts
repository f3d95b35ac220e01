// `PosixSignalRegistration`, and through it `Console.CancelKeyPress`. The signals are the origin's.

import { ORIGIN } from '../../runtime/cluster.ts';
import { RealTimeSignals, type SignalName } from '../../runtime/process/signals.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { NativeTable } from '../members.ts';
import { fail } from './errors.ts';

/** By Linux's numbers. SIGKILL and SIGSTOP cannot be handled, and the faults of the processor are V8's. */
const SIGNALS: Readonly<Record<number, SignalName | undefined>> = {
  1: 'SIGHUP',
  2: 'SIGINT',
  3: 'SIGQUIT',
  5: 'SIGTRAP',
  6: 'SIGABRT',
  10: 'SIGUSR1',
  12: 'SIGUSR2',
  13: 'SIGPIPE',
  14: 'SIGALRM',
  15: 'SIGTERM',
  16: 'SIGSTKFLT',
  17: 'SIGCHLD',
  18: 'SIGCONT',
  20: 'SIGTSTP',
  21: 'SIGTTIN',
  22: 'SIGTTOU',
  23: 'SIGURG',
  24: 'SIGXCPU',
  25: 'SIGXFSZ',
  26: 'SIGVTALRM',
  27: 'SIGPROF',
  28: 'SIGWINCH',
  29: 'SIGIO',
  30: 'SIGPWR',
  31: 'SIGSYS',
};

/** `PosixSignal` counts down from -1 through these. A positive one is the system's own number. */
const PORTABLE_SIGNALS = [1, 2, 3, 15, 17, 18, 28, 21, 22, 20];

const nameOf = (number: number): SignalName | undefined =>
  number >= RealTimeSignals.first && number <= RealTimeSignals.last ? `SIG${number}` : SIGNALS[number];

const numberOf = (signal: number): number =>
  signal < 0 ? (PORTABLE_SIGNALS[-1 - signal] ?? 0) : signal <= RealTimeSignals.last ? signal : 0;

function* deliver(vm: Vm, name: SignalName, number: number): Steps {
  const onSignal = methodNamed(
    vm.system.core('System.Runtime.InteropServices.PosixSignalRegistration'),
    'OnPosixSignal',
  );
  const posixSignal = -1 - PORTABLE_SIGNALS.indexOf(number);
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
  SystemNative_GetPlatformSignalNumber: (_, signal: number) => numberOf(signal),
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
