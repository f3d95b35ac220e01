// A node's links: one to the head, and one to each other node. The node with the lower id dials.

import { hostname } from 'node:os';
import type { FromHead, HeadAnswers, Member, ToHead } from '../src/protocol/head-messages.ts';
import { dial, type Link, listen } from '../src/protocol/link.ts';
import type { PeerMessage } from './peer-messages.ts';

type PeerLink = Link<PeerMessage, PeerMessage>;

type Question<Kind extends keyof HeadAnswers> = Omit<Extract<ToHead, { kind: Kind }>, 'ticket'> & {
  readonly kind: Kind;
};

export interface MeshAddress {
  readonly self: number;
  readonly headUrl: string;
  readonly secret: string;
}

export class Mesh {
  readonly self: number;
  members: readonly Member[] = [];
  messagesSent = 0;
  bytesSent = 0;
  onLost: (node: number) => void = () => {};
  private readonly head: Link<FromHead, ToHead>;
  private readonly links = new Map<number, PeerLink>();
  private readonly questions = new Map<number, (answer: never) => void>();
  private nextTicket = 0;
  /** What arrives before the node is ready for it. */
  private readonly early: [number, PeerMessage][] = [];
  private onMessage = (from: number, message: PeerMessage): void => void this.early.push([from, message]);

  private constructor(self: number, head: Link<FromHead, ToHead>) {
    this.self = self;
    this.head = head;
    head.onMessage = ({ ticket, answer }) => {
      this.questions.get(ticket)?.(answer as never);
      this.questions.delete(ticket);
    };
  }

  /** Resolves once every node has joined and is linked to this one. */
  static async join({ self, headUrl, secret }: MeshAddress): Promise<Mesh> {
    const mesh = new Mesh(self, await dial(headUrl, secret));
    const greeted = Promise.withResolvers<void>();
    let unheard = self;
    const url = await listen<PeerMessage, PeerMessage>(secret, (link) => {
      link.onMessage = (hello) => {
        if (hello.kind !== 'hello') return;
        mesh.attach(hello.id, link);
        if (--unheard === 0) greeted.resolve();
      };
    });
    const member = { id: self, url, host: hostname(), labels: {} };
    mesh.members = await new Promise((resolve) => mesh.askHead({ kind: 'join', member }, resolve));
    const dialled = mesh.members.slice(self + 1).map(async ({ id, url: peerUrl }) => {
      const link = await dial<PeerMessage, PeerMessage>(peerUrl, secret);
      link.send({ kind: 'hello', id: self });
      mesh.attach(id, link);
    });
    await Promise.all([...dialled, self > 0 && greeted.promise]);
    return mesh;
  }

  get peers(): number[] {
    return [...this.links.keys()];
  }

  start(onMessage: (from: number, message: PeerMessage) => void): void {
    this.onMessage = onMessage;
    for (const [from, message] of this.early.splice(0)) onMessage(from, message);
  }

  send(to: number, message: PeerMessage): void {
    if (to === this.self) {
      queueMicrotask(() => this.onMessage(to, message));
      return;
    }
    const size = (this.links.get(to) as PeerLink).send(message);
    if (message.kind !== 'heartbeat') this.count(size);
  }

  tellHead(message: ToHead): void {
    this.count(this.head.send(message));
  }

  askHead<Kind extends keyof HeadAnswers>(question: Question<Kind>, answer: (value: HeadAnswers[Kind]) => void): void {
    const ticket = this.nextTicket++;
    this.questions.set(ticket, answer);
    this.tellHead({ ...question, ticket } as unknown as ToHead);
  }

  private count(size: number): void {
    this.messagesSent++;
    this.bytesSent += size;
  }

  private attach(id: number, link: PeerLink): void {
    this.links.set(id, link);
    link.onMessage = (message) => this.onMessage(id, message);
    link.onClose = () => this.onLost(id);
  }
}
