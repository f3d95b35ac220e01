// A network that can fail: TCP relays on loopback, through which a test leads some of a cluster's links.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';

export class Network {
  connectionCount = 0;
  /** All that has passed, if a test sets it to an array. */
  recording;
  change = (bytes) => bytes;
  #servers = [];
  #connections = new Set();
  #isDown = false;
  /** Each new connection is closed at once, as by a proxy whose server has gone. */
  isRefusing = false;

  constructor({ onTestFinished }) {
    onTestFinished(() => {
      for (const server of this.#servers) server.close();
      this.reset();
    });
  }

  /** Leads `host:port` to `target`, a port of 127.0.0.1. Returns the port. */
  async relay(target, host = '127.0.0.1', port = 0) {
    const server = createServer({ noDelay: true }, (near) => this.#carry(near, target));
    this.#servers.push(server);
    await once(server.listen(port, host), 'listening');
    return server.address().port;
  }

  /** From now on bytes vanish, and no end learns of it. The connections of the time never work again. */
  goDown() {
    this.#isDown = true;
    for (const connection of this.#connections) connection.isDead = true;
  }

  comeBack() {
    this.#isDown = false;
  }

  /** Both ends see each connection close. */
  reset() {
    for (const { sockets } of this.#connections) for (const socket of sockets) socket.destroy();
    this.#connections.clear();
  }

  #carry(near, target) {
    if (this.isRefusing) return near.destroy();
    const far = connect({ host: '127.0.0.1', port: target, noDelay: true });
    const connection = { sockets: [near, far], isDead: this.#isDown };
    this.connectionCount++;
    this.#connections.add(connection);
    for (const [from, to] of [connection.sockets, [far, near]]) {
      from.on('error', () => {});
      from.on('close', () => connection.isDead || to.end());
      from.on('data', (bytes) => {
        this.recording?.push(bytes);
        if (!connection.isDead) to.write(this.change(bytes));
      });
    }
  }
}
