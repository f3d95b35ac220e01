// A run on several processes of this machine, with the head embedded in the origin.

import { setTimeout as delay } from 'node:timers/promises';
import { startEmbeddedHead } from '../head/embedded-head.ts';
import { newSecret } from '../src/protocol/authentication.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { type Finish, failure, type Run, type RunOptions } from './boot.ts';
import { RunError } from './errors.ts';
import { Mesh } from './mesh.ts';
import { MeshCluster } from './mesh-cluster.ts';
import type { NodeProcesses } from './node-processes.ts';
import type { NodeReport } from './report.ts';
import { newEpochMs, newSeed } from './solo-cluster.ts';

/** How long the nodes get to send their reports. One may be in the middle of a long collection. */
const REPORT_WAIT_MS = 3000;
/** A node's exit says more than its closed link does, so it gets this long to come first. */
const EXIT_WAIT_MS = 500;

export async function startLocalRun(
  { description, program, partitioner, nodeCount }: RunOptions,
  processes: NodeProcesses,
  finish: Finish,
): Promise<Run> {
  const secret = newSecret();
  const headUrl = await startEmbeddedHead(secret, nodeCount);
  const seed = newSeed();
  const epochMs = newEpochMs();
  processes.assign({ headUrl, secret, description, partitioner: partitioner.source, seed: `${seed}`, epochMs });

  const mesh = await Mesh.join({ self: ORIGIN, headUrl, secret });
  const reports: NodeReport[] = [];
  const unreported = new Set(mesh.peers);
  const allReported = Promise.withResolvers<void>();
  const expectNoMore = (node: number): void => {
    unreported.delete(node);
    if (unreported.size === 0) allReported.resolve();
  };
  mesh.onLost = (node) => {
    expectNoMore(node);
    setTimeout(() => finish(failure(new RunError(`the link to node ${node} was lost`))), EXIT_WAIT_MS);
  };
  const cluster = new MeshCluster({
    mesh,
    program,
    partitioner,
    seed,
    epochMs,
    finish,
    onControl(message) {
      if (message.kind === 'finish') finish(message.result);
      if (message.kind !== 'stopped') return;
      reports.push(message.report);
      expectNoMore(message.report.id);
    },
  });
  cluster.open();
  return {
    vm: cluster.vm,
    async stop() {
      reports.push(cluster.report());
      for (const peer of mesh.peers) mesh.send(peer, { kind: 'stop' });
      await Promise.race([allReported.promise, delay(REPORT_WAIT_MS)]);
      return reports.sort((left, right) => left.id - right.id);
    },
  };
}
