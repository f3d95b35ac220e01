// A run that has not ended, on a standing head. The head gives it nodes and reports what becomes of them. Its origin
// decides what follows.

import { digestOf } from '../src/protocol/authentication.ts';
import type {
  Answer,
  FromNode,
  FromOrigin,
  HeadRequest,
  HostState,
  Opening,
  ProcessEnd,
  Sample,
  Ticketed,
  ToOrigin,
} from '../src/protocol/head-messages.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { ID_STRIDE as MAX_NODES } from '../src/sharing/unit.ts';
import { type Client, type Clock, HANG_UP_GRACE_MS, isAnswering } from './clients.ts';
import { FileRelay } from './file-relay.ts';
import type { Host } from './host.ts';
import { addSample, type NodeRecord, newNodeRecord, type RunRecord, statusOfRun } from './run-record.ts';
import { RunState, type SavedState } from './run-state.ts';
import type { RunStatus } from './status.ts';
import type { Store } from './store.ts';

const CANNOT_RUN = 125;
/** Load samples alone are saved no more often than this. */
const SAVE_INTERVAL_MS = 10_000;

export interface RunSurroundings {
  readonly clock: Clock;
  readonly store: Store;
  readonly hosts: ReadonlyMap<string, Host>;
  log(text: string): void;
  /** Nodes for each core, over all runs. */
  loadOf(host: Host): number;
  onEnd(status: RunStatus): void;
}

const isActive = ({ end, state }: NodeRecord): boolean => !end && state !== 'left' && state !== 'lost';

export class LiveRun {
  readonly record: RunRecord;
  readonly files = new FileRelay((read) => this.origin?.send(read));
  private readonly around: RunSurroundings;
  private readonly state: RunState;
  private readonly nodeClients = new Set<Client<Answer>>();
  /** When each node was last known to live, by its own word, its agent's or a peer's. */
  private readonly aliveMs = new Map<number, number>();
  /** The link on which each node's start was sent. */
  private readonly startedOn = new Map<number, Client<never>>();
  private origin: Client<ToOrigin | Answer> | undefined;
  /** The store never gets the secret or the plan. After a restart they come from the origin again. */
  private opening: Opening | undefined;
  private savedMs = 0;
  private isEnded = false;

  constructor(record: RunRecord, around: RunSurroundings, saved?: SavedState) {
    this.record = record;
    this.around = around;
    this.state = new RunState(around.store.journalOf(record.id), saved);
  }

  static recordOf(id: string, { program, secret, nodeCount, timeoutMs, host, pid }: Opening): RunRecord {
    const nodes = [newNodeRecord({ id: ORIGIN, host, labels: {}, pid })];
    return { id, program, startedMs: Date.now(), secretDigest: digestOf(secret), nodeCount, timeoutMs, nodes };
  }

  /** Those on the host that have not ended. */
  nodesOn(hostId: string): NodeRecord[] {
    return this.record.nodes.filter((node) => node.hostId === hostId && !node.end);
  }

  attachOrigin(client: Client<ToOrigin | Answer>, opening: Opening): void {
    this.origin?.close();
    this.origin = client;
    this.opening = opening;
    this.takeNodes();
    this.publish();
    this.files.repeat();
  }

  attachNode(client: Client<Answer>): void {
    for (const earlier of this.nodeClients) if (!earlier.isOpen) this.nodeClients.delete(earlier);
    this.nodeClients.add(client);
  }

  receive(from: number, message: FromNode | Exclude<FromOrigin, Opening>, client: Client<Answer>): void {
    if (this.isEnded) return;
    if (message.kind === 'sample') this.receiveSample(from, message);
    else if (message.kind === 'chunk') this.files.answer(message);
    else this.serve(from, message, client);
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
        this.end(message.exitCode, message.failure);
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
    if (node.state !== 'left') this.around.log(`run ${this.record.id}: node ${node.id} on ${node.host} ${end.how}`);
    this.publish();
  }

  /** Takes free cores while it wants more, each on the host that is least busy. */
  takeNodes(): void {
    const { record, opening, around } = this;
    if (!opening || !this.origin?.isOpen) return;
    const { nodes, nodeCount = MAX_NODES } = record;
    const firstNew = nodes.length;
    while (
      nodes.length < MAX_NODES &&
      nodes.filter((node) => isActive(node) && node.state !== 'draining').length < nodeCount
    ) {
      const [host] = [...around.hosts.values().filter((each) => this.canTake(each))].sort(
        (left, right) => around.loadOf(left) - around.loadOf(right),
      );
      if (!host) break;
      const { id: hostId, name, labels } = host.offer;
      nodes.push(newNodeRecord({ id: nodes.length, host: name, hostId, labels, pid: 0 }));
    }
    if (nodes.length > firstNew) this.publish();
    for (const { id, hostId = '' } of nodes.filter((node) => isActive(node) && node.state === 'starting')) {
      const client = around.hosts.get(hostId)?.client;
      if (!client || this.startedOn.get(id) === client) continue;
      this.startedOn.set(id, client);
      const { secret, plan } = opening;
      around.store.afterSaved(() => client.send({ kind: 'start', run: record.id, id, secret, plan }));
    }
  }

