// Joins this host to a head, and starts a node process whenever the head asks for one. It outlasts both runs and heads.

import { createServer } from 'node:http';
import { type Address, bind, formatAddress, isWildcard, type PortRange } from '../../src/protocol/addresses.ts';
import { isFromWebPage, newId } from '../../src/protocol/authentication.ts';
import { credentialsOf, type HeadAccess, HeadClient } from '../../src/protocol/head-client.ts';
import {
  type FileRead,
  type FromAgent,
  HOST_ID_HEADER,
  type HostOffer,
  type HostState,
  type ToAgent,
} from '../../src/protocol/head-messages.ts';
import { BEAT_MS } from '../../src/protocol/lasting-wire.ts';
import type { Wire } from '../../src/protocol/wire.ts';
import { RunError } from '../errors.ts';
import type { FileRequest } from '../files/shipped-files.ts';
import type { RunPlan } from '../run-plan.ts';
import type { FileCache } from './file-cache.ts';
import { HostedNode } from './hosted-node.ts';

const MAX_RETRY_MS = 2000;
/** A silent link is replaced, but the head is never given up. */
const FOR_EVER = Number.POSITIVE_INFINITY;

export interface AgentOptions {
  readonly head: HeadAccess;
  readonly version: string;
  readonly name: string;
  readonly cores: number;
  readonly labels: Record<string, string>;
  readonly listen: Address;
  readonly advertise: string | undefined;
  readonly nodePorts: PortRange;
  readonly cache: FileCache;
  log(text: string): void;
}

export class Agent {
  private readonly options: AgentOptions;
  private readonly id = newId();
  private readonly done = Promise.withResolvers<void>();
  /** By run and id. */
  private readonly nodes = new Map<string, HostedNode>();
  private readonly reads = new Map<number, { read: FileRead; answer(bytes: Uint8Array | string): void }>();
  private head: HeadClient<ToAgent, FromAgent> | undefined;
  private address: Address = { host: '', port: 0 };
  private nextTicket = 0;
  private hasJoined = false;
  private isJoined = false;
  private isDraining = false;

  constructor(options: AgentOptions) {
    this.options = options;
  }

  /** Resolves once the host has drained. It fails if the head refuses it. */
  async run(): Promise<void> {
    const { head, listen, log } = this.options;
    const health = createServer((request, response) => {
      const isForHealth = request.url === '/healthz' && !isFromWebPage(request);
      if (isForHealth) response.writeHead(this.isJoined ? 200 : 503, { [HOST_ID_HEADER]: this.id });
      else response.writeHead(404);
      response.end();
    });
    const port = await bind(health, listen.host, { first: listen.port, last: listen.port }).catch((error: Error) => {
      throw new RunError(error.message);
    });
    this.head = new HeadClient({
      url: `${head.url}/hosts`,
      credentials: credentialsOf(head),
      timeoutMs: FOR_EVER,
      maxRetryMs: MAX_RETRY_MS,
      greeting: (wire) => this.offer(wire, port),
      onMessage: (message) => this.receive(message),
      onDown: (cause) => {
        this.isJoined = false;
        log(`no link to the head at ${head.url}: ${cause}. Trying again`);
      },
      onLost: ({ message }) => this.done.reject(new RunError(`the head at ${head.url} refused this host: ${message}`)),
    });
    await this.done.promise;
  }

  drain(): void {
    if (this.isDraining) return;
    this.isDraining = true;
    this.options.log(`draining, with nodes running: ${this.living.length}`);
    this.report();
    for (const node of this.living) node.drain();
  }

  private get living(): HostedNode[] {
    return [...this.nodes.values().filter(({ end }) => !end)];
  }

  private get state(): HostState {
    const nodes = [...this.nodes.values()].map(({ run, id, pid, end }) => ({ run, id, pid, end }));
    return { isDraining: this.isDraining, nodes };
  }

  /** On all addresses, the host goes by the one from which it reaches the head. */
  private offer(wire: Wire, port: number): HostOffer {
    const { version, name, cores, labels, listen, advertise } = this.options;
    if (!this.hasJoined)
      this.address = { host: advertise ?? (isWildcard(listen.host) ? wire.localAddress : listen.host), port };
    const { id, address, state } = this;
    return { kind: 'offer', version, isResumed: this.hasJoined, id, name, cores, labels, ...address, ...state };
  }

