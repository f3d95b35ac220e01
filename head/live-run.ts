// A run that has not ended, on a standing head. The head gives it nodes and reports what becomes of them. Its origin
// decides what follows.

import { digestOf } from '../src/protocol/authentication.ts';
import type {
  Answer,
  Excuse,
  FromNode,
  FromOrigin,
  HeadRequest,
  HostState,
  Opening,
  ProcessEnd,
  Prospects,
  RunEnd,
  Ticketed,
  ToOrigin,
} from '../src/protocol/head-messages.ts';
import type { LoopProgress } from '../src/protocol/inspection.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import type { Claimant } from './allocation.ts';
import type { Client, Clock } from './clients.ts';
import { outcomeOf } from './dashboard/page/outcome.ts';
import { FileRelay } from './file-relay.ts';
import type { Host } from './host.ts';
import { Presence } from './presence.ts';
import { addSample, isActive, type NodeRecord, newNodeRecord, type RunRecord, statusOfRun } from './run-record.ts';
import { RunState, type SavedState } from './run-state.ts';
import type { RunStatus } from './status.ts';
import type { Store } from './store.ts';

const ExitCode = { cannotRun: 125, cancelled: 143 } as const;
/** Load samples alone are saved no more often than this. */
const SAVE_INTERVAL_MS = 10_000;
/** A cancelled run whose origin has not ended it by then, since that is stopped or cut off, is ended by the head. */
const CANCEL_GRACE_MS = 5000;

export interface RunSurroundings {
  readonly clock: Clock;
  readonly store: Store;
  readonly hosts: ReadonlyMap<string, Host>;
  log(text: string): void;
  /** The run may want other cores than before. */
  onDemand(): void;
  onEnd(status: RunStatus): void;
}

export class LiveRun implements Claimant {
  readonly record: RunRecord;
  readonly files = new FileRelay((read) => this.origin?.send(read));
  isOriginNear = false;
  private readonly around: RunSurroundings;
  private readonly state: RunState;
  private readonly presence: Presence;
  private readonly ending = Promise.withResolvers<RunStatus>();
  private readonly nodeClients = new Map<number, Client<Answer | Excuse>>();
  /** The link on which each node's start was sent. */
  private readonly startedOn = new Map<number, Client<never>>();
  /** By the node that called them. */
  private readonly loops = new Map<number, readonly LoopProgress[]>();
  private origin: Client<ToOrigin | Answer> | undefined;
  /** The store never gets the secret or the plan. After a restart they come from the origin again. */
  private opening: Opening | undefined;
  private prospects: Prospects = { capacity: 0, loopbackHosts: 0 };
  private listing: PromiseWithResolvers<string | undefined> | undefined;
  private stderr = '';
  private cancelledMs: number | undefined;
  private savedMs = 0;
  private isEnded = false;

  constructor(record: RunRecord, around: RunSurroundings, saved?: SavedState) {
    this.record = record;
    this.around = around;
    this.state = new RunState(around.store.journalOf(record.id), saved);
    this.presence = new Presence(record, around, (id) => (id === ORIGIN ? this.origin : this.nodeClients.get(id)));
  }

  static recordOf(id: string, { program, secret, nodeCount, timeoutMs, host, pid }: Opening): RunRecord {
    const nodes = [newNodeRecord({ id: ORIGIN, host, labels: {}, pid })];
    return { id, program, startedMs: Date.now(), secretDigest: digestOf(secret), nodeCount, timeoutMs, nodes };
  }

  get status(): RunStatus {
    const { record, prospects, presence } = this;
    const status = statusOfRun(record);
    const { position } = prospects;
    const loops = [...this.loops].flatMap(([id, called]) => (isActive(record.nodes[id]) ? called : []));
    return {
      ...status,
      nodes: status.nodes.map((node) => ({ ...node, state: presence.stateOf(record.nodes[node.id]) })),
      queue: position === undefined || !this.isOpen ? undefined : { position, cores: (record.nodeCount ?? 2) - 1 },
      loops: loops.sort((left, right) => right.elapsedMs - left.elapsedMs),
    };
  }

  get isOpen(): boolean {
    return this.origin?.isOpen === true && this.cancelledMs === undefined;
  }

