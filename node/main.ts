// A node process other than the origin. It ends when the process that started it does.

import { writeSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { credentialsOf, HeadClient } from '../src/protocol/head-client.ts';
import type { Excuse, FromNode } from '../src/protocol/head-messages.ts';
import { printable } from '../src/protocol/printable.ts';
import { ON_LOOPBACK } from '../src/protocol/wire.ts';
import { flushWrites } from '../src/protocol/write-batch.ts';
import { awaitPeersClocks } from '../src/runtime/clocks.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { chooseAddressing } from '../src/runtime/heap-limit.ts';
import { ENDING_SIGNALS, ignoreRealTimeSignals } from '../src/runtime/process/signals.ts';
import { prepareLibrary } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import { type Finish, failure } from './boot.ts';
import { describeError, ExitCode, RunError } from './errors.ts';
import { importerOf } from './files/module-graph.ts';
import { shippedFiles } from './files/shipped-files.ts';
import { watchParent } from './lifeline.ts';
import { Mesh } from './mesh.ts';
import { MeshCluster } from './mesh-cluster.ts';
import { loadPartitioner } from './partitioner-loader.ts';
import type { Welcome } from './peer-messages.ts';
import { openProgram } from './program-files.ts';
import type { Assignment } from './run-plan.ts';
import { sendSamples } from './samples.ts';

/** The origin waits no longer for a node's report. The node is usually killed sooner, but that needs the head. */
const LINGER_MS = 3000;

let cluster: MeshCluster | undefined;

/** Whoever started this process reads its standard error. */
const say = (line: string): void => void writeSync(2, `${line}\n`);

function quit(error: unknown): never {
  say(describeError(error));
  process.exit(ExitCode.cannotRun);
}

const finish: Finish = (result) => {
  cluster?.vm.scheduler.stop();
  cluster?.serviceCalls.flush();
  cluster?.mesh.send(ORIGIN, { kind: 'finish', result });
  // An error in a message's handler comes while frames are being held back.
  flushWrites();
};

/** Until the node is in the run, it can only end. */
const fail = (error: unknown): void => (cluster ? finish(failure(error, cluster.self)) : quit(error));

function* prepare(joined: MeshCluster, drainWanted: Promise<unknown>): Steps {
  yield* prepareLibrary(joined.vm);
  joined.open();
  yield* joined.membership.catchUp();
  joined.warmUp.start();
  void drainWanted.then(() => joined.drain((reason) => say(`it cannot leave while other nodes may use ${reason}`)));
}

async function join({ self, headUrl, headCertificates, secret, listening, plan }: Assignment): Promise<void> {
  const { shipped, linkTimeoutMs } = plan;
  // On a host, SIGTERM drains the node.
  if (!shipped) process.on('SIGTERM', () => {});
  const files = shipped && shippedFiles(shipped.files);
  const program = openProgram(plan.description, files);
  // A host that has too little address space must fail before the run counts on it.
  if (shipped) chooseAddressing(program.properties);
  const partitioner = await loadPartitioner(
    plan.partitioner,
    files && shipped.modules && importerOf(shipped.modules, files),
  );

  const head = new HeadClient<Excuse, FromNode>({
    url: headUrl,
    credentials: credentialsOf({ token: secret, certificates: headCertificates }),
    timeoutMs: linkTimeoutMs,
    onMessage: ({ node }) => mesh.excuse(node),
    onLost: (cause) => fail(new RunError(`the head at ${new URL(headUrl).origin} was lost: ${cause.message}`)),
  });
  if (shipped) awaitPeersClocks();
  const mesh: Mesh = new Mesh({ ...plan, self, secret, head, spansMachines: shipped !== undefined });
  mesh.onLost = (node, cause) => {
    const host = printable(mesh.roll.find(node)?.host ?? 'its host');
    (node === ORIGIN ? quit : fail)(new RunError(`node ${node} on ${host} cannot be reached: ${cause.message}`));
  };
  const url = await mesh.listen(listening ?? ON_LOOPBACK).catch((error) => quit(new RunError(error.message)));
  // Until now the signal simply ends the process, which no other has heard of.
  const drainWanted = new Promise((resolve) => shipped && process.on('SIGTERM', resolve));
  head.request({ kind: 'join', url });

  const welcome = await new Promise<Welcome>((resolve) => {
    mesh.onIntroduction = (_, message) => message.kind === 'welcome' && resolve(message);
  });
  for (const node of welcome.departed) mesh.dismiss(node);
  for (const member of welcome.members) mesh.admit(member);
  const joined = new MeshCluster({
    mesh,
    nodeCount: welcome.nodeCount,
    canNodesJoin: shipped !== undefined,
    program,
    partitioner,
    seed: BigInt(plan.seed),
    epochMs: plan.epochMs,
    finish,
    onControl(_, { kind }) {
      if (kind !== 'stop') return;
      joined.vm.scheduler.stop();
      joined.warmUp.save();
      joined.vm.saveCode();
      sendSample?.();
      mesh.send(ORIGIN, { kind: 'stopped', report: joined.lastReport() });
      if (shipped) setTimeout(() => process.exit(), LINGER_MS);
    },
  });
  cluster = joined;
  const sendSample = shipped && sendSamples(joined, joined, (sample) => head.send(sample));
  joined.membership.onLeft = () => {
    sendSample?.();
    process.exit();
  };
  joined.start();
  joined.vm.threads.spawnBackground(prepare(joined, drainWanted));
}

watchParent(() => process.exit());
// A signal to the job reaches all of its processes, and the one that started this decides what follows.
for (const signal of ENDING_SIGNALS) if (signal !== 'SIGTERM') process.on(signal, () => {});
ignoreRealTimeSignals();
process.on('uncaughtException', fail);

await join((await json(process.stdin).catch(() => process.exit())) as Assignment).catch(fail);
