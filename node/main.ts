// A node process other than the origin. It ends when the process that started it does.

import { json } from 'node:stream/consumers';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { prepareLibrary } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import { type Finish, failure } from './boot.ts';
import { watchParent } from './lifeline.ts';
import { Mesh } from './mesh.ts';
import { MeshCluster } from './mesh-cluster.ts';
import type { Assignment } from './node-processes.ts';
import { loadPartitioner } from './partitioner-loader.ts';
import { openProgram } from './program-files.ts';

watchParent(() => process.exit());
// Ctrl-C reaches every process of the terminal, and the origin decides what follows.
process.on('SIGINT', () => {});

const assignment = (await json(process.stdin).catch(() => process.exit())) as Assignment;
const program = openProgram(assignment.description);
const mesh = await Mesh.join(assignment).catch(() => process.exit(1));
let cluster: MeshCluster | undefined;

const finish: Finish = (result) => {
  cluster?.vm.scheduler.stop();
  mesh.send(ORIGIN, { kind: 'finish', result });
};
process.on('uncaughtException', (error) => finish(failure(error, mesh.self)));

function* prepare(joined: MeshCluster): Steps {
  yield* prepareLibrary(joined.vm);
  joined.open();
}

cluster = new MeshCluster({
  mesh,
  program,
  partitioner: await loadPartitioner(assignment.partitioner),
  seed: BigInt(assignment.seed),
  epochMs: assignment.epochMs,
  finish,
  onControl({ kind }) {
    if (kind !== 'stop' || !cluster) return;
    cluster.vm.scheduler.stop();
    mesh.send(ORIGIN, { kind: 'stopped', report: cluster.report() });
  },
});
cluster.vm.threads.spawnBackground(prepare(cluster));