  /** Those on the host that have not ended. */
  nodesOn(hostId: string): NodeRecord[] {
    return this.record.nodes.filter((node) => node.hostId === hostId && !node.end);
  }

  attachOrigin(client: Client<ToOrigin | Answer>, opening: Opening, isNear: boolean): void {
    this.origin?.close();
    this.origin = client;
    this.opening = opening;
    this.isOriginNear = isNear;
    this.around.onDemand();
    this.publish();
    this.files.repeat();
    if (this.listing) client.send({ kind: 'listThreads' });
    if (this.cancelledMs !== undefined) client.send({ kind: 'cancel' });
  }

  attachNode(node: number, client: Client<Answer | Excuse>): void {
    this.nodeClients.get(node)?.close();
    this.nodeClients.set(node, client);
  }

  /** Resolves once the run has ended. */
  cancel(): Promise<RunStatus> {
    this.cancelledMs ??= this.around.clock.awakeMs;
    this.origin?.send({ kind: 'cancel' });
    return this.ending.promise;
  }

  /** The origin's listing, as JSON, or nothing if the run ends first. Those who ask at one time share an answer. */
  listThreads(): Promise<string | undefined> {
    if (!this.listing) this.origin?.send({ kind: 'listThreads' });
    this.listing ??= Promise.withResolvers();
    return this.listing.promise;
  }

  /** The node's agent says that it is silent because it is busy. */
  excuse(hostId: string, node: number): void {
    if (this.record.nodes[node]?.hostId !== hostId) return;
    this.presence.noteBusy(node);
    for (const client of [this.origin, ...this.nodeClients.values()]) client?.send({ kind: 'excuse', node });
  }

  receive(from: number, message: FromNode | Exclude<FromOrigin, Opening>, client: Client<Answer>): void {
    if (this.isEnded) return;
    switch (message.kind) {
      case 'sample':
        addSample(this.record.nodes[from], message, Date.now());
        for (const node of [from, ...message.heard]) this.presence.noteAlive(node);
        break;
      case 'progress':
        this.loops.set(from, message.loops);
        break;
      case 'stderr':
        this.stderr = message.text;
        break;
      case 'threads':
        this.listing?.resolve(message.listing);
        this.listing = undefined;
        break;
      case 'chunk':
        this.files.answer(message);
        break;
      default:
        this.serve(from, message, client);
    }
  }

  private serve(from: number, message: Ticketed<HeadRequest>, client: Client<Answer>): void {
    const reply = (answer?: Answer['answer']): void =>
      this.around.store.afterSaved(() => client.send({ kind: 'answer', ticket: message.ticket, answer }));
    switch (message.kind) {
      case 'join':
        this.record.nodes[from].url = message.url;
        this.publish();
        break;
      case 'membership':
        this.setState(message.node, message.state);
        break;
      case 'end':
        this.end(message);
        break;
      default:
        this.state.receive(from, message, reply);
        return;
    }
    reply();
  }

  /** Returns whether the run still wants the process. */
  noteProcess(hostId: string, { id, pid, end }: HostState['nodes'][number]): boolean {
    const node = this.record.nodes[id];
    if (node?.hostId !== hostId) return false;
    if (node.pid !== pid) {
      node.pid = pid;
      this.publish();
    }
    if (end) this.noteEnd(node, end);
    return !node.end && node.state !== 'lost';
  }

  noteEnd(node: NodeRecord, end: ProcessEnd): void {
    if (node.end) return;
    node.end = end;
    if (node.state !== 'left' && !end.isOrderly)
      this.around.log(`run ${this.record.id}: node ${node.id} on ${node.host} ${end.how}`);
    this.publish();
  }

  take(hosts: readonly Host[], prospects: Prospects): void {
    const { record, opening, around } = this;
    const { nodes } = record;
    const isNews = hosts.length > 0 || JSON.stringify(prospects) !== JSON.stringify(this.prospects);
    if (prospects.position !== undefined && this.prospects.position === undefined)
      around.log(`run ${record.id} is queued for cores`);
    this.prospects = prospects;
    for (const { offer } of hosts)
      nodes.push(newNodeRecord({ id: nodes.length, host: offer.name, hostId: offer.id, labels: offer.labels, pid: 0 }));
    if (isNews) this.publish();
    for (const { id, hostId = '' } of nodes.filter((node) => isActive(node) && node.state === 'starting')) {
      const client = around.hosts.get(hostId)?.client;
      if (!client || this.startedOn.get(id) === client) continue;
      this.startedOn.set(id, client);
      const { secret, plan } = opening as Opening;
      around.store.afterSaved(() => client.send({ kind: 'start', run: record.id, id, secret, plan }));
    }
  }

