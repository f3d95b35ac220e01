// Writes behind in files for a node other than the origin, where each write would be a round trip.
//
// A write that goes on where the last one ended is answered at once, and is sent with its neighbours before the next
// thread runs. A release waits for it as it does for changes, and any other service goes after it, so whoever can have
// heard of the write finds it in the file.
//
// The program could not be told that such a write failed. So the origin grants room for them only in an ordinary file,
// on a file system with plenty to spare. The grant ends as a read-ahead does, since the descriptor may be reused.

import { ORIGIN } from '../src/runtime/cluster.ts';
import { isFailure } from '../src/runtime/services/failures.ts';
import { NO_NODE, type Operation, type Outstanding } from '../src/sharing/outstanding.ts';
import { RunError } from './errors.ts';

/** Beyond this a write waits for its answer, which bounds what is in the link's queue. */
const MAX_UNANSWERED_BYTES = 4 << 20;

type Answer = (result: unknown) => void;
type Service = 'writeFile' | 'writeFileWhole' | 'roomInFile';

export interface WriteBehindHost {
  /** What a release waits for. */
  readonly outstanding: Outstanding;
  send(service: Service, args: readonly unknown[], answer: Answer): void;
  crash(error: RunError): void;
}

interface Stream {
  /** Where the last write ended. */
  position: number;
  /** How much more may be written behind. */
  roomBytes: number;
  /** The origin has not been asked for room in vain, and is not being asked now. */
  mayAsk: boolean;
}

/** Writes to one file that follow each other, and have not been sent. */
interface Batch {
  readonly descriptor: number;
  readonly position: number;
  readonly pieces: Uint8Array[];
  readonly operation: Operation;
}

export class FileWriteBehind {
  private readonly host: WriteBehindHost;
  private streams = new Map<number, Stream>();
  private batch: Batch | undefined;
  private unansweredBytes = 0;

  constructor(host: WriteBehindHost) {
    this.host = host;
  }

  endGrants(): void {
    if (this.streams.size > 0) this.streams = new Map();
  }

  write(descriptor: number, bytes: Uint8Array, position: number, answer: Answer): void {
    const last = this.streams.get(descriptor);
    const stream = last?.position === position ? last : { position, roomBytes: 0, mayAsk: true };
    const { roomBytes } = stream;
    this.streams.set(descriptor, stream);
    stream.position += bytes.length;
    if (bytes.length > 0 && bytes.length <= Math.min(roomBytes, MAX_UNANSWERED_BYTES - this.unansweredBytes)) {
      stream.roomBytes -= bytes.length;
      this.hold(descriptor, bytes, position);
      answer(bytes.length);
      return;
    }
    this.flush();
    this.host.send('writeFile', [descriptor, bytes, position], (written) => {
      if (written !== bytes.length) this.streams.delete(descriptor);
      answer(written);
    });
    if (stream !== last || !stream.mayAsk || roomBytes >= bytes.length) return;
    stream.mayAsk = false;
    this.host.send('roomInFile', [descriptor], (room) => {
      stream.roomBytes = isFailure(room) ? 0 : (room as number);
      stream.mayAsk = stream.roomBytes > 0;
    });
  }

  flush(): void {
    const { batch, host } = this;
    if (!batch) return;
    this.batch = undefined;
    const bytes = Buffer.concat(batch.pieces);
    const operation = host.outstanding.begin(ORIGIN, batch.operation);
    host.send('writeFileWhole', [batch.descriptor, bytes, batch.position], (result) => {
      this.unansweredBytes -= bytes.length;
      if (!isFailure(result)) host.outstanding.end(operation);
      else host.crash(new RunError(`a write to a file failed with ${result.error}, after the program had gone on`));
    });
    host.outstanding.end(batch.operation);
  }

  private hold(descriptor: number, bytes: Uint8Array, position: number): void {
    if (this.batch?.descriptor !== descriptor) this.flush();
    this.batch ??= { descriptor, position, pieces: [], operation: this.host.outstanding.begin(NO_NODE) };
    this.batch.pieces.push(bytes);
    this.unansweredBytes += bytes.length;
  }
}
