// The signals that this process gets. Each goes to one listener, the latest, which may pass it on to the one before.
//
// Where the launcher is a process of its own, it relays the signals that are listened for here: see bin/stand-in.js.

import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { inheritance } from './inheritance.ts';
import { isTerminal } from './streams.ts';

/** A real-time signal is named by its number. */
export type SignalName = NodeJS.Signals | `SIG${number}`;
export type SignalListener = (signal: SignalName) => void;

/** The signals that others send to end a process. */
export const ENDING_SIGNALS = 'HUP INT QUIT TERM USR1 USR2 ALRM VTALRM XCPU IO PWR SYS STKFLT'
  .split(' ')
  .map((name) => `SIG${name}` as SignalName)
  .filter((signal) => signal in constants.signals);
const STOPPING: readonly SignalName[] = ['SIGTSTP', 'SIGTTIN', 'SIGTTOU'];
const HARMLESS: readonly SignalName[] = ['SIGCHLD', 'SIGCONT', 'SIGWINCH', 'SIGURG', 'SIGPIPE', 'SIGXFSZ'];
export const RealTimeSignals = { first: 34, last: 64 } as const;

/** A relayed signal waits `waitMs` for its twin, and a signal that came straight here is a twin for `lastsMs`. */
const Twin = { waitMs: 20, lastsMs: 2000 } as const;
const UV_SIGNAL = 16;

interface Watch {
  readonly listeners: SignalListener[];
  /** When those came that no relayed signal has been matched with. */
  arrivalsMs: number[];
  readonly stop: () => void;
}

const watches = new Map<SignalName, Watch>();
const declinedStopListeners: (() => void)[] = [];
let tellLauncher: (line: string) => void = () => {};

export const signalNumber = (signal: SignalName): number =>
  constants.signals[signal as NodeJS.Signals] ?? Number(signal.slice('SIG'.length));

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

/** `nohup` leaves a process so, and may have left no other trace. Such a process outlives a real hang-up. */
const hasUnusedTerminal = ![0, 1, 2].some(isTerminal) && hasTerminal();

const ignoresHangUp = (): boolean => inheritance.ignoresHangUp || (hasUnusedTerminal && !hasTerminal());

function takeDefaultAction(signal: SignalName): void {
  if (HARMLESS.includes(signal)) return;
  if (STOPPING.includes(signal)) return void process.kill(process.pid, 'SIGSTOP');
  watches.get(signal)?.stop();
  watches.delete(signal);
  process.kill(process.pid, signalNumber(signal));
}

function deliver(signal: SignalName): void {
  if (signal === 'SIGHUP' && ignoresHangUp()) return;
  const listener = watches.get(signal)?.listeners.at(-1);
  if (listener && STOPPING.includes(signal)) for (const each of declinedStopListeners) each();
  (listener ?? takeDefaultAction)(signal);
}

/** Node listens only for signals that have names, but libuv takes any number. */
function watchRealTime(number: number, onArrival: () => void): () => void {
  const ffi = process.getBuiltinModule('node:ffi');
  const { lib, functions: uv } = ffi.dlopen(null, {
    malloc: { arguments: ['u64'], return: 'pointer' },
    uv_handle_size: { arguments: ['i32'], return: 'u64' },
    uv_signal_init: { arguments: ['pointer', 'pointer'], return: 'i32' },
    uv_signal_start: { arguments: ['pointer', 'pointer', 'i32'], return: 'i32' },
    uv_signal_stop: { arguments: ['pointer'], return: 'i32' },
    uv_unref: { arguments: ['pointer'], return: 'void' },
  });
  const handle = uv.malloc(uv.uv_handle_size(UV_SIGNAL));
  // Promises make no progress in a callback from C.
  const callback = lib.registerCallback(() => void setImmediate(onArrival));
  uv.uv_signal_init(ffi.getCurrentEventLoop(), handle);
  uv.uv_signal_start(handle, callback, number);
  uv.uv_unref(handle);
  return () => {
    uv.uv_signal_stop(handle);
    lib.unregisterCallback(callback);
  };
}

const recent = (timesMs: readonly number[]): number[] => timesMs.filter((ms) => performance.now() - ms < Twin.lastsMs);

function startWatching(signal: SignalName): Watch {
  const onArrival = (): void => {
    watch.arrivalsMs = [...recent(watch.arrivalsMs), performance.now()];
    deliver(signal);
  };
  const isNamed = signal in constants.signals;
  if (isNamed) process.on(signal, onArrival);
  const stop = isNamed ? () => void process.off(signal, onArrival) : watchRealTime(signalNumber(signal), onArrival);
  const watch: Watch = { listeners: [], arrivalsMs: [], stop };
  return watch;
}

/** Returns a function that removes the listener. */
export function onSignal(signal: SignalName, listener: SignalListener): () => void {
  const { listeners } = watches.getOrInsertComputed(signal, startWatching);
  if (listeners.push(listener) === 1) tellLauncher(`+${signal}`);
  return () => {
    listeners.splice(listeners.lastIndexOf(listener), 1);
    if (listeners.length === 0) tellLauncher(`-${signal}`);
  };
}

/** Does what the signal would have done without this listener. As on .NET, that does not stop the process. */
export function passSignalOn(signal: SignalName, listener: SignalListener | undefined): void {
  const next = watches.get(signal)?.listeners.findLast((each) => each !== listener);
  if (next) next(signal);
  else if (!STOPPING.includes(signal)) takeDefaultAction(signal);
}

/** Calls back when a signal such as Ctrl-Z's has been handled here, while it stopped the rest of the group. */
export const onDeclinedStop = (listener: () => void): void => void declinedStopListeners.push(listener);

/** Ends the process as a hang-up does, even if the program handles that or it is ignored. */
export const hangUp = (): void => (watches.get('SIGHUP')?.listeners[0] ?? takeDefaultAction)('SIGHUP');

/** `tell` writes a line to the launcher. The function that is returned takes the signals that it relays. */
export function acceptRelayedSignals(tell: (line: string) => void): SignalListener {
  tellLauncher = tell;
  for (const [signal, { listeners }] of watches) if (listeners.length > 0) tell(`+${signal}`);
  const settle = (signal: SignalName): void => {
    const watch = watches.get(signal);
    if (watch) watch.arrivalsMs = recent(watch.arrivalsMs);
    if (watch?.arrivalsMs.shift() === undefined) deliver(signal);
  };
  // The event loop reads signals between its timers and its immediates.
  return (signal) => void setTimeout(() => setImmediate(settle, signal), Twin.waitMs);
}

/** For a process that leaves it to another to decide what a signal to the whole job means. */
export function ignoreRealTimeSignals(): void {
  if (process.platform !== 'linux') return;
  const IGNORE = 1n;
  const signatures = { signal: { arguments: ['i32', 'u64'], return: 'u64' } } as const;
  const { signal } = process.getBuiltinModule('node:ffi').dlopen(null, signatures).functions;
  for (let number = RealTimeSignals.first; number <= RealTimeSignals.last; number++) signal(number, IGNORE);
}

if (inheritance.ignoresHangUp || hasUnusedTerminal) watches.getOrInsertComputed('SIGHUP', startWatching);
