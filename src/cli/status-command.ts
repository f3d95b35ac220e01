import { get as getPlain, type IncomingMessage } from 'node:http';
import { get as getSecure } from 'node:https';
import { json } from 'node:stream/consumers';
import { STATUS_FORMAT, type Status } from '../../head/status.ts';
import { RunError } from '../../node/errors.ts';
import { credentialsFor } from '../protocol/authentication.ts';
import type { HeadAccess } from '../protocol/head-client.ts';
import { printable } from '../protocol/printable.ts';
import { Refusal, refusalIn } from '../protocol/wire.ts';
import { accessOf, type HeadFlags } from './head-options.ts';
import { printLine } from './output.ts';

const TIMEOUT_MS = 10_000;
const PAST_RUNS_SHOWN = 10;

async function fetchStatus({ url, token, certificates }: HeadAccess): Promise<Status> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const options = { headers: token === undefined ? {} : credentialsFor(token), ca: certificates, signal };
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      (url.startsWith('wss:') ? getSecure : getPlain)(`${url.replace(/^ws/, 'http')}/status`, options, resolve).on(
        'error',
        reject,
      ),
    );
    if (response.statusCode !== 200) throw refusalIn(response);
    const status = (await json(response).catch(() => undefined)) as Status | undefined;
    if (status?.format !== STATUS_FORMAT) throw new Error('its answer is not a status that this version can read');
    return status;
  } catch (error) {
    const cause = signal.aborted ? `no answer for ${TIMEOUT_MS / 1000} s` : (error as Error).message;
    throw new RunError(`the head at ${url} ${error instanceof Refusal ? 'refused' : 'cannot be reached'}: ${cause}`);
  }
}

function table(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const cells = [header, ...rows].map((row) => row.map((cell) => printable(`${cell}`)));
  const widths = header.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

function formatStatus({ hosts, runs, nowMs }: Status): string {
  const hostRows = hosts.map(({ name, address, state, cores, nodeCount, labels }) => {
    const pairs = Object.entries(labels).map((pair) => pair.join('='));
    return [name, address, state, cores, nodeCount, pairs.join(' ')];
  });
  const shown = runs.filter((run, index) => run.state !== 'ended' || index < PAST_RUNS_SHOWN);
  const runRows = shown.map(({ id, program, state, nodes, startedMs, endedMs = nowMs, exitCode, failure }) => {
    const started = new Date(startedMs).toISOString().replace(/\.\d+/, '');
    const seconds = ((endedMs - startedMs) / 1000).toFixed(1);
    return [id, program, state, nodes.length, started, seconds, exitCode ?? '', failure ?? ''];
  });
  return [
    hosts.length > 0 ? table(['host', 'address', 'state', 'cores', 'nodes', 'labels'], hostRows) : 'No hosts.',
    runs.length > 0
      ? table(['run', 'program', 'state', 'nodes', 'started', 'seconds', 'exit', 'failure'], runRows)
      : 'No runs.',
  ].join('\n\n');
}

/** Returns the exit code. */
export async function statusCommand(flags: HeadFlags & { readonly json?: boolean }): Promise<number> {
  const status = await fetchStatus(accessOf(flags));
  printLine(flags.json ? JSON.stringify(status, undefined, 2) : formatStatus(status));
  return 0;
}
