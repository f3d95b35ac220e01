// The options by which a command finds a head, and proves itself to it.

import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { RunError, UsageError } from '../../node/errors.ts';
import { isLoopback } from '../protocol/addresses.ts';
import type { HeadAccess } from '../protocol/head-client.ts';
import { parseHeadUrl } from './option-values.ts';

export interface HeadFlags {
  readonly head?: string;
  readonly tokenFile?: string;
  readonly tlsCa?: string;
}

export const tokenFileOption = (): Option =>
  new Option('--token-file <file>', "a file that holds the cluster's token (default: the variable ILMESH_TOKEN)");

export const withHeadOptions = (command: Command): Command =>
  command
    .addOption(
      new Option('--head <url>', 'a standing head, as ws://host:port').env('ILMESH_HEAD').argParser(parseHeadUrl),
    )
    .addOption(tokenFileOption())
    .addOption(
      new Option('--tls-ca <file>', "the certificate that signed a wss:// head's, if it is not a public one").env(
        'ILMESH_TLS_CA',
      ),
    );

export function readText(path: string, option: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    throw new RunError(`${option} ${path} cannot be read: ${(error as Error).message}`);
  }
}

/** Node itself skips, without an error, a file that is empty or not in PEM. */
export function readCertificates(path: string, option: string): string {
  const text = readText(path, option);
  const blocks = text.match(/-----BEGIN (TRUSTED )?CERTIFICATE-----[^-]*(-----END.*)?/g) ?? [];
  if (blocks.length === 0)
    throw new RunError(
      `${option} ${path} has no certificate in PEM. If it is in DER, convert it with "openssl x509 -inform der".`,
    );
  try {
    for (const block of blocks) new X509Certificate(block);
  } catch (error) {
    throw new RunError(`${option} ${path} has a damaged certificate: ${(error as Error).message}`);
  }
  return text;
}

/** No option takes the token itself, since any user of a machine can list its processes' arguments. */
export function readToken({ tokenFile }: HeadFlags): string | undefined {
  const token = (tokenFile === undefined ? process.env.ILMESH_TOKEN : readText(tokenFile, '--token-file'))?.trim();
  if (!token && tokenFile !== undefined) throw new UsageError(`--token-file ${tokenFile} is empty.`);
  if (token && !/^[ -~]{1,1024}$/.test(token))
    throw new UsageError('the token must be one line of up to 1024 printable ASCII characters.');
  return token || undefined;
}

export function checkExposure(host: string, token: string | undefined): void {
  if (token !== undefined || isLoopback(host)) return;
  throw new UsageError(
    `listening on ${host} needs a token, since whoever can connect can run code. Set ILMESH_TOKEN or --token-file.`,
  );
}

export function accessOf(flags: HeadFlags): HeadAccess {
  if (!flags.head) throw new UsageError('the head is not named. Pass --head URL, or set ILMESH_HEAD.');
  const certificates = flags.tlsCa ? readCertificates(flags.tlsCa, '--tls-ca') : undefined;
  return { url: flags.head, token: readToken(flags), certificates };
}
