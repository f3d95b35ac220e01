import { constants, hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { findCacheFolder } from '../../bin/cache-files.js';
import { Agent } from '../../node/agent/agent.ts';
import { FileCache } from '../../node/agent/file-cache.ts';
import { ExitCode, UsageError } from '../../node/errors.ts';
import { type Address, ANY_PORT, type PortRange } from '../protocol/addresses.ts';
import { usualNodeCount } from '../runtime/process/processors.ts';
import { onSignal } from '../runtime/process/signals.ts';
import { MAX_NODES } from '../runtime/threads.ts';
import { accessOf, checkExposure, type HeadFlags } from './head-options.ts';
import { version } from './manifest.ts';
import { logEvent } from './output.ts';

export interface NodeFlags extends HeadFlags {
  readonly cores?: number;
  readonly listen: Address;
  readonly advertise?: string;
  readonly nodePorts?: PortRange;
  readonly label?: Record<string, string>;
  readonly name?: string;
  readonly cache?: string;
  readonly cacheSize: number;
}

function cacheFolderOf({ cache }: NodeFlags): string {
  if (cache !== undefined) return resolve(cache);
  const usual = findCacheFolder();
  if (usual !== undefined) return join(usual, 'files');
  throw new UsageError('there is no cache folder for shipped files. Name one with --cache.');
}

/** Returns the exit code. The nodes end with this process. */
export async function nodeCommand(flags: NodeFlags): Promise<number> {
  const head = accessOf(flags);
  checkExposure(flags.listen.host, head.token);
  const agent = new Agent({
    head,
    version,
    name: flags.name ?? hostname(),
    cores: flags.cores ?? Math.min(usualNodeCount(), MAX_NODES),
    labels: flags.label ?? {},
    listen: flags.listen,
    advertise: flags.advertise,
    nodePorts: flags.nodePorts ?? ANY_PORT,
    cache: new FileCache(cacheFolderOf(flags), flags.cacheSize * 1e6),
    log: logEvent,
  });
  onSignal('SIGTERM', () => agent.drain());
  for (const signal of ['SIGINT', 'SIGHUP'] as const) {
    onSignal(signal, () => {
      logEvent(`stopped by ${signal}`);
      process.exit(ExitCode.signalBase + constants.signals[signal]);
    });
  }
  await agent.run();
  logEvent('drained');
  return 0;
}
