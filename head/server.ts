// The head's one port: who may come in, and where each path leads.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { type Address, bind, formatAddress, isLoopback } from '../src/protocol/addresses.ts';
import { digestOf, isFromWebPage, presents } from '../src/protocol/authentication.ts';
import { MAX_HEAD_FRAME_BYTES } from '../src/protocol/head-messages.ts';
import { acceptWires, type Doorkeeper, Refusal, refusalHeaders } from '../src/protocol/wire.ts';
import type { Head } from './head.ts';
import type { Routes } from './routes.ts';
import { runRoutes } from './run-routes.ts';

export interface ServerOptions {
  readonly address: Address;
  readonly token: string | undefined;
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  readonly routes: Routes;
  log(text: string): void;
}

const RUN_PATH = /^\/runs\/([0-9a-f]{12})(?:\/nodes\/([1-9]\d{0,2}))?$/;
/** Strangers can be refused faster than a disk can take the news. */
const REFUSALS_LOGGED_PER_MINUTE = 20;

const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0];

function isNear({ socket: { remoteAddress = '', localAddress } }: IncomingMessage): boolean {
  return remoteAddress === localAddress || isLoopback(remoteAddress.replace(/^::ffff:/, ''));
}

/**
 * A reverse proxy may have replaced `Host`, so the browser's own word goes first. A link that the user follows may come
 * from anywhere, since the page that it is on cannot read the answer.
 *
 * Over plain HTTP a browser gives only `Origin`. From the same site it does so only for the dashboard's scripts, and
 * those hold nothing of the cluster.
 */
function isFromOtherSite(request: IncomingMessage): boolean {
  const { origin, host, 'sec-fetch-site': site, 'sec-fetch-mode': mode, 'sec-fetch-dest': use } = request.headers;
  if (site !== undefined) return /^(cross|same)-site$/.test(site) && !(mode === 'navigate' && use === 'document');
  return origin !== undefined && URL.parse(origin)?.host !== host && !pathOf(request).startsWith('/dashboard/');
}

function tokenCheck(token: string | undefined): (request: IncomingMessage) => Refusal | undefined {
  const digest = token === undefined ? undefined : digestOf(token);
  return (request) => {
    const { host, authorization } = request.headers;
    if (digest === undefined) {
      // A page whose own name has been pointed at 127.0.0.1 counts as the same origin, but sends that name.
      const isLocal = isLoopback(URL.parse(`http://${host}`)?.hostname ?? '');
      return isLocal ? undefined : new Refusal(403, 'it has no token, so it answers only to a loopback name');
    }
    if (presents(request, digest)) return undefined;
    return new Refusal(
      401,
      authorization ? 'the token is wrong' : 'a token is needed: set ILMESH_TOKEN or --token-file',
    );
  };
}

function refuse(response: ServerResponse, refusal: Refusal): void {
  if (refusal.status === 401) response.setHeader('www-authenticate', 'Basic realm="ilmesh"');
  response.writeHead(refusal.status, { ...refusalHeaders(refusal), 'content-type': 'text/plain', connection: 'close' });
  response.end(`${refusal.message}\n`);
}

function doorkeeperOf(head: Head, checkToken: (request: IncomingMessage) => Refusal | undefined): Doorkeeper {
  return (request) => {
    if (isFromWebPage(request)) return new Refusal(403, 'web pages may not connect');
    const path = pathOf(request);
    const [, id, node] = RUN_PATH.exec(path) ?? [];
    if (node !== undefined) {
      const run = head.findRun(id);
      if (run?.record.nodes[Number(node)] && presents(request, run.record.secretDigest))
        return (wire) => head.acceptNode(wire, run, Number(node));
      return new Refusal(401, 'it has no record of the run');
    }
    const refusal = checkToken(request);
    if (refusal) return refusal;
    if (id !== undefined) return (wire) => head.acceptOrigin(wire, id, isNear(request));
    return path === '/hosts'
      ? (wire) => head.acceptAgent(wire, isNear(request))
      : new Refusal(404, 'there is no such path');
  };
}

/** Returns the URL. */
export async function serve(head: Head, { address, token, tls, routes: more, log }: ServerOptions): Promise<string> {
  const checkToken = tokenCheck(token);
  const { readings, actions } = runRoutes(head, log);
  const routes: Routes = { ...more, ...readings };

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const path = pathOf(request);
    response.setHeader('x-content-type-options', 'nosniff').setHeader('cache-control', 'no-store');
    if (path === '/healthz') return response.writeHead(200, { 'content-type': 'text/plain' }).end('ok\n');
    const refusal = isFromOtherSite(request) ? new Refusal(403, 'other sites may not use it') : checkToken(request);
    if (refusal) return refuse(response, refusal);
    const isAction = Object.hasOwn(actions, path);
    if (!isAction && !Object.hasOwn(routes, path)) return refuse(response, new Refusal(404, 'there is no such path'));
    const methods = isAction ? ['POST'] : ['GET', 'HEAD'];
    if (!methods.includes(request.method ?? '')) {
      response.setHeader('allow', methods.join(', '));
      return refuse(response, new Refusal(405, isAction ? 'it must be posted' : 'it can only be read'));
    }
    if (isAction && isFromWebPage(request)) return refuse(response, new Refusal(403, 'web pages may only read'));
    return (isAction ? actions : routes)[path](request, response);
  }

  const server = tls ? createTlsServer(tls) : createServer();
  server.on('request', (request: IncomingMessage, response: ServerResponse) =>
    answer(request, response).catch((error: Error) => {
      if (error instanceof Refusal) return refuse(response, error);
      log(`${pathOf(request)} failed: ${error.message}`);
      if (response.headersSent) response.destroy();
      else refuse(response, new Refusal(500, 'it failed'));
    }),
  );

  let refusals = 0;
  setInterval(() => {
    refusals = 0;
  }, 60_000);
  const logRefusal = ({ socket }: IncomingMessage, { message }: Refusal): void => {
    if (++refusals <= REFUSALS_LOGGED_PER_MINUTE) log(`a link from ${socket.remoteAddress} was refused: ${message}`);
  };
  server.on('upgrade', acceptWires(doorkeeperOf(head, checkToken), MAX_HEAD_FRAME_BYTES, logRefusal));
  const port = await bind(server, address.host, { first: address.port, last: address.port });
  return `${tls ? 'wss' : 'ws'}://${formatAddress({ ...address, port })}`;
}
