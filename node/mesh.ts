// A node's links: one to the head, and one to each other node. The node with the lower id dials, so the origin
// never listens.
//
// A node may be heard from before the origin's news of it comes. So a link holds what it receives until its node is
// on the roll.

import { DelayLine } from '../src/protocol/delay-line.ts';
import type { HeadPort } from '../src/protocol/head-client.ts';
import type { HeadAnswers, Member, Sample, StateRequest } from '../src/protocol/head-messages.ts';
import { ResumableLink } from '../src/protocol/resumable-link.ts';
import { type Listening, listenForWires, openWire, type Wire } from '../src/protocol/wire.ts';
import { type ClockReadings, catchUpWith, readClocks } from '../src/runtime/clocks.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { type Enrolled, Roll } from '../src/sharing/roll.ts';
import { Waits } from '../src/sharing/waits.ts';
import { type Introduction, isIntroduction, type PeerMessage } from './peer-messages.ts';
import type { LinkSettings } from './run-plan.ts';

/** Between machines a message travels with its sender's clocks. */
type Frame = PeerMessage | Introduction | [message: PeerMessage | Introduction, clocks: ClockReadings];

interface Peer {
  readonly link: ResumableLink<Frame>;
  held: PeerMessage[] | undefined;
  /** The dialler numbers its tries, since one that it has given up may still arrive. */
  attempt: number;
  isDialled: boolean;
  messages: number;
  bytes: number;
}

export interface MeshOptions extends LinkSettings {
  readonly self: number;
  readonly secret: string;
  readonly head: HeadPort;
  readonly spansMachines: boolean;
}

export class Mesh {
  readonly self: number;
  readonly head: HeadPort;
  readonly roll = new Roll();
  readonly waits = new Waits();
  /** The other nodes on the roll. */
  peers: readonly number[] = [];
  messagesSent = 0;
  bytesSent = 0;
  onLost: (node: number, cause: Error) => void = () => {};
  /** A message is being held back for so long. */
  onDelay: (delayMs: number) => void = () => {};
  onIntroduction: (from: number, message: Introduction) => void = () => {};
  private readonly options: MeshOptions;
  private readonly links = new Map<number, Peer>();
  private readonly peerDelay: DelayLine | undefined;
  /** The head counts as being beside the origin. */
  private readonly headDelay: DelayLine | undefined;
  private onMessage: ((from: number, message: PeerMessage) => void) | undefined;

  constructor(options: MeshOptions) {
    const { self, head, linkDelayMs } = options;
    this.options = options;
    this.self = self;
    this.head = head;
    this.peerDelay = linkDelayMs > 0 ? new DelayLine(linkDelayMs, () => this.onDelay(linkDelayMs)) : undefined;
    this.headDelay =
      linkDelayMs > 0 && self !== ORIGIN
        ? new DelayLine(2 * linkDelayMs, () => this.onDelay(2 * linkDelayMs))
        : undefined;
  }

  get traffic(): Sample['traffic'] {
    return [...this.links].map(([to, { messages, bytes }]) => ({ to, messages, bytes }));
  }

  get heard(): number[] {
    return [...this.links].filter(([, { link }]) => link.wire.isHeard).map(([node]) => node);
  }

  /** Returns the URL. When the origin first dials, this node says hello. */
  listen(listening: Listening): Promise<string> {
    return listenForWires(this.options.secret, listening, (wire, { url = '' }) => {
      const [, from, attempt] = url.split('/').map(Number);
      this.accept(wire, from, attempt);
    });
  }

  /** Dials the node, if that is this one's part. */
  connect({ id, url }: Member): void {
    const peer = this.peerAt(id);
    if (id < this.self || peer.isDialled) return;
    peer.isDialled = true;
    const credentials = { secret: this.options.secret, trust: 'secret' } as const;
    peer.link.wire.dial(() => openWire(`${url}/${this.self}/${++peer.attempt}`, credentials));
  }

  admit(member: Enrolled): void {
    this.roll.enrol(member);
    this.listPeers();
    if (member.id !== this.self && member.url !== '') this.connect(member);
  }

  /** The node is known to be busy, so its silence is not held against it. */
  excuse(node: number): void {
    this.links.get(node)?.link.wire.excuse();
  }

  /** What has been sent to it goes first. */
  dismiss(node: number): void {
    this.roll.strike(node);
    this.listPeers();
    this.links.get(node)?.link.end();
  }

  start(onMessage: (from: number, message: PeerMessage) => void): void {
    this.onMessage = onMessage;
    for (const node of this.peers) this.release(node);
  }

  /** Delivers what a node on the roll has sent so far, and from now on what it sends. */
  release(node: number): void {
    const peer = this.peerAt(node);
    const { held = [] } = peer;
    peer.held = undefined;
    for (const message of held) this.onMessage?.(node, message);
  }

  send(node: number, message: PeerMessage | Introduction): void {
    const to = this.roll.resolve(node);
    if (to === this.self) {
      queueMicrotask(() => this.onMessage?.(to, message as PeerMessage));
      return;
    }
    const peer = this.peerAt(to);
    const clocks = this.options.spansMachines ? readClocks() : undefined;
    const size = peer.link.send(clocks ? [message, clocks] : message);
    if (message.kind === 'heartbeat') return;
    peer.messages++;
    peer.bytes += size;
    this.count(size);
  }

  tellHead(request: StateRequest): void {
    this.count(this.head.request(request));
  }

  askHead<Kind extends keyof HeadAnswers>(
    question: Extract<StateRequest, { kind: Kind }> & { readonly kind: Kind },
    answer: (value: HeadAnswers[Kind]) => void,
  ): void {
    const { headDelay } = this;
    const delayed = (value: HeadAnswers[Kind]): void => headDelay?.add(() => answer(value));
    this.count(this.head.request(question, headDelay ? delayed : answer));
  }

  private count(size: number): void {
    this.messagesSent++;
    this.bytesSent += size;
  }

  private listPeers(): void {
    this.peers = this.roll.ids.filter((id) => id !== this.self);
  }

  private accept(wire: Wire, from: number, attempt: number): void {
    const isPossible = Number.isInteger(from) && from >= 0 && from < this.self && !this.roll.departed.has(from);
    const peer = isPossible ? this.peerAt(from) : undefined;
    if (!peer || !(attempt > peer.attempt)) {
      wire.destroy();
      return;
    }
    const isFirst = peer.attempt === 0;
    peer.attempt = attempt;
    peer.link.wire.attach(wire);
    if (isFirst && from === ORIGIN) this.send(from, { kind: 'hello' });
  }

  private peerAt(node: number): Peer {
    return this.links.get(node) ?? this.addPeer(node);
  }

  private addPeer(node: number): Peer {
    const link: Peer['link'] = new ResumableLink(this.options.linkTimeoutMs);
    const peer: Peer = { link, held: [], attempt: 0, isDialled: false, messages: 0, bytes: 0 };
    const receive = (frame: Frame): void => {
      if (Array.isArray(frame)) catchUpWith(frame[1]);
      const message = Array.isArray(frame) ? frame[0] : frame;
      if (isIntroduction(message)) this.onIntroduction(node, message);
      else if (peer.held) peer.held.push(message);
      else this.onMessage?.(node, message);
    };
    const { peerDelay } = this;
    link.onMessage = peerDelay ? (message) => peerDelay.add(() => receive(message)) : receive;
    link.onLost = (cause) => this.onLost(node, cause);
    this.links.set(node, peer);
    return peer;
  }
}
