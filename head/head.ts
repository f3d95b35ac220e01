// A standing head: it keeps the hosts and the runs, and hands each client's messages to the one that they are for.

import { formatAddress } from '../src/protocol/addresses.ts';
import { digestOf } from '../src/protocol/authentication.ts';
import type {
  Answer,
  Build,
  FromAgent,
  FromOrigin,
  HostOffer,
  HostState,
  Opening,
  ToAgent,
  ToOrigin,
} from '../src/protocol/head-messages.ts';
import type { Wire } from '../src/protocol/wire.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { allocate } from './allocation.ts';
import { type Client, Clients, TICK_MS } from './clients.ts';
import { History, matcherOf, summaryOf } from './history.ts';
import { Host, probe } from './host.ts';
import { LiveRun, type RunSurroundings } from './live-run.ts';
import { parseFromAgent, parseFromNode, parseFromOrigin } from './schemas.ts';
import { type RunList, type RunStatus, STATUS_FORMAT, type Status } from './status.ts';
import type { Store } from './store.ts';

const FORGET_HOST_MS = 60_000;
/** How much of a digest a message shows. */
const CODE_SHOWN = 12;

export interface HeadOptions {
  readonly build: Build;
  readonly store: Store;
  readonly hasToken: boolean;
  /** How many ended runs are kept. */
  readonly historyLength: number;
  log(text: string): void;
}

const newestFirst = (left: { startedMs: number }, right: { startedMs: number }): number =>
  right.startedMs - left.startedMs;

export class Head {
  private readonly build: Build;
  private readonly store: Store;
  private readonly hasToken: boolean;
  private readonly log: (text: string) => void;
  private readonly clients: Clients;
  private readonly hosts = new Map<string, Host>();
  /** In the order that they came, which is that of the queue. */
  private readonly runs = new Map<string, LiveRun>();
  private readonly surroundings: RunSurroundings;
  private readonly totals = { startedMs: Date.now(), runsStarted: 0, runsEnded: 0, runsFailed: 0, runsCancelled: 0 };
  private readonly history: History;

  constructor({ build, store, hasToken, historyLength, log }: HeadOptions) {
    this.build = build;
    this.store = store;
    this.hasToken = hasToken;
    this.log = log;
    this.history = new History(historyLength);
    this.clients = new Clients(log);
    this.surroundings = {
      clock: this.clients,
      store,
      hosts: this.hosts,
      log,
      onDemand: () => this.allocate(),
      onEnd: (run) => this.noteEnd(run),
    };
  }

  /** Takes up what an earlier head left in the store. */
  async start(): Promise<void> {
    const { live, surplus } = await this.store.load((status) => this.history.add(status));
    if (surplus > 0)
      this.log(`the oldest ${surplus} stored runs will be removed when a run next ends. A larger --history keeps them`);
    for (const { record, state } of live.toSorted((left, right) => newestFirst(right.record, left.record))) {
      this.runs.set(record.id, new LiveRun(record, this.surroundings, state));
      this.log(`run ${record.id} (${record.program}) is taken up again`);
    }
    setInterval(() => this.tick(), TICK_MS);
  }

  status(hasEndedRuns = true): Status {
    const live = [...this.runs.values()].map((run) => run.status);
    const answering = live.flatMap(({ nodes }) => nodes.filter(({ state }) => /^(running|draining)$/.test(state)));
    return {
      format: STATUS_FORMAT,
      nowMs: Date.now(),
      head: {
        ...this.build,
        store: this.store.kind,
        hasToken: this.hasToken,
        ...this.totals,
        history: this.history.counts,
      },
      hosts: Array.from(this.hosts, ([id, host]) =>
        host.statusWith(answering.filter(({ hostId }) => hostId === id).length),
      ),
      runs: [...live, ...(hasEndedRuns ? this.history.latest : [])].sort(newestFirst),
    };
  }

  /** Of any run that is live or in the history. */
  statusOf(id: string): RunStatus | undefined {
    return this.runs.get(id)?.status ?? this.history.find(id);
  }

  listRuns(filter: string, limit: number): RunList {
    const live = Array.from(this.runs.values(), ({ status }) => summaryOf(status)).reverse();
    const runs = [...live, ...this.history.summaries.sort(newestFirst)].filter(matcherOf(filter));
    return { runs: runs.slice(0, limit), matches: runs.length };
  }

  saveAll(): void {
    for (const status of this.history.all()) this.store.endRun(status);
    for (const run of this.runs.values()) run.saveAll();
  }

  abortRuns(reason: string): void {
    for (const run of this.runs.values()) run.abort(reason);
  }

  findRun(id: string): LiveRun | undefined {
    return this.runs.get(id);
  }

  acceptNode(wire: Wire, run: LiveRun, node: number): void {
    run.attachNode(
      node,
      this.clients.add(wire, parseFromNode, (message, client) => run.receive(node, message, client)),
    );
  }

  /** `isNear` says whether the link comes from the head's own machine. */
  acceptOrigin(wire: Wire, id: string, isNear: boolean): void {
    let run: LiveRun | undefined;
    this.clients.add<FromOrigin, ToOrigin | Answer>(wire, parseFromOrigin, (message, client) => {
      if (message.kind === 'open') run = this.open(id, message, client, isNear);
      else if (run) run.receive(ORIGIN, message, client);
      else throw new Error('the run has not been opened');
    });
  }

