// Messages between two nodes, each delivered once and in order, however often the wire under them is replaced.
//
//   frame:  | messages received so far (32 bits, wrapping) | a message, or nothing |
//
// So acknowledgements ride on the traffic, and need frames of their own only when it runs one way. A sender keeps
// what has not been acknowledged. Each end opens a new wire with an empty frame, and on reading the other's sends
// again all that it still keeps.

import { Deque } from '../runtime/deque.ts';
import { noteFrame } from './buffer-churn.ts';
import { decode, encode } from './codec.ts';
import { BEAT_MS, LastingWire } from './lasting-wire.ts';
import type { Wire } from './wire.ts';

const HEADER_BYTES = 4;
/** The most that is received before its sender is told. */
const Unacknowledged = { messages: 256, bytes: 1 << 20 } as const;
const MAX_RETRY_MS = 500;

export class ResumableLink<Message> {
  onMessage: (message: Message) => void = () => {};
  onLost: (cause: Error) => void = () => {};
  readonly wire: LastingWire;
  private readonly timer = setInterval(() => this.acknowledgeIfOwed(), BEAT_MS);
  private readonly kept = new Deque<Buffer>();
  /** The wire on which the other end has said where to resume. */
  private resumed: Wire | undefined;
  private acknowledged = 0;
  private received = 0;
  private owedMessages = 0;
  private owedBytes = 0;

  constructor(timeoutMs: number | undefined) {
    this.wire = new LastingWire({
      timeoutMs,
      maxRetryMs: MAX_RETRY_MS,
      onWire: (wire) => {
        wire.start(
          (frame) => this.receive(wire, frame),
          () => this.wire.drop('it was closed'),
        );
        this.transmit(wire, Buffer.allocUnsafe(HEADER_BYTES));
      },
      onLost: (cause) => {
        this.end();
        this.onLost(cause);
      },
    });
  }

  /** Returns the message's size. */
  send(message: Message): number {
    const frame = encode(message, HEADER_BYTES);
    this.kept.push(frame);
    noteFrame(frame.length);
    if (this.resumed && this.resumed === this.wire.current) this.transmit(this.resumed, frame);
    return frame.length;
  }

  end(): void {
    clearInterval(this.timer);
    this.wire.end();
  }

  private transmit(wire: Wire, frame: Buffer): void {
    frame.writeUInt32LE(this.received);
    this.owedMessages = 0;
    this.owedBytes = 0;
    wire.send(frame);
  }

  private acknowledgeIfOwed(): void {
    if (this.owedMessages > 0 && this.wire.current) this.transmit(this.wire.current, Buffer.allocUnsafe(HEADER_BYTES));
  }

  private receive(wire: Wire, frame: Buffer): void {
    let message: unknown;
    try {
      this.forgetUpTo(frame.readUInt32LE());
      if (frame.length > HEADER_BYTES) message = decode(frame, HEADER_BYTES);
    } catch (error) {
      this.wire.lose(new Error(`it sent a damaged message: ${(error as Error).message}`));
      return;
    }
    if (this.resumed !== wire) {
      this.resumed = wire;
      for (const each of this.kept) this.transmit(wire, each);
    }
    if (frame.length === HEADER_BYTES) return;
    this.received = (this.received + 1) >>> 0;
    this.owedBytes += frame.length;
    noteFrame(frame.length);
    if (++this.owedMessages >= Unacknowledged.messages || this.owedBytes >= Unacknowledged.bytes)
      this.acknowledgeIfOwed();
    this.onMessage(message as Message);
  }

  private forgetUpTo(count: number): void {
    const newly = (count - this.acknowledged) >>> 0;
    if (newly > this.kept.length) throw new Error('it acknowledges more than was sent');
    for (let index = 0; index < newly; index++) this.kept.shift();
    this.acknowledged = count;
  }
}
