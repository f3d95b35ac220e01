// The head's HTTP interface to its hosts and runs. Each answer is JSON.
//
//   GET  /status[?runs=live]          `Status`, with or without the ended runs
//   GET  /runs?filter=TEXT&limit=N    `RunList`
//   GET  /run?id=RUN                  `RunStatus`
//   GET  /stacks?id=RUN               `ThreadListing`
//   POST /cancel?id=RUN               `RunStatus`, once the run has ended

import type { IncomingMessage } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { Refusal } from '../src/protocol/wire.ts';
import type { Head } from './head.ts';
import type { LiveRun } from './live-run.ts';
import type { Route, Routes } from './routes.ts';

const USUAL_LIMIT = 100;
/** The origin itself waits for a few seconds for a node that does not answer. */
const LISTING_WAIT_MS = 8000;

/** `answer` gives a value, or a string that is JSON already. */
const jsonRoute =
  (answer: (query: URLSearchParams, request: IncomingMessage) => unknown): Route =>
  async (request, response) => {
    const value = await answer(new URL(request.url ?? '', 'http://head').searchParams, request);
    response.writeHead(200, { 'content-type': 'application/json' });
    response.end(typeof value === 'string' ? value : JSON.stringify(value));
  };

function noSuchRun(): never {
  throw new Refusal(404, 'it has no record of the run');
}

function limitOf(query: URLSearchParams): number {
  const text = query.get('limit') ?? `${USUAL_LIMIT}`;
  if (!/^\d{1,9}$/.test(text)) throw new Refusal(400, 'the limit must be a whole number');
  return Number(text);
}

export function runRoutes(head: Head, log: (text: string) => void): { readings: Routes; actions: Routes } {
  function liveRun(query: URLSearchParams): LiveRun {
    const id = query.get('id') ?? '';
    const run = head.findRun(id);
    if (!run && head.statusOf(id)) throw new Refusal(409, 'the run has ended');
    return run ?? noSuchRun();
  }

  async function listThreads(query: URLSearchParams): Promise<string> {
    const run = liveRun(query);
    if (run.status.state === 'waiting') throw new Refusal(409, 'the run has not begun');
    const listing = await Promise.race([run.listThreads(), delay(LISTING_WAIT_MS, undefined, { ref: false })]);
    if (listing !== undefined) return listing;
    liveRun(query);
    throw new Refusal(504, `the run's origin has not answered for ${LISTING_WAIT_MS / 1000} s`);
  }

  function cancel(query: URLSearchParams, { socket }: IncomingMessage): Promise<unknown> {
    const run = liveRun(query);
    log(`run ${run.record.id} is cancelled from ${socket.remoteAddress}`);
    return run.cancel();
  }

  return {
    readings: {
      '/status': jsonRoute((query) => head.status(query.get('runs') !== 'live')),
      '/runs': jsonRoute((query) => head.listRuns(query.get('filter') ?? '', limitOf(query))),
      '/run': jsonRoute((query) => head.statusOf(query.get('id') ?? '') ?? noSuchRun()),
      '/stacks': jsonRoute(listThreads),
    },
    actions: { '/cancel': jsonRoute(cancel) },
  };
}
