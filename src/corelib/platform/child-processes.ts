// `Process.Start` and anonymous pipes. Children run on the origin, whichever node starts them.

import { ORIGIN } from '../../runtime/cluster.ts';
import { isFailure } from '../../runtime/services/failures.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Method } from '../../types/members.ts';
import { REFERENCE_SIZE } from '../../types/object-layout.ts';
import type { NativeTable } from '../members.ts';
import { bytesOf, writeInt32 } from './buffers.ts';
import { fail } from './errors.ts';

interface Children {
  /** The library's handler of `SIGCHLD`. */
  readonly onExit: Method;
  /** Exit codes that the library has not collected, by process id. */
  readonly ended: Map<number, number>;
}

const childrenOf = new WeakMap<Vm, Children>();

function* watch(vm: Vm, { onExit, ended }: Children): Steps {
  for (;;) {
    for (const [processId, code] of yield* vm.services.await('block', ORIGIN, 'awaitChildExits', vm.cluster.self))
      ended.set(processId, code);
    yield* call(onExit, 0, 0);
    yield* vm.release();
  }
}

/** A list of strings that ends with a null pointer. The library has just made it. */
function textsAt({ memory }: Vm, list: number): string[] {
  const texts: string[] = [];
  for (let entry = list; memory.pointer(entry) !== 0; entry += REFERENCE_SIZE)
    texts.push(memory.utf8(memory.pointer(entry)));
  return texts;
}

/** `rest` has three redirection flags, five values about another user, and where four results go. */
function* start(
  vm: Vm,
  file: number,
  args: number,
  variables: number,
  folder: number,
  ...rest: number[]
): Steps<number> {
  const child = yield* vm.services.ask(ORIGIN, 'startChild', vm.cluster.self, {
    file: vm.memory.utf8(file),
    args: textsAt(vm, args),
    variables: textsAt(vm, variables),
    folder: folder === 0 ? undefined : vm.memory.utf8(folder),
    redirects: rest.slice(0, 3).map(Boolean),
  });
  if (isFailure(child)) return fail(vm, child.error);
  const outputs = rest.slice(-4);
  for (const [index, value] of [child.processId, ...child.descriptors].entries())
    yield* writeInt32(vm, outputs[index], value);
  return 0;
}

export const CHILD_PROCESS_NATIVES: NativeTable = {
  SystemNative_RegisterForSigChld: (vm, slot: number) => {
    const children = { onExit: vm.compiler.table.methodAt(slot) as Method, ended: new Map() };
    childrenOf.set(vm, children);
    vm.threads.spawnBackground(watch(vm, children));
  },
  SystemNative_ForkAndExecProcess: start,
  SystemNative_WaitIdAnyExitedNoHangNoWait: (vm) => childrenOf.get(vm)?.ended.keys().next().value ?? 0,
  SystemNative_WaitPidExitedNoHang: function* (vm, processId: number, output: number) {
    const ended = childrenOf.get(vm)?.ended;
    const code = ended?.get(processId);
    if (code === undefined) return 0;
    ended?.delete(processId);
    yield* writeInt32(vm, output, code);
    return processId;
  },
  // The terminal keeps whatever mode the program has put it in.
  SystemNative_ConfigureTerminalForChildProcess: () => {},
  SystemNative_SetDelayedSigChildConsoleConfigurationHandler: () => {},
  SystemNative_FcntlCanGetSetPipeSz: () => false,
  SystemNative_Pipe: function* (vm, output: number) {
    const ends = yield* vm.services.ask(ORIGIN, 'openPipe');
    if (isFailure(ends)) return fail(vm, ends.error);
    yield* vm.writeBytes(output, bytesOf(Int32Array.from(ends)));
    return 0;
  },
};
