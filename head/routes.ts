import type { IncomingMessage, ServerResponse } from 'node:http';

/** Answers a request that has passed the head's checks of token and origin. It may throw a `Refusal`; anything else is 500. */
export type Route = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

/** By exact path, without the query. */
export type Routes = Readonly<Record<string, Route>>;
