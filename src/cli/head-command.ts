import { setTimeout as delay } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import { dashboardRoutes } from '../../head/dashboard/routes.ts';
import { Head } from '../../head/head.ts';
import { type ServerOptions, serve } from '../../head/server.ts';
import { MEMORY_STORE, type Store } from '../../head/store.ts';
import { ExitCode, RunError, UsageError } from '../../node/errors.ts';
import type { Address } from '../protocol/addresses.ts';
import { codeDigest } from '../protocol/code-digest.ts';
import { onSignal } from '../runtime/process/signals.ts';
import { checkExposure, type HeadFlags, readCertificates, readText, readToken } from './head-options.ts';
import { version } from './manifest.ts';
import { logEvent } from './output.ts';
import { parseRedisUrl } from './redis-url.ts';

/** How long last writes and messages get before the process ends. */
const Parting = { storeMs: 2000, linksMs: 100 } as const;

export interface HeadCommandFlags extends HeadFlags {
  readonly listen: Address;
  readonly redis?: string;
  readonly redisTimeout: number;
  readonly history: number;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

function readTls({ tlsCert, tlsKey }: HeadCommandFlags): ServerOptions['tls'] {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) throw new UsageError('--tls-cert and --tls-key go together.');
  const tls = { cert: readCertificates(tlsCert, '--tls-cert'), key: readText(tlsKey, '--tls-key') };
  if (tls.key.trim() === '') throw new RunError(`--tls-key ${tlsKey} is empty.`);
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new RunError(
      `${tlsCert} and ${tlsKey} are not a certificate and its key in PEM: ${(error as Error).message}`,
    );
  }
  return tls;
}

async function openStore({ redis, redisTimeout, history }: HeadCommandFlags): Promise<Store> {
  if (!redis) return MEMORY_STORE;
  const options = { url: parseRedisUrl(redis), patienceSeconds: redisTimeout, historyLength: history };
  return new (await import('../../head/redis-store.ts')).RedisStore(options);
}

/** Returns the exit code. */
export async function headCommand(flags: HeadCommandFlags): Promise<number> {
  const token = readToken(flags);
  checkExposure(flags.listen.host, token);
  const tls = readTls(flags);
  const store = await openStore(flags);
  const head = new Head({
    build: { version, code: codeDigest() },
    store,
    hasToken: token !== undefined,
    historyLength: flags.history,
    log: logEvent,
  });
  try {
    await head.start();
    const routes = dashboardRoutes(() => head.status(false));
    const url = await serve(head, { address: flags.listen, token, tls, routes, log: logEvent });
    logEvent(`head ready at ${url}`);
  } catch (error) {
    throw new RunError((error as Error).message);
  }

  const storeLoss = await new Promise<string | undefined>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) onSignal(signal, () => resolve(undefined));
    store.watch(() => {
      logEvent('Redis is back');
      head.saveAll();
    }, resolve);
  });
  logEvent(`head stopping${storeLoss === undefined ? '' : `: ${storeLoss}`}`);
  if (storeLoss !== undefined || store.kind === 'memory') head.abortRuns(storeLoss ?? 'the head was stopped');
  else await Promise.race([new Promise<void>((resolve) => store.afterSaved(resolve)), delay(Parting.storeMs)]);
  await delay(Parting.linksMs);
  return storeLoss === undefined ? 0 : ExitCode.cannotRun;
}
