// A run whose other nodes come from a standing head. The origin only dials out: to the head, and to each node.

import { hostname } from 'node:os';
import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { newId, newSecret } from '../src/protocol/authentication.ts';
import { codeDigest } from '../src/protocol/code-digest.ts';
import { credentialsOf, HeadClient } from '../src/protocol/head-client.ts';
import {
  type FromOrigin,
  MAX_HEAD_FRAME_BYTES,
  MaxLength,
  type Opening,
  type RunEnd,
  type ToOrigin,
} from '../src/protocol/head-messages.ts';
import type { ThreadListing } from '../src/protocol/inspection.ts';
import { printable } from '../src/protocol/printable.ts';
import { Refusal } from '../src/protocol/wire.ts';
import type { Result } from '../src/runtime/program.ts';
import { type Finish, failure, type Launch, type Run, type RunOptions, type StandingOptions } from './boot.ts';
import { ErrorTail } from './error-tail.ts';
import { ExitCode, RunError } from './errors.ts';
import { Shipment } from './files/manifest.ts';
import { pathsIn } from './files/module-graph.ts';
import { Gathering } from './gathering.ts';
import { listThreadsOf } from './inspection/oversight.ts';
import { MeshRun, planOf } from './mesh-run.ts';
import { filesOf } from './program-files.ts';
import { sendSamples } from './samples.ts';
import { SoloCluster } from './solo-cluster.ts';

/** How long the command stays for the head to record the end. A head that is restarting needs the longer time. */
const EndWaitMs = { afterFailure: 1000, otherwise: 10_000 } as const;
const TAIL_INTERVAL_MS = 1000;

/** As if by `SIGTERM`. */
const CANCELLED: Result = { exitCode: 143, text: 'ilmesh: the run was ended by "ilmesh cancel"' };

/** As JSON, without as many of the last threads as a frame needs. */
function textOf(listing: ThreadListing): string {
  const { threads, omitted } = listing;
  const text = JSON.stringify(listing);
  if (Buffer.byteLength(text) < 0.9 * MAX_HEAD_FRAME_BYTES) return text;
  const kept = Math.floor(0.75 * threads.length);
  return textOf({ ...listing, threads: threads.slice(0, kept), omitted: omitted + threads.length - kept });
}

export class StandingRun implements Launch {
  private readonly options: RunOptions;
  private readonly standing: StandingOptions;
  private readonly finish: Finish;
  private readonly headGone = Promise.withResolvers<void>();
  private readonly errorTail = new ErrorTail();
  private head: HeadClient<ToOrigin, FromOrigin> | undefined;
  private shipment: Shipment | undefined;
  private run: MeshRun | undefined;
  private gathering: Gathering | undefined;
  private begun: Run | undefined;
  /** The head has answered, and so has a record of the run. */
  private isKnown = false;
  private sendSample: () => void = () => {};

  constructor(options: RunOptions, standing: StandingOptions, finish: Finish) {
    this.options = options;
    this.standing = standing;
    this.finish = finish;
  }

  async start(): Promise<Run> {
    const { options, standing, finish } = this;
    const { modules } = options.partitioner;
    const paths = options.nodeCount === 1 ? [] : [...filesOf(options.description), ...pathsIn(modules)];
    this.shipment = await Shipment.of(paths);
    const plan = { ...planOf(options, standing.linkTimeoutMs), shipped: { files: this.shipment.manifest, modules } };
    const secret = newSecret();
    const head = this.connect(secret, JSON.stringify(plan));
    const run = new MeshRun({
      options,
      plan,
      secret,
      head,
      finish,
      onMembership: (node, state) => head.request({ kind: 'membership', node, state }),
    });
    this.run = run;
    await this.gather(run, this.shipment);

    const begun = options.nodeCount === 1 ? new SoloCluster(options.program, finish) : run.begin();
    this.begun = begun;
    head.request({ kind: 'membership', node: 0, state: 'running' });
    this.sendSample = sendSamples(begun, run.cluster, (sample) => head.send(sample));
    const { errorTail } = this;
    begun.vm.services.process.outputListeners.push(errorTail);
    setInterval(() => errorTail.hasGrown && head.send({ kind: 'stderr', text: errorTail.text }), TAIL_INTERVAL_MS);
    return begun;
  }

