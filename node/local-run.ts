// A run on several processes of this machine, with the head embedded in the origin. `Main` starts while
// the other processes are still loading.

import { hostname } from 'node:os';
import { EmbeddedHead } from '../head/embedded-head.ts';
import { newSecret } from '../src/protocol/authentication.ts';
import type { Member } from '../src/protocol/head-messages.ts';
import type { Finish, Run, RunOptions } from './boot.ts';
import { MeshRun, planOf } from './mesh-run.ts';
import type { NodeProcesses } from './node-processes.ts';
import { watchSilence } from './silence-watch.ts';

export async function startLocalRun(options: RunOptions, processes: NodeProcesses, finish: Finish): Promise<Run> {
  const secret = newSecret();
  const plan = planOf(options, undefined);
  const head = new EmbeddedHead();
  const run = new MeshRun({ options, plan, secret, head, finish });
  processes.onDeath = (node, description) => run.lose(node, description, false);
  const memberAt = (id: number, url: string): Member => ({ id, url, host: hostname(), labels: {} });
  const joined = new Set<number>();
  const headUrl = await head.listen(secret, (id, url) => {
    joined.add(id);
    run.consider(memberAt(id, url));
  });
  watchSilence({
    pids: () => processes.pids,
    hasJoined: (node) => joined.has(node),
    heard: () => run.mesh.heard,
    timeoutMs: options.linkTimeoutMs,
    onChange(node, isSilent, text) {
      run.noteSilence(node, isSilent);
      for (const listener of run.cluster?.vm.services.process.outputListeners ?? []) listener.beforeWrite?.();
      options.warn(text);
    },
  });
  processes.assign((self) => ({ self, headUrl: `${headUrl}/${self}`, secret, plan }));
  const expected = Array.from({ length: (options.nodeCount ?? 1) - 1 }, (_, index) => memberAt(index + 1, ''));
  return run.begin(expected);
}
