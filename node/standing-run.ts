// A run whose other nodes come from a standing head. The origin only dials out: to the head, and to each node.

import { hostname } from 'node:os';
import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { newId, newSecret } from '../src/protocol/authentication.ts';
import { credentialsOf, HeadClient } from '../src/protocol/head-client.ts';
import type { FromOrigin, Opening, RosterEntry, ToOrigin } from '../src/protocol/head-messages.ts';
import { Refusal } from '../src/protocol/wire.ts';
import type { Result } from '../src/runtime/program.ts';
import { type Finish, failure, type Launch, type Run, type RunOptions, type StandingOptions } from './boot.ts';
import { ExitCode, RunError } from './errors.ts';
import { Shipment } from './files/manifest.ts';
import { pathsIn } from './files/module-graph.ts';
import { MeshRun, planOf } from './mesh-run.ts';
import { filesOf } from './program-files.ts';
import { sendSamples } from './samples.ts';
import { SoloCluster } from './solo-cluster.ts';

/** How long the command stays for the head to record the end. A head that is restarting needs the longer time. */
const EndWaitMs = { afterFailure: 1000, otherwise: 10_000 } as const;
const MAX_FAILURE_LENGTH = 2000;

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

export class StandingRun implements Launch {
  private readonly options: RunOptions;
  private readonly standing: StandingOptions;
  private readonly finish: Finish;
  private readonly ready = Promise.withResolvers<void>();
  private readonly headGone = Promise.withResolvers<void>();
  private head: HeadClient<ToOrigin, FromOrigin> | undefined;
  private shipment: Shipment | undefined;
  private run: MeshRun | undefined;
  /** Unknown until the head has first answered. */
  private roster: readonly RosterEntry[] | undefined;
  private headTrouble = 'no answer';
  private isWaitOver = false;
  private hasBegun = false;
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
    run.onLinked = () => this.review();
    setTimeout(() => {
      this.isWaitOver = true;
      this.review();
    }, standing.waitMs);
    this.review();

    await this.ready.promise;
    this.hasBegun = true;
    standing.showProgress('');
    const begun = options.nodeCount === 1 ? new SoloCluster(options.program, finish) : run.begin();
    head.request({ kind: 'membership', node: 0, state: 'running' });
    this.sendSample = sendSamples(begun.vm, run.cluster, (sample) => head.send(sample));
    return begun;
  }

  async close({ exitCode, text }: Result): Promise<void> {
    const { head } = this;
    this.hasBegun = true;
    this.standing.showProgress('');
    if (!head || !this.roster) return;
    this.sendSample();
    const cause = exitCode === ExitCode.cannotRun ? text?.replace(/^ilmesh: /, '') : undefined;
    const recorded = new Promise((resolve) =>
      head.request({ kind: 'end', exitCode, failure: cause?.slice(0, MAX_FAILURE_LENGTH) }, resolve),
    );
    const isCutShort = cause !== undefined || (exitCode > ExitCode.signalBase && text === undefined);
    await Promise.race([recorded, this.headGone.promise, delay(EndWaitMs[isCutShort ? 'afterFailure' : 'otherwise'])]);
  }

  private connect(secret: string, plan: string): HeadClient<ToOrigin, FromOrigin> {
    const { head, version, linkTimeoutMs } = this.standing;
    const greeting = (): Opening => ({
      kind: 'open',
      version,
      isResumed: this.roster !== undefined,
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
      onDown: (cause) => {
        this.headTrouble = cause;
        this.review();
      },
      onLost: (cause) => {
        const verb = cause instanceof Refusal ? (this.roster ? 'ended the run' : 'refused the run') : 'was lost';
        this.headGone.resolve();
        this.fail(`the head at ${head.url} ${verb}: ${cause.message}`);
      },
    });
    return this.head;
  }

  private receive(message: ToOrigin): void {
    if (message.kind === 'read') {
      void this.shipment?.read(message.sha256, message.offset).then((bytes) => {
        this.head?.send({ kind: 'chunk', ticket: message.ticket, bytes });
        this.review();
      });
      return;
    }
    this.roster = message.nodes;
    for (const { pid, end, ...member } of message.nodes) {
      const name = `node ${member.id} on ${member.host}${pid ? ` (pid ${pid})` : ''}`;
      if (end) this.run?.lose(member.id, `${name} ${end.how}`, end.isOrderly);
      else if (member.url) this.run?.consider(member);
    }
    this.review();
  }

  /** Begins the run, gives up, or says what it is waiting for. */
  private review(): void {
    if (this.hasBegun) return;
    const { head, waitMs, showProgress } = this.standing;
    const wanted = this.options.nodeCount ?? 2;
    const found = 1 + (this.roster?.filter(({ end }) => !end).length ?? 0);
    const linked = 1 + (this.run?.linkedCount ?? 0);
    const awaited = `${this.options.nodeCount ? '' : 'at least '}${count(wanted, 'node')}`;
    const waited = `after ${waitMs / 1000} s`;
    if (!this.roster) {
      if (this.isWaitOver && this.headTrouble !== 'no answer')
        this.fail(`gave up waiting for the head at ${head.url} ${waited}: ${this.headTrouble}`);
      else showProgress(`waiting for the head at ${head.url}`);
    } else if (found < wanted) {
      const advice = `Join more hosts with "ilmesh node --head ${head.url}", or lower --nodes.`;
      if (this.isWaitOver)
        this.fail(`gave up waiting for ${awaited} ${waited}: found ${found}, this one included. ${advice}`);
      else showProgress(`waiting for ${awaited}: found ${found}`);
    } else if (linked < found) {
      const megabytes = ((this.shipment?.bytesSent ?? 0) / 1e6).toFixed(1);
      showProgress(`starting nodes: ${linked} of ${found} ready, ${megabytes} MB shipped`);
    } else {
      this.ready.resolve();
    }
  }

  private fail(cause: string): void {
    this.finish(failure(new RunError(cause)));
  }
}
