// The far end of a bare `ws` link. It answers a number with that many bytes.

import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';

const bytes = Buffer.alloc(1 << 20, 1);
const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate: false });
server.on('connection', (socket) =>
  socket
    .on('message', (request: Buffer) => socket.send(bytes.subarray(0, request.readUInt32LE())))
    .on('close', () => process.exit()),
);
server.on('listening', () => console.log((server.address() as AddressInfo).port));
