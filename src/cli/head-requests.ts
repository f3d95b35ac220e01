// Calls the head's HTTP interface, which head/run-routes.ts describes.

import { type IncomingMessage, request as requestPlain } from 'node:http';
import { request as requestSecure } from 'node:https';
import { json } from 'node:stream/consumers';
import { STATUS_FORMAT, type Status } from '../../head/status.ts';
import { RunError, UsageError } from '../../node/errors.ts';
import { credentialsFor } from '../protocol/authentication.ts';
import type { HeadAccess } from '../protocol/head-client.ts';
import { printable } from '../protocol/printable.ts';
import { Refusal, refusalIn, trustIn } from '../protocol/wire.ts';

const TIMEOUT_MS = 10_000;

export function checkRunId(text: string): string {
  if (/^[0-9a-f]{12}$/.test(text)) return text;
  throw new UsageError(`${printable(text)} is not the id of a run. "ilmesh status" lists them.`);
}

export async function askHead<Answer>(
  { url, token, certificates }: HeadAccess,
  method: 'GET' | 'POST',
  path: string,
  isReadable: (answer: Partial<Answer>) => boolean,
): Promise<Answer> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const options = {
    method,
    headers: token === undefined ? {} : credentialsFor(token),
    ...trustIn(certificates),
    signal,
  };
  const request = url.startsWith('wss:') ? requestSecure : requestPlain;
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      request(url.replace(/^ws/, 'http') + path, options, resolve)
        .on('error', reject)
        .end(),
    );
    if (response.statusCode !== 200) throw refusalIn(response);
    const answer = (await json(response).catch(() => undefined)) ?? {};
    if (!isReadable(answer)) throw new Error('its answer is not one that this version can read');
    return answer as Answer;
  } catch (error) {
    const cause = signal.aborted ? `no answer for ${TIMEOUT_MS / 1000} s` : (error as Error).message;
    throw new RunError(`the head at ${url} ${error instanceof Refusal ? 'refused' : 'cannot be reached'}: ${cause}`);
  }
}

export const fetchStatus = (head: HeadAccess): Promise<Status> =>
  askHead<Status>(head, 'GET', '/status', ({ format }) => format === STATUS_FORMAT);
