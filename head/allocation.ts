// Deals the hosts' cores to runs. A core has at most one node, over all runs.
//
//   1. A run of a set size that has begun replaces the nodes that have drained.
//   2. The runs that have not begun are served in the order that they came. One of a set size gets all its cores at
//      once or none, so that two cannot each hold half of what they need. One that has to wait holds up those behind it,
//      so that small runs cannot starve a large one. One that the whole cluster is too small for holds up nobody.
//   3. If nobody is queued, the runs without a size share what is left.

import type { Prospects } from '../src/protocol/head-messages.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { ID_STRIDE as MAX_NODES } from '../src/sharing/unit.ts';
import type { Host } from './host.ts';
import { isActive, type RunRecord } from './run-record.ts';

export interface Claimant {
  readonly record: RunRecord;
  /** Its origin is in touch, and still wants nodes. */
  readonly isOpen: boolean;
  /** Whether its origin is on the head's machine. */
  readonly isOriginNear: boolean;
  /** Gives it one new node for each entry of `hosts`. */
  take(hosts: readonly Host[], prospects: Prospects): void;
}

const NO_PROSPECTS: Prospects = { capacity: 0, loopbackHosts: 0 };

const sum = <Item>(items: readonly Item[], value: (item: Item) => number): number =>
  items.reduce((total, item) => total + value(item), 0);

/** A host on loopback can serve only a run that is all on the head's machine. It is left out if that would bar others. */
function reachableHosts({ record, isOriginNear }: Claimant, hosts: readonly Host[]): Host[] {
  const own = hosts.filter(({ offer }) => record.nodes.some((node) => node.hostId === offer.id && isActive(node)));
  if (own.some((host) => host.isOnLoopback)) return hosts.filter((host) => host.isNear || host.isOnLoopback);
  const isAllNear = isOriginNear && hosts.every((host) => host.isNear || host.isOnLoopback);
  return hosts.filter((host) => isAllNear || !host.isOnLoopback);
}

/** One run's part in one round. */
class Claim {
  readonly run: Claimant;
  readonly granted: Host[] = [];
  readonly usable: readonly Host[];
  readonly loopbackHosts: number;
  prospects = NO_PROSPECTS;

  constructor(run: Claimant, hosts: readonly Host[]) {
    const reachable = reachableHosts(run, hosts);
    // A host that has failed the run once would only fail it again.
    const isFit = ({ state, offer }: Host): boolean =>
      state === 'ready' && run.record.nodes.every((node) => node.hostId !== offer.id || isActive(node));
    this.run = run;
    this.usable = reachable.filter(isFit);
    this.loopbackHosts = hosts.filter((host) => host.isOnLoopback && !reachable.includes(host)).length;
  }

  get hasBegun(): boolean {
    return this.run.record.nodes[ORIGIN].state !== 'starting';
  }

  get isSized(): boolean {
    return this.run.record.nodeCount !== undefined;
  }

  /** Its nodes on hosts. */
  get held(): number {
    const working = this.run.record.nodes.filter((node) => isActive(node) && node.state !== 'draining');
    return working.length - 1 + this.granted.length;
  }

  /** How many more it needs to begin. */
  get lacking(): number {
    return Math.max(0, (this.run.record.nodeCount ?? 2) - 1 - this.held);
  }

  /** How many more it would take. */
  get wanted(): number {
    const idsLeft = MAX_NODES - this.run.record.nodes.length - this.granted.length;
    return this.isSized ? Math.min(this.lacking, idsLeft) : idsLeft;
  }
}

class FreeCores {
  private readonly free: Map<Host, number>;

  constructor(runs: readonly Claimant[], hosts: readonly Host[]) {
    const nodes = runs.flatMap(({ record }) => record.nodes.filter(({ end }) => !end));
    const byHost = Map.groupBy(nodes, ({ hostId }) => hostId);
    this.free = new Map(hosts.map((host) => [host, host.offer.cores - (byHost.get(host.offer.id)?.length ?? 0)]));
  }

  countFor({ usable }: Claim): number {
    return sum(usable, (host) => Math.max(0, this.on(host)));
  }

  /** On the least busy host, and last of all on one whose last node did not start. Says whether there was a core. */
  grantOne(claim: Claim): boolean {
    const rank = (host: Host): number => (host.trouble === undefined ? 1 : 0) + this.on(host) / host.offer.cores;
    const [host] = claim.usable.filter((each) => this.on(each) > 0).sort((left, right) => rank(right) - rank(left));
    if (!host || claim.wanted <= 0) return false;
    this.free.set(host, this.on(host) - 1);
    claim.granted.push(host);
    return true;
  }

  grantAll(claim: Claim): void {
    while (this.grantOne(claim));
  }

  private on(host: Host): number {
    return this.free.get(host) ?? 0;
  }
}

/** The nodes that the run could have once the others have ended. `rivals` will not end before it does. */
function capacityOf(claim: Claim, rivals: readonly Claim[]): number {
  const nodes = [claim, ...rivals].flatMap(({ run }) => run.record.nodes.filter(isActive));
  const unheld = ({ offer }: Host): number => offer.cores - nodes.filter(({ hostId }) => hostId === offer.id).length;
  return claim.held + sum(claim.usable, (host) => Math.max(0, unheld(host)));
}

/** Returns whether any is left in the queue. */
function serveQueue(claims: readonly Claim[], cores: FreeCores): boolean {
  const queued: Claim[] = [];
  for (const claim of claims) {
    // Two runs that have each lost a node as they started must not wait for each other's cores.
    const capacity = capacityOf(claim, claim.held > 0 ? queued : []);
    const fits = capacity >= claim.held + claim.lacking;
    const mustWait = claim.lacking > 0 && (queued.length > 0 || cores.countFor(claim) < claim.lacking);
    const position = fits && mustWait ? queued.push(claim) : undefined;
    if (fits && queued.length === 0) cores.grantAll(claim);
    claim.prospects = { position, capacity, loopbackHosts: claim.loopbackHosts };
  }
  return queued.length > 0;
}

/** `runs` are all the live ones, the oldest first. */
export function allocate(runs: readonly Claimant[], hosts: readonly Host[]): void {
  const cores = new FreeCores(runs, hosts);
  const claims = runs.filter(({ isOpen }) => isOpen).map((run) => new Claim(run, hosts));
  const { begun = [], waiting = [] } = Object.groupBy(claims, ({ hasBegun }) => (hasBegun ? 'begun' : 'waiting'));
  for (const claim of begun) if (claim.isSized) cores.grantAll(claim);
  if (!serveQueue(waiting, cores)) {
    const growing = begun.filter(({ isSized }) => !isSized);
    while (growing.sort((left, right) => left.held - right.held).some((claim) => cores.grantOne(claim)));
  }
  for (const { run, granted, prospects } of claims) run.take(granted, prospects);
}