  acceptAgent(wire: Wire, isNear: boolean): void {
    let id: string | undefined;
    this.clients.add<FromAgent, ToAgent>(wire, parseFromAgent, (message, client) => {
      if ((message.kind === 'offer') !== (id === undefined)) throw new Error('a link starts with one offer');
      if (message.kind === 'offer') {
        id = message.id;
        void this.consider(message, client, isNear);
        return;
      }
      const host = this.hosts.get(id as string);
      if (host?.client !== client) return;
      if (message.kind === 'state') return this.reconcile(host, message);
      const run = this.runs.get(message.run);
      if (message.kind === 'busy') run?.excuse(host.offer.id, message.id);
      else if (run?.nodesOn(host.offer.id).length) run.files.ask(client, message);
      else client.send({ kind: 'chunk', ticket: message.ticket, bytes: 'this host has no part in the run' });
    });
  }

  private buildProblem({ version, code }: Build): string | undefined {
    const own = this.build;
    if (code === own.code) return undefined;
    if (version !== own.version) return `its version is ${own.version}, and this one's is ${version}`;
    const [theirs, ours] = [code, own.code].map((digest) => digest.slice(0, CODE_SHOWN));
    return `its code is ${ours}, and this one's is ${theirs}, though both are version ${version}. Install the same build`;
  }

  private refuse(client: Client<never>, who: string, reason: string): undefined {
    this.log(`${who} was refused: ${reason}`);
    client.dismiss(reason);
  }

  private open(id: string, opening: Opening, client: Client<ToOrigin | Answer>, isNear: boolean): LiveRun | undefined {
    const known = this.runs.get(id);
    const problem =
      this.buildProblem(opening) ??
      (known ? this.problemWithResuming(known, opening) : this.problemWithStarting(id, opening));
    if (problem !== undefined) return this.refuse(client, `run ${id}`, problem);
    const run = known ?? new LiveRun(LiveRun.recordOf(id, opening), this.surroundings);
    if (!known) {
      this.runs.set(id, run);
      this.totals.runsStarted++;
      this.log(`run ${id} (${opening.program}) has started from ${opening.host}`);
    }
    run.attachOrigin(client, opening, isNear);
    return run;
  }

  private problemWithResuming({ record }: LiveRun, { secret }: Opening): string | undefined {
    return record.secretDigest === digestOf(secret) ? undefined : 'another run has that id';
  }

  private problemWithStarting(id: string, { isResumed }: Opening): string | undefined {
    const past = this.history.find(id);
    if (past) return past.failure ?? (past.outcome === 'cancelled' ? 'it was cancelled' : 'the run is over');
    return isResumed ? 'it has restarted, and has no record of the run. With --redis it would have' : undefined;
  }

  private noteEnd(status: RunStatus): void {
    const { id, program, exitCode, outcome, failure } = status;
    this.runs.delete(id);
    this.history.add(status);
    this.store.endRun(status);
    this.totals.runsEnded++;
    if (outcome === 'failed') this.totals.runsFailed++;
    if (outcome === 'cancelled') this.totals.runsCancelled++;
    this.log(`run ${id} (${program}) has ended with code ${exitCode}${failure === undefined ? '' : `: ${failure}`}`);
    this.allocate();
  }

  private async consider(offer: HostOffer, client: Client<ToAgent>, isNear: boolean): Promise<void> {
    const problem = this.buildProblem(offer) ?? (offer.isResumed ? undefined : await this.reachProblem(offer));
    if (problem !== undefined) this.refuse(client, `host ${offer.name}`, problem);
    else if (client.isOpen) this.join(offer, client, isNear);
  }

  private async reachProblem(offer: HostOffer): Promise<string | undefined> {
    const trouble = await probe(offer);
    return (
      trouble && `it cannot reach this host at ${formatAddress(offer)}: ${trouble}. Check --listen and --advertise`
    );
  }

  private join(offer: HostOffer, client: Client<ToAgent>, isNear: boolean): void {
    const earlier = this.hosts.get(offer.id);
    const host = new Host(offer, client, this.clients, isNear, earlier);
    earlier?.client.close();
    this.hosts.set(offer.id, host);
    this.log(`${host.title} has ${offer.isResumed ? 'rejoined' : 'joined'}, cores: ${offer.cores}`);
    client.send({ kind: 'accepted' });
    this.reconcile(host, offer);
  }

  private reconcile(host: Host, state: HostState): void {
    host.reported = state;
    for (const process of state.nodes) {
      if (this.runs.get(process.run)?.noteProcess(host.offer.id, process)) continue;
      this.store.afterSaved(() => host.client.send({ kind: 'release', run: process.run, id: process.id }));
    }
    this.review();
  }

  private review(): void {
    for (const host of this.hosts.values()) {
      const { client, reported, state } = host;
      const hasLeft = reported.isDraining && !client.isOpen && reported.nodes.every(({ end }) => end);
      if (hasLeft || this.clients.awakeMs - client.heardMs > FORGET_HOST_MS) {
        this.hosts.delete(host.offer.id);
        this.log(`${host.title} ${hasLeft ? 'has left' : 'is forgotten'}`);
      } else if (state !== host.logged) {
        host.logged = state;
        this.log(`${host.title} is ${state}`);
      }
    }
    this.allocate();
  }

  private allocate(): void {
    allocate([...this.runs.values()], [...this.hosts.values()]);
  }

  private tick(): void {
    this.clients.tick();
    for (const run of this.runs.values()) run.tick();
    this.review();
  }
}
