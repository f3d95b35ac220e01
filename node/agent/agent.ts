// Joins this host to a head, and starts a node process whenever the head asks for one. It outlasts both runs and heads.

import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type Address, bind, formatAddress, type PortRange } from '../../src/protocol/addresses.ts';
import { isFromWebPage, newId } from '../../src/protocol/authentication.ts';
import { codeDigest } from '../../src/protocol/code-digest.ts';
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
import type { FileAnswer, FileRequest } from '../files/shipped-files.ts';
import type { RunPlan } from '../run-plan.ts';
import { addressToAdvertise, checkListening } from './advertised-address.ts';
import { chunksOf, type FileCache, type ReadChunk } from './file-cache.ts';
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
  private readonly code = codeDigest();
  /** Nodes that wait for a released one's process to go, so that there is never more than one to a core. */
  private readonly unstarted = new Map<HostedNode, () => void>();
  private readonly done = Promise.withResolvers<void>();
  /** By run and id. */
  private readonly nodes = new Map<string, HostedNode>();
  private readonly reads = new Map<number, { read: FileRead; answer(bytes: Uint8Array | string): void }>();
  private readonly unchecked: HostedNode[] = [];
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
    if (this.options.advertise === undefined) checkListening(listen.host, (health.address() as AddressInfo).address);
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
    for (const node of this.living) node.drain();
    this.startWaitingNodes();
  }

  private get living(): HostedNode[] {
    return [...this.nodes.values().filter((node) => !node.end && !this.unstarted.has(node))];
  }

  private get state(): HostState {
    const nodes = [...this.nodes.values()].map(({ run, id, pid, end }) => ({ run, id, pid, end }));
    return { isDraining: this.isDraining, nodes };
  }

  private offer(wire: Wire, port: number): HostOffer {
    const { version, name, cores, labels, listen, advertise } = this.options;
    if (!this.hasJoined) this.address = { host: advertise ?? addressToAdvertise(listen.host, wire.localAddress), port };
    const { id, code, address, state } = this;
    return { kind: 'offer', version, code, isResumed: this.hasJoined, id, name, cores, labels, ...address, ...state };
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
      case 'check':
        if (this.nodes.get(`${message.run}/${message.id}`)?.isBusy()) this.head?.send({ ...message, kind: 'busy' });
        break;
      case 'chunk':
        this.reads.get(message.ticket)?.answer(message.bytes);
        break;
    }
  }

  private start(order: Extract<ToAgent, { kind: 'start' }>): void {
    const key = `${order.run}/${order.id}`;
    if (this.nodes.has(key)) return;
    const node = new HostedNode(order.run, order.id);
    this.nodes.set(key, node);
    this.unstarted.set(node, () => this.launch(key, node, order));
    this.startWaitingNodes();
  }

  private startWaitingNodes(): void {
    for (const [node, launch] of this.unstarted) {
      if (!this.isDraining && this.living.length >= this.options.cores) break;
      this.unstarted.delete(node);
      launch();
    }
    this.report();
  }

  private launch(key: string, node: HostedNode, { secret, plan: text }: Extract<ToAgent, { kind: 'start' }>): void {
    const { head, listen, nodePorts, log } = this.options;
    const { run, id } = node;
    const plan = parsePlan(text);
    const title = `run ${run}: node ${id}`;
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
      this.checkCodeSoon(node);
    }
  }

  /** A node runs what is installed now, which may no longer be what this agent has told the head of. */
  private checkCodeSoon(node: HostedNode): void {
    if (this.unchecked.push(node) > 1) return;
    setImmediate(() => {
      const nodes = this.unchecked.splice(0);
      if (hasCode(this.code)) return;
      for (const each of nodes)
        each.abandon('was stopped, since ilmesh has been replaced under its agent. Restart that');
    });
  }

  private release(key: string): void {
    const node = this.nodes.get(key);
    if (!node) return;
    node.release();
    if (this.unstarted.delete(node) || node.end) this.nodes.delete(key);
  }

  private noteEnd(key: string, node: HostedNode, title: string): void {
    const { cache, log } = this.options;
    log(`${title} ${node.isReleased ? 'is done' : node.end?.how}`);
    if (node.isReleased) this.nodes.delete(key);
    this.startWaitingNodes();
    cache
      .trim((sha256) => this.living.some(({ files }) => files.has(sha256)))
      .catch((error: Error) => log(`the cache cannot be trimmed: ${error.message}`));
  }

  /** A cache that cannot take the file, as on a full disk, costs the node only time. */
  private async obtain(run: string, request: FileRequest, timeoutMs: number): Promise<FileAnswer> {
    const { cache, log } = this.options;
    const { sha256, size } = request;
    const read: ReadChunk = (offset) =>
      this.read({ kind: 'read', ticket: this.nextTicket++, run, sha256, offset }, timeoutMs);
    try {
      const { path, isFetched } = await cache.obtain(request, read);
      if (isFetched) log(`run ${run}: fetched ${sha256.slice(0, 12)}, ${size} bytes`);
      return { path };
    } catch (error) {
      const { syscall, message } = error as NodeJS.ErrnoException;
      if (syscall === undefined) throw error;
      log(`run ${run}: ${sha256.slice(0, 12)} is fetched without the cache, which fails: ${message}`);
      return { base64: Buffer.concat(await Array.fromAsync(chunksOf(request, read))).toString('base64') };
    }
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

function hasCode(digest: string): boolean {
  try {
    return codeDigest() === digest;
  } catch {
    return false;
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