  async close(result: Result): Promise<void> {
    const { head } = this;
    this.gathering?.end();
    if (!head || !this.isKnown) return;
    this.sendSample();
    const end = this.endOf(result);
    const recorded = new Promise((resolve) => head.request({ kind: 'end', ...end }, resolve));
    const isCutShort = end.failure !== undefined || (end.exitCode > ExitCode.signalBase && end.error === undefined);
    await Promise.race([recorded, this.headGone.promise, delay(EndWaitMs[isCutShort ? 'afterFailure' : 'otherwise'])]);
  }

  private endOf(result: Result): RunEnd {
    const { exitCode, text } = result;
    if (exitCode === 0 || result === CANCELLED) return { exitCode };
    const stderr = this.errorTail.text;
    const cause = text?.replace(/^ilmesh: /, '');
    return exitCode === ExitCode.cannotRun
      ? { exitCode, stderr, failure: cause?.slice(0, MaxLength.failure) }
      : { exitCode, stderr, error: cause?.slice(0, MaxLength.error) };
  }

  private gather(run: MeshRun, shipment: Shipment): Promise<void> {
    return new Promise((resolve) => {
      const gathering: Gathering = new Gathering({
        standing: this.standing,
        nodeCount: this.options.nodeCount,
        run,
        bytesShipped: () => shipment.bytesSent,
        // Any request will do, since the head answers in order.
        afterHeadsNews: (action) => this.head?.request({ kind: 'locate', id: 0 }, action),
        onReady() {
          gathering.end();
          resolve();
        },
        onFailure: (cause) => this.fail(cause),
      });
      this.gathering = gathering;
      run.onLinked = () => gathering.noteProgress();
      run.onFailedStart = (description) => gathering.noteLoss(description);
    });
  }

  private connect(secret: string, plan: string): HeadClient<ToOrigin, FromOrigin> {
    const { head, version, linkTimeoutMs } = this.standing;
    const code = codeDigest();
    const greeting = (): Opening => ({
      kind: 'open',
      version,
      code,
      isResumed: this.isKnown,
      secret,
      program: basename(this.options.description.entryPath),
      host: hostname(),
      pid: process.pid,
      nodeCount: this.options.nodeCount,
      timeoutMs: linkTimeoutMs,
      plan,
    });
    this.head = new HeadClient({
      url: `${head.url}/runs/${newId()}`,
      credentials: credentialsOf(head),
      timeoutMs: linkTimeoutMs,
      greeting,
      onMessage: (message) => this.receive(message),
      onDown: (cause) => this.gathering?.noteHeadTrouble(cause),
      onLost: (cause) => {
        const verb = cause instanceof Refusal ? (this.isKnown ? 'ended the run' : 'refused the run') : 'was lost';
        this.headGone.resolve();
        this.fail(`the head at ${head.url} ${verb}: ${cause.message}`);
      },
    });
    return this.head;
  }

  private receive(message: ToOrigin): void {
    const { head, run, gathering, begun } = this;
    switch (message.kind) {
      case 'read':
        void this.shipment?.read(message.sha256, message.offset).then((bytes) => {
          head?.send({ kind: 'chunk', ticket: message.ticket, bytes });
          gathering?.noteProgress();
        });
        break;
      case 'roster':
        this.isKnown = true;
        for (const { pid, end, isDoubtful: _, ...member } of message.nodes) {
          const name = `node ${member.id} on ${member.host}${pid ? ` (pid ${pid})` : ''}`;
          if (end) run?.lose(member.id, `${name} ${end.how}`, end.isOrderly);
          else if (member.url) run?.consider(member);
        }
        gathering?.noteOffer(message.nodes, message.prospects);
        break;
      case 'excuse':
        run?.mesh.excuse(message.node);
        gathering?.noteBusyNode();
        break;
      case 'listThreads':
        if (begun)
          void listThreadsOf(begun).then((listing) => head?.send({ kind: 'threads', listing: textOf(listing) }));
        break;
      case 'cancel':
        this.finish(CANCELLED);
        break;
    }
  }

  private fail(cause: string): void {
    this.finish(failure(new RunError(printable(cause))));
  }
}