  /** Gives up the nodes that have not been heard of for too long. */
  tick(): void {
    const { clock } = this.around;
    if (clock.awakeMs - (this.cancelledMs ?? clock.awakeMs) >= CANCEL_GRACE_MS) {
      this.origin?.dismiss('it was cancelled');
      this.end({ exitCode: ExitCode.cancelled });
      return;
    }
    for (const node of this.record.nodes.filter(({ end }) => !end)) {
      const how = this.presence.absenceOf(node);
      if (how === undefined) continue;
      if (node.id === ORIGIN) {
        this.abort(`its origin on ${node.host} ${how}`);
        return;
      }
      this.noteEnd(node, { how, isOrderly: false });
    }
    this.presence.checkSilentNodes();
    if (clock.awakeMs - this.savedMs >= SAVE_INTERVAL_MS) this.save();
  }

  /** Writes all of the run again. */
  saveAll(): void {
    const { statics, directory } = this.state.saved;
    const journal = this.around.store.journalOf(this.record.id);
    for (const [type, record] of statics) journal?.saveStatics(type, record);
    for (const [id, location] of directory) journal?.saveLocation(id, location);
    this.save();
  }

  abort(reason: string): void {
    this.origin?.dismiss(reason);
    this.end({ exitCode: ExitCode.cannotRun, failure: reason });
  }

  private end({ exitCode, failure, error, stderr = this.stderr }: RunEnd): void {
    const { record, around } = this;
    this.isEnded = true;
    for (const node of record.nodes) {
      if (node.state !== 'left' && node.state !== 'lost')
        node.state = node.end && !node.end.isOrderly ? 'lost' : 'ended';
      this.release(node);
    }
    for (const client of this.nodeClients.values()) client.close();
    this.files.refuseAll('the run has ended');
    this.listing?.resolve(undefined);
    const outcome = outcomeOf({ exitCode, failure, error });
    const details = { exitCode, outcome, failure, error, stderr: outcome === 'failed' && stderr ? stderr : undefined };
    const status: RunStatus = { ...statusOfRun(record), state: 'ended', endedMs: Date.now(), ...details };
    around.onEnd(status);
    this.ending.resolve(status);
  }

  private release({ id, hostId = '' }: NodeRecord): void {
    this.around.hosts.get(hostId)?.client.send({ kind: 'release', run: this.record.id, id });
  }

  private setState(id: number, state: NodeRecord['state']): void {
    const node = this.record.nodes[id];
    if (!node) throw new Error(`the run has no node ${id}`);
    if (state !== node.state && state !== 'running')
      this.around.log(`run ${this.record.id}: node ${id} on ${node.host} ${state === 'left' ? 'has' : 'is'} ${state}`);
    node.state = state;
    if (state === 'lost') this.release(node);
    if (state === 'running') this.judgeHosts(node);
    this.save();
    this.around.onDemand();
  }

  /** A run that has begun can start elsewhere, so a node that it began without says something of that node's host. */
  private judgeHosts(started: NodeRecord): void {
    const judged = started.id === ORIGIN ? this.record.nodes : [started];
    for (const { hostId = '', state, end } of judged) {
      const host = this.around.hosts.get(hostId);
      if (!host || state === 'left') continue;
      host.trouble = state === 'running' || state === 'draining' ? undefined : `a node ${end?.how ?? 'did not answer'}`;
    }
  }

  private save(): void {
    this.savedMs = this.around.clock.awakeMs;
    this.around.store.saveRun(this.record);
  }

  private publish(): void {
    this.save();
    const nodes = this.record.nodes.slice(1).map(({ id, url, host, hostId = '', labels, pid, end }) => {
      const isDoubtful = this.around.hosts.get(hostId)?.trouble !== undefined;
      return { id, url, host, labels, pid, end, isDoubtful };
    });
    const { prospects } = this;
    this.around.store.afterSaved(() => this.origin?.send({ kind: 'roster', nodes, prospects }));
  }
}
