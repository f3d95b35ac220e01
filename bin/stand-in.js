// Runs the engine as a child, for a Node.js that cannot replace its own process. Signals go to the engine, and this
// process ends as that does. This file must run on Node.js 20.
//
// The two share a socket, the lifeline, and the engine ends when it closes. A signal to the process group reaches
// both, so passing it on would double it. The engine therefore writes `+NAME` and `-NAME` lines as it starts and stops
// listening for a signal. Such a signal is passed on as a line with its name, and the engine drops that if it has had
// the signal itself: see src/runtime/process/signals.ts.

import { readKernelFile } from './process-limits.js';

const { spawn } = process.getBuiltinModule('node:child_process');
const { signals } = process.getBuiltinModule('node:os').constants;

const SIGNAL_BASE = 128;
const FIRST_EXTRA_DESCRIPTOR = 3;
const FAULTS = ['SIGKILL', 'SIGSEGV', 'SIGBUS', 'SIGFPE', 'SIGILL', 'SIGTRAP', 'SIGABRT'];
/** Those that cannot be caught, that are about this process itself, or that are second names. */
const NOT_PASSED_ON = [...FAULTS, 'SIGSTOP', 'SIGCHLD', 'SIGPIPE', 'SIGXFSZ', 'SIGIOT', 'SIGPOLL'];
const STOPPING = ['SIGTSTP', 'SIGTTIN', 'SIGTTOU'];

/** Real-time signals have no names in Node, and only its older versions have a way to listen for them. */
function onRealTimeSignal(number, listener) {
  try {
    process.noDeprecation = true;
    const watcher = new (process.binding('signal_wrap').Signal)();
    watcher.onsignal = listener;
    watcher.unref();
    watcher.start(number);
  } catch {
    // It still reaches the engine if it is sent to the group.
  }
}

function passSignalsOn(child, lifeline, ignoresHangUp) {
  const heard = new Set();
  const isStopped = () => /\) T [^)]*$/.test(readKernelFile(`/proc/${child.pid}/stat`));
  const passOn = (name) => {
    if (name === 'SIGHUP' && ignoresHangUp) return;
    if (heard.has(name) && !(name === 'SIGCONT' && isStopped())) return void lifeline.write(`${name}\n`);
    if (!(name in signals)) return void process.kill(child.pid, Number(name.slice(3)));
    child.kill(name);
    if (!STOPPING.includes(name)) return;
    // The shell is waiting for this process to stop.
    process.off(name, passOn);
    process.kill(process.pid, name);
    process.on(name, passOn);
  };
  for (const name of Object.keys(signals)) if (!NOT_PASSED_ON.includes(name)) process.on(name, passOn);

  const realTime = new Set();
  let unread = '';
  lifeline.on('error', () => {});
  lifeline.on('data', (bytes) => {
    const lines = (unread + bytes).split('\n');
    unread = lines.pop();
    for (const line of lines) {
      const name = line.slice(1);
      heard[line[0] === '+' ? 'add' : 'delete'](name);
      if (name in signals || realTime.has(name)) continue;
      realTime.add(name);
      onRealTimeSignal(Number(name.slice(3)), () => passOn(name));
    }
  });
}

export function standInFor({ engine, args, environment, descriptors, ignoresHangUp, subject, fail }) {
  let lifeline = FIRST_EXTRA_DESCRIPTOR;
  while (descriptors.includes(lifeline)) lifeline++;
  const stdio = Array.from({ length: Math.max(lifeline, ...descriptors) + 1 }, (_, number) =>
    number < FIRST_EXTRA_DESCRIPTOR || descriptors.includes(number) ? number : 'ignore',
  );
  stdio[lifeline] = 'pipe';
  const child = spawn(engine, args, { env: environment(lifeline), stdio });
  child.on('error', (error) => fail(`cannot start ${engine}: ${error.message}`));
  if (child.pid === undefined) return;
  // The other end of a pipe must see its end when the program closes it.
  for (const descriptor of descriptors) process.getBuiltinModule('node:fs').closeSync(descriptor);
  // Node looks at `process.stderr` as a socket closes, which would make a shared pipe non-blocking.
  Object.defineProperty(process, 'stderr', { value: undefined });
  passSignalsOn(child, child.stdio[lifeline], ignoresHangUp);
  child.on('exit', (code, signal) => {
    if (FAULTS.includes(signal)) fail(`${subject} (pid ${child.pid}) was killed by ${signal}`);
    process.exit(signal ? SIGNAL_BASE + signals[signal] : code);
  });
}
