// What `ws` can do between two processes, with nothing on top.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { WebSocket } from 'ws';

export interface Exchange {
  readonly replies: number;
  readonly replyBytes: number;
  /** How many requests are outstanding at a time. */
  readonly window: number;
}

function exchange(socket: WebSocket, { replies, replyBytes, window }: Exchange): Promise<void> {
  const request = Buffer.alloc(64);
  request.writeUInt32LE(replyBytes);
  let received = 0;
  return new Promise((resolve) => {
    socket.removeAllListeners('message').on('message', () => {
      if (++received === replies) resolve();
      else if (received + window <= replies) socket.send(request);
    });
    for (let sent = 0; sent < window; sent++) socket.send(request);
  });
}

/** Milliseconds for the exchange, after one to warm up. */
export async function timeBareWs(shape: Exchange): Promise<number> {
  const server = spawn(process.execPath, [join(import.meta.dirname, 'ws-server.ts')], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const [port] = await once(server.stdout, 'data');
    const socket = new WebSocket(`ws://127.0.0.1:${Number(port)}`, { perMessageDeflate: false });
    await once(socket, 'open');
    await exchange(socket, shape);
    const startedMs = performance.now();
    await exchange(socket, shape);
    const elapsedMs = performance.now() - startedMs;
    socket.terminate();
    return elapsedMs;
  } finally {
    server.kill();
  }
}
