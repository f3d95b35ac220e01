import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export const newSecret = (): string => randomBytes(32).toString('base64url');

/** For a run or a host. It is no secret. */
export const newId = (): string => randomBytes(6).toString('hex');

export const credentialsFor = (secret: string): Record<string, string> => ({ authorization: `Bearer ${secret}` });

/** It can check a secret, and may be stored where the secret may not. */
export const digestOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

/** A browser can only ask its user for a name and a password, so the password counts too. */
function secretIn({ headers }: IncomingMessage): string {
  const [, scheme = '', value = ''] = /^(\S+) (.*)$/.exec(headers.authorization ?? '') ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  const pair = scheme.toLowerCase() === 'basic' ? Buffer.from(value, 'base64').toString() : '';
  return pair.slice(pair.indexOf(':') + 1);
}

export const presents = (request: IncomingMessage, digest: string): boolean =>
  timingSafeEqual(Buffer.from(digestOf(secretIn(request))), Buffer.from(digest));

/** A browser always sends `Origin` with a WebSocket, and none of our own processes does. */
export const isFromWebPage = ({ headers }: IncomingMessage): boolean => headers.origin !== undefined;

export const isAuthorized = (request: IncomingMessage, secret: string): boolean =>
  !isFromWebPage(request) && presents(request, digestOf(secret));