  private report(): void {
    this.head?.send({ kind: 'state', ...this.state });
    if (this.isDraining && this.living.length === 0) this.done.resolve();
  }

  private receive(message: ToAgent): void {
    const { head, name, cores, log } = this.options;
    switch (message.kind) {
      case 'accepted':
        if (this.hasJoined) log(`rejoined the head at ${head.url}`);
        else log(`node ready: ${name} at ${formatAddress(this.address)} has joined ${head.url}, cores: ${cores}`);
        this.hasJoined = true;
        this.isJoined = true;
        for (const { read } of this.reads.values()) this.head?.send(read);
        break;
      case 'start':
        this.start(message);
        break;
      case 'release':
        this.release(`${message.run}/${message.id}`);
        break;
      case 'chunk':
        this.reads.get(message.ticket)?.answer(message.bytes);
        break;
    }
  }

  private start({ run, id, secret, plan: text }: Extract<ToAgent, { kind: 'start' }>): void {
    const { head, listen, nodePorts, log } = this.options;
    const key = `${run}/${id}`;
    if (this.nodes.has(key)) return;
    const node = new HostedNode(run, id);
    const plan = parsePlan(text);
    const title = `run ${run}: node ${id}`;
    this.nodes.set(key, node);
    if (this.isDraining) {
      node.end = { how: 'was not started, since its host is draining', isOrderly: true };
    } else if (!plan) {
      node.end = { how: 'was not started, since the plan of the run is not valid', isOrderly: false };
    } else {
      const isEncrypted = head.url.startsWith('wss:');
      const listening = { host: listen.host, advertise: this.address.host, ports: nodePorts, isEncrypted };
      const headUrl = `${head.url}/runs/${run}/nodes/${id}`;
      node.start(
        { self: id, headUrl, headCertificates: head.certificates, secret, listening, plan },
        {
          obtain: (request) => this.obtain(run, request, plan.linkTimeoutMs ?? FOR_EVER),
          log: (line) => log(`${title}: ${line}`),
          onEnd: () => this.noteEnd(key, node, title),
        },
      );
      log(`${title} has started as pid ${node.pid}`);
    }
    this.report();
  }

  private release(key: string): void {
    const node = this.nodes.get(key);
    node?.release();
    if (node?.end) this.nodes.delete(key);
  }

  private noteEnd(key: string, node: HostedNode, title: string): void {
    const { cache, log } = this.options;
    log(`${title} ${node.isReleased ? 'is done' : node.end?.how}`);
    if (node.isReleased) this.nodes.delete(key);
    this.report();
    cache
      .trim((sha256) => this.living.some(({ files }) => files.has(sha256)))
      .catch((error: Error) => log(`the cache cannot be trimmed: ${error.message}`));
  }

  private async obtain(run: string, request: FileRequest, timeoutMs: number): Promise<string> {
    const { sha256, size } = request;
    const { path, isFetched } = await this.options.cache.obtain(request, (offset) =>
      this.read({ kind: 'read', ticket: this.nextTicket++, run, sha256, offset }, timeoutMs),
    );
    if (isFetched) this.options.log(`run ${run}: fetched ${sha256.slice(0, 12)}, ${size} bytes`);
    return path;
  }

  /** A node's timers stand still while it waits for a file, so the agent keeps the run's link timeout for it. */
  private async read(read: FileRead, timeoutMs: number): Promise<Uint8Array | string> {
    const { promise, resolve } = Promise.withResolvers<Uint8Array | string>();
    let downMs = 0;
    const timer = setInterval(() => {
      downMs = this.isJoined ? 0 : downMs + BEAT_MS;
      if (downMs >= timeoutMs) resolve(`the head has not answered for ${timeoutMs / 1000} s`);
    }, BEAT_MS);
    this.reads.set(read.ticket, { read, answer: resolve });
    if (this.isJoined) this.head?.send(read);
    return promise.finally(() => {
      clearInterval(timer);
      this.reads.delete(read.ticket);
    });
  }
}

/** A plan that names no shipped files would have its node read this host's own. */
function parsePlan(text: string): RunPlan | undefined {
  try {
    const plan: RunPlan = JSON.parse(text);
    return plan.shipped ? plan : undefined;
  } catch {
    return undefined;
  }
}
