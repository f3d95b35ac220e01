// A run on several processes of this machine, with the head embedded in the origin.

import { hostname } from 'node:os';
import { EmbeddedHead } from '../head/embedded-head.ts';
import { newSecret } from '../src/protocol/authentication.ts';
import type { Finish, Run, RunOptions } from './boot.ts';
import { MeshRun, planOf } from './mesh-run.ts';
import type { NodeProcesses } from './node-processes.ts';

export async function startLocalRun(options: RunOptions, processes: NodeProcesses, finish: Finish): Promise<Run> {
  const secret = newSecret();
  const plan = planOf(options, undefined);
  const head = new EmbeddedHead();
  const run = new MeshRun({ options, plan, secret, head, finish });
  processes.onDeath = (node, description) => run.lose(node, description, false);
  const headUrl = await head.listen(secret, (id, url) => run.consider({ id, url, host: hostname(), labels: {} }));
  processes.assign((self) => ({ self, headUrl: `${headUrl}/${self}`, secret, plan }));
  await new Promise<void>((resolve) => {
    run.onLinked = () => run.linkedCount + 1 === options.nodeCount && resolve();
  });
  return run.begin();
}
