import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export const newSecret = (): string => randomBytes(32).toString('base64url');

export const credentialsFor = (secret: string): Record<string, string> => ({ authorization: `Bearer ${secret}` });

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** A browser always sends `Origin` with a WebSocket, and none of our own processes does. */
export function isAuthorized({ headers }: IncomingMessage, secret: string): boolean {
  return (
    headers.origin === undefined &&
    timingSafeEqual(digest(headers.authorization ?? ''), digest(credentialsFor(secret).authorization))
  );
}
