// A container's first process becomes the parent of every orphan, and each stays a zombie until it is waited for.

import type { ChildProcess } from 'node:child_process';
import { inheritance } from './inheritance.ts';

const INIT = 1;
const PR_SET_CHILD_SUBREAPER = 36;
const Wait = { anyChild: 0, noHang: 1, exited: 4, leaveWaitable: 0x100_0000 } as const;
const SignalInfo = { pid: 16, size: 128 } as const;

/** Does nothing unless the command is the first process. */
export function reapOrphansIfInit(): void {
  const isBehindInit = inheritance.lifeline !== undefined && process.ppid === INIT;
  if (process.platform !== 'linux' || !(process.pid === INIT || isBehindInit)) return;
  const { prctl, waitid, waitpid } = process.getBuiltinModule('node:ffi').dlopen(null, {
    prctl: { arguments: ['i32', 'u64', 'u64', 'u64', 'u64'], return: 'i32' },
    waitid: { arguments: ['i32', 'i32', 'buffer', 'i32'], return: 'i32' },
    waitpid: { arguments: ['i32', 'pointer', 'i32'], return: 'i32' },
  }).functions;
  // The launcher has no way to wait for them, so they come here.
  if (isBehindInit) prctl(PR_SET_CHILD_SUBREAPER, 1n, 0n, 0n, 0n);

  // Node must be left to wait for the children that it started, or it would never learn how they ended.
  const own = new Set<ChildProcess>();
  process.getBuiltinModule('node:diagnostics_channel').subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    own.add(child.once('exit', () => own.delete(child) && setImmediate(reap)));
  });

  function reap(): void {
    for (const child of own) if (child.pid === undefined) own.delete(child);
    for (;;) {
      const info = Buffer.alloc(SignalInfo.size);
      waitid(Wait.anyChild, 0, info, Wait.exited | Wait.noHang | Wait.leaveWaitable);
      const pid = info.readInt32LE(SignalInfo.pid);
      if (pid === 0 || own.values().some((child) => child.pid === pid)) return;
      waitpid(pid, 0n, Wait.noHang);
    }
  }
  process.on('SIGCHLD', reap);
  reap();
}