  /** Gives up the nodes that have not been heard of for too long. */
  tick(): void {
    const { clock } = this.around;
    for (const node of this.record.nodes.filter(({ end }) => !end)) {
      const how = this.absenceOf(node);
      if (how === undefined) continue;
      if (node.id === ORIGIN) {
        this.abort(`its origin on ${node.host} ${how}`);
        return;
      }
      this.noteEnd(node, { how, isOrderly: false });
    }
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
    this.end(CANNOT_RUN, reason);
  }

  private end(exitCode: number, failure: string | undefined): void {
    const { record, around } = this;
    this.isEnded = true;
    for (const node of record.nodes) {
      if (node.state !== 'left' && node.state !== 'lost') node.state = node.end ? 'lost' : 'ended';
      this.release(node);
    }
    for (const client of this.nodeClients) client.close();
    this.files.refuseAll('the run has ended');
    around.onEnd({ ...statusOfRun(record), state: 'ended', endedMs: Date.now(), exitCode, failure });
  }

  private release({ id, hostId = '' }: NodeRecord): void {
    this.around.hosts.get(hostId)?.client.send({ kind: 'release', run: this.record.id, id });
  }

  /** A host that has failed the run once would only fail it again. */
  private canTake({ state, offer }: Host): boolean {
    const own = this.record.nodes.filter(({ hostId }) => hostId === offer.id);
    return state === 'ready' && own.length < offer.cores && own.every(isActive);
  }

  /** The link that ends if the node's host does. */
  private clientOf({ id, hostId = '' }: NodeRecord): Client<never> | undefined {
    return id === ORIGIN ? this.origin : this.around.hosts.get(hostId)?.client;
  }

  /** It has been heard for long enough to have said so, if it still heard a peer. A link that is only open is not. */
  private isWitness(node: NodeRecord): boolean {
    const { clock } = this.around;
    const client = isActive(node) && this.clientOf(node);
    return !!client && isAnswering(client, clock) && client.heardMs - client.connectedMs >= HANG_UP_GRACE_MS;
  }

  private absenceOf(node: NodeRecord): string | undefined {
    const { timeoutMs, nodes } = this.record;
    const client = this.clientOf(node);
    const aliveMs = Math.max(this.aliveMs.get(node.id) ?? 0, client?.heardMs ?? 0, client?.hungUpMs ?? 0);
    const absentMs = this.around.clock.awakeMs - aliveMs;
    this.aliveMs.set(node.id, aliveMs);
    // One that has been heard of well after it hung up did not die then.
    const hasHungUp = client?.hungUpMs !== undefined && aliveMs < client.hungUpMs + HANG_UP_GRACE_MS;
    if (hasHungUp && absentMs >= HANG_UP_GRACE_MS && nodes.some((other) => this.isWitness(other))) return 'has gone';
    return absentMs >= timeoutMs ? `has been unreachable for ${timeoutMs / 1000} s` : undefined;
  }

  private receiveSample(from: number, sample: Sample): void {
    addSample(this.record.nodes[from], sample, Date.now());
    for (const node of [from, ...sample.heard]) this.aliveMs.set(node, this.around.clock.awakeMs);
  }

  private setState(id: number, state: NodeRecord['state']): void {
    const node = this.record.nodes[id];
    if (!node) throw new Error(`the run has no node ${id}`);
    if (state !== node.state && state !== 'running')
      this.around.log(`run ${this.record.id}: node ${id} on ${node.host} ${state === 'left' ? 'has' : 'is'} ${state}`);
    node.state = state;
    if (state === 'lost') this.release(node);
    this.save();
  }

  private save(): void {
    this.savedMs = this.around.clock.awakeMs;
    this.around.store.saveRun(this.record);
  }

  private publish(): void {
    this.save();
    const nodes = this.record.nodes
      .slice(1)
      .map(({ id, url, host, labels, pid, end }) => ({ id, url, host, labels, pid, end }));
    this.around.store.afterSaved(() => this.origin?.send({ kind: 'roster', nodes }));
  }
}
