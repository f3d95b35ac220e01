// A standing head: it keeps the hosts and the runs, and hands each client's messages to the one that they are for.

import { formatAddress } from '../src/protocol/addresses.ts';
import { digestOf } from '../src/protocol/authentication.ts';
import type {
  Answer,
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
import { type Client, Clients, TICK_MS } from './clients.ts';
import { Host, probe } from './host.ts';
import { LiveRun, type RunSurroundings } from './live-run.ts';
import { statusOfRun } from './run-record.ts';
import { parseFromAgent, parseFromNode, parseFromOrigin } from './schemas.ts';
import { type RunStatus, STATUS_FORMAT, type Status } from './status.ts';
import { HISTORY_LENGTH, type Store } from './store.ts';

const FORGET_HOST_MS = 60_000;

export class Head {
  private readonly version: string;
  private readonly store: Store;
  private readonly log: (text: string) => void;
  private readonly clients: Clients;
  private readonly hosts = new Map<string, Host>();
  private readonly runs = new Map<string, LiveRun>();
  private readonly surroundings: RunSurroundings;
  private readonly totals = { startedMs: Date.now(), runsStarted: 0, runsEnded: 0, runsFailed: 0 };
  private history: RunStatus[] = [];

  constructor(version: string, store: Store, log: (text: string) => void) {
    this.version = version;
    this.store = store;
    this.log = log;
    this.clients = new Clients(log);
    this.surroundings = {
      clock: this.clients,
      store,
      hosts: this.hosts,
      log,
      loadOf: (host) => this.loadOf(host),
      onEnd: (run) => this.noteEnd(run),
    };
  }

  /** Takes up what an earlier head left in the store. */
  async start(): Promise<void> {
    const { live, history } = await this.store.load();
    this.history = history;
    for (const { record, state } of live) {
      this.runs.set(record.id, new LiveRun(record, this.surroundings, state));
      this.log(`run ${record.id} (${record.program}) is taken up again`);
    }
    setInterval(() => this.tick(), TICK_MS);
  }

  status(): Status {
    const live = [...this.runs.values()].map(({ record }) => statusOfRun(record));
    return {
      format: STATUS_FORMAT,
      nowMs: Date.now(),
      head: { version: this.version, store: this.store.kind, ...this.totals },
      hosts: [...this.hosts.values()].map(({ status }) => status),
      runs: [...live, ...this.history].sort((left, right) => right.startedMs - left.startedMs),
    };
  }

  saveAll(): void {
    for (const status of this.history) this.store.endRun(status);
    for (const run of this.runs.values()) run.saveAll();
  }

  abortRuns(reason: string): void {
    for (const run of this.runs.values()) run.abort(reason);
  }

  findRun(id: string): LiveRun | undefined {
    return this.runs.get(id);
  }

  acceptNode(wire: Wire, run: LiveRun, node: number): void {
    run.attachNode(this.clients.add(wire, parseFromNode, (message, client) => run.receive(node, message, client)));
  }

  acceptOrigin(wire: Wire, id: string): void {
    let run: LiveRun | undefined;
    this.clients.add<FromOrigin, ToOrigin | Answer>(wire, parseFromOrigin, (message, client) => {
      if (message.kind === 'open') run = this.open(id, message, client);
      else if (run) run.receive(ORIGIN, message, client);
      else throw new Error('the run has not been opened');
    });
  }

  acceptAgent(wire: Wire): void {
    let id: string | undefined;
    this.clients.add<FromAgent, ToAgent>(wire, parseFromAgent, (message, client) => {
      if ((message.kind === 'offer') !== (id === undefined)) throw new Error('a link starts with one offer');
      if (message.kind === 'offer') {
        id = message.id;
        this.consider(message, client);
        return;
      }
      const host = this.hosts.get(id as string);
      if (host?.client !== client) return;
      if (message.kind === 'state') return this.reconcile(host, message);
      const run = this.runs.get(message.run);
      if (run?.nodesOn(host.offer.id).length) run.files.ask(client, message);
      else client.send({ kind: 'chunk', ticket: message.ticket, bytes: 'this host has no part in the run' });
    });
  }

  /** Nodes of different releases would lay out objects differently. */
  private versionProblem(version: string): string | undefined {
    return version === this.version ? undefined : `its version is ${this.version}, and this one's is ${version}`;
  }

  private refuse(client: Client<never>, who: string, reason: string): undefined {
    this.log(`${who} was refused: ${reason}`);
    client.dismiss(reason);
  }

  private open(id: string, opening: Opening, client: Client<ToOrigin | Answer>): LiveRun | undefined {
    const known = this.runs.get(id);
    const problem =
      this.versionProblem(opening.version) ??
      (known ? this.problemWithResuming(known, opening) : this.problemWithStarting(id, opening));
    if (problem !== undefined) return this.refuse(client, `run ${id}`, problem);
    const run = known ?? new LiveRun(LiveRun.recordOf(id, opening), this.surroundings);
    if (!known) {
      this.runs.set(id, run);
      this.totals.runsStarted++;
      this.log(`run ${id} (${opening.program}) has started from ${opening.host}`);
    }
    run.attachOrigin(client, opening);
    return run;
  }

  private problemWithResuming({ record }: LiveRun, { secret }: Opening): string | undefined {
    return record.secretDigest === digestOf(secret) ? undefined : 'another run has that id';
  }

  private problemWithStarting(id: string, { isResumed }: Opening): string | undefined {
    const past = this.history.find((run) => run.id === id);
    if (past) return past.failure ?? 'the run is over';
    return isResumed ? 'it has restarted, and has no record of the run. With --redis it would have' : undefined;
  }

  private noteEnd(status: RunStatus): void {
    const { id, program, exitCode, failure } = status;
    this.runs.delete(id);
    this.history = [status, ...this.history].slice(0, HISTORY_LENGTH);
    this.store.endRun(status);
    this.totals.runsEnded++;
    if (exitCode !== 0) this.totals.runsFailed++;
    this.log(`run ${id} (${program}) has ended with code ${exitCode}${failure === undefined ? '' : `: ${failure}`}`);
  }

  private consider(offer: HostOffer, client: Client<ToAgent>): void {
    const problem = this.versionProblem(offer.version);
    if (problem !== undefined) this.refuse(client, `host ${offer.name}`, problem);
    else if (offer.isResumed) this.join(offer, client);
    else void this.joinIfReachable(offer, client);
  }

  private async joinIfReachable(offer: HostOffer, client: Client<ToAgent>): Promise<void> {
    const trouble = await probe(offer);
    const reason = `it cannot reach this host at ${formatAddress(offer)}: ${trouble}. Check --listen and --advertise`;
    if (trouble !== undefined) this.refuse(client, `host ${offer.name}`, reason);
    else if (client.isOpen) this.join(offer, client);
  }

  private join(offer: HostOffer, client: Client<ToAgent>): void {
    const earlier = this.hosts.get(offer.id);
    const host = new Host(offer, client, this.clients, earlier?.joinedMs);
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

  private loadOf({ offer }: Host): number {
    return this.runs.values().reduce((sum, run) => sum + run.nodesOn(offer.id).length, 0) / offer.cores;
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
    for (const run of this.runs.values()) run.takeNodes();
  }

  private tick(): void {
    this.clients.tick();
    for (const run of this.runs.values()) run.tick();
    this.review();
  }
}
