import type { IncomingMessage, ServerResponse } from 'node:http';

/** Answers a GET that has already passed the head's checks of token and origin. If it throws, the answer is 500. */
export type Route = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

/** By exact path, without the query. */
export type Routes = Readonly<Record<string, Route>>;
