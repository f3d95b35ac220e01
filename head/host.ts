// A host that has joined the head.

import { get } from 'node:http';
import { formatAddress, isLoopback } from '../src/protocol/addresses.ts';
import { HOST_ID_HEADER, type HostOffer, type HostState, type ToAgent } from '../src/protocol/head-messages.ts';
import { type Client, type Clock, isAnswering } from './clients.ts';
import type { HostStatus } from './status.ts';

const PROBE_TIMEOUT_MS = 3000;

/** Calls the agent at the address that it advertises. Returns what went wrong, if anything did. */
export function probe({ id, host, port }: HostOffer): Promise<string | undefined> {
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS);
    get({ host, port, path: '/healthz', agent: false, signal }, (response) => {
      resolve(response.headers[HOST_ID_HEADER] === id ? undefined : 'something else answers there');
      response.destroy();
    }).on('error', ({ code, message }: NodeJS.ErrnoException) =>
      resolve(signal.aborted ? `no answer for ${PROBE_TIMEOUT_MS / 1000} s` : (code ?? message)),
    );
  });
}

export class Host {
  readonly offer: HostOffer;
  readonly client: Client<ToAgent>;
  readonly joinedMs: number;
  /** Whether its agent is on the head's machine. */
  readonly isNear: boolean;
  /** Why its last node did not start. */
  trouble: string | undefined;
  /** As its agent last gave it. */
  reported: HostState;
  /** The state that the log last told of. */
  logged: HostStatus['state'] = 'ready';
  private readonly clock: Clock;

  constructor(offer: HostOffer, client: Client<ToAgent>, clock: Clock, isNear: boolean, earlier?: Host) {
    this.offer = offer;
    this.client = client;
    this.clock = clock;
    this.isNear = isNear;
    this.joinedMs = earlier?.joinedMs ?? Date.now();
    this.trouble = earlier?.trouble;
    this.reported = offer;
  }

  get state(): HostStatus['state'] {
    if (!isAnswering(this.client, this.clock)) return 'unreachable';
    return this.reported.isDraining ? 'draining' : 'ready';
  }

  /** Only the head's own machine can reach it. */
  get isOnLoopback(): boolean {
    return isLoopback(this.offer.host);
  }

  get title(): string {
    return `host ${this.offer.name} (${formatAddress(this.offer)})`;
  }

  /** What an unreachable agent last reported may be long untrue, so the nodes that still answer are counted then. */
  statusWith(answeringNodes: number): HostStatus {
    const { id, name, cores, labels } = this.offer;
    const { state, joinedMs, trouble, reported } = this;
    const nodeCount =
      state === 'unreachable' ? answeringNodes : reported.nodes.filter(({ pid, end }) => pid !== 0 && !end).length;
    return { id, name, address: formatAddress(this.offer), cores, labels, state, joinedMs, nodeCount, trouble };
  }
}
