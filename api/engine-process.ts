// One run, as the user's process sees it: the engine's process, its streams, and how it ended.

import type { ChildProcess } from 'node:child_process';
import { statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { launchEngine } from '../bin/launch.js';
import { ExitCode } from '../node/errors.ts';
import type { RunReport } from '../node/report-format.ts';
import { CHANNEL_DESCRIPTOR, Channel, type Notice, type Request, type Start } from '../src/embedding/channel.ts';
import type { LoadOptions } from './index.js';
import { checkStreams, drain, feed } from './streams.ts';

/** A program may handle `SIGTERM` and go on. */
const KILL_AFTER_MS = 5000;

type Ending = Extract<Notice, { kind: 'ended' | 'unstarted' }>;

function pathOf(assembly: unknown): string {
  if (typeof assembly === 'string') return assembly;
  if (assembly instanceof URL) return fileURLToPath(assembly);
  throw new TypeError('ilmesh: the assembly must be a path or a file URL.');
}

export class EngineProcess {
  readonly channel: Channel<Notice, Request>;
  /** Settles once the process has gone and all of its output has been passed on. */
  readonly ended: Promise<RunReport>;
  onNotice: (notice: Exclude<Notice, Ending>) => void = () => {};
  /** Why the run ended, if the program did not end it in the ordinary way. */
  endingText: string | undefined;
  private readonly child: ChildProcess;
  private readonly stderr: NonNullable<LoadOptions['stderr']>;
  private ending: Ending | undefined;
  private interruption: { reason: unknown } | undefined;

  constructor(assembly: unknown, start: Pick<Start, 'isLibrary' | 'args'>, settings: LoadOptions) {
    const { cwd, env, token, stdin, stdout, stderr, signal, ...options } = settings;
    const path = pathOf(assembly);
    checkStreams(settings);
    if (cwd !== undefined && !statSync(cwd, { throwIfNoEntry: false })?.isDirectory())
      throw new TypeError(`ilmesh: the option cwd is ${cwd}, which is not a folder.`);
    signal?.throwIfAborted();

    const child = launchEngine(['embedded'], {
      cwd,
      // In the environment, the token is in no list of processes.
      env: { ...process.env, ...env, ...(token === undefined ? {} : { ILMESH_TOKEN: token }) },
      stdio: [
        stdin === undefined ? 'ignore' : 'pipe',
        stdout ? 'pipe' : 'inherit',
        stderr ? 'pipe' : 'inherit',
        'pipe',
        'pipe',
      ],
    });
    this.child = child;
    this.stderr = stderr ?? process.stderr;
    const interrupt = (reason: unknown): void => this.interrupt(reason);
    const abort = (): void => interrupt(signal?.reason);
    this.ended = new Promise<void>((resolve) => child.on('error', interrupt).once('close', resolve))
      .then(() => this.conclude())
      .finally(() => signal?.removeEventListener('abort', abort));
    signal?.addEventListener('abort', abort);
    if (child.stdin && stdin !== undefined) child.once('close', feed(stdin, child.stdin, interrupt));
    if (child.stdout && stdout) drain(child.stdout, stdout, interrupt);
    if (child.stderr && stderr) drain(child.stderr, stderr, interrupt);

    this.channel = new Channel(child.stdio[CHANNEL_DESCRIPTOR] as Socket);
    this.channel.onMessage = (notice) => {
      if (notice.kind === 'ended' || notice.kind === 'unstarted') this.ending = notice;
      else this.onNotice(notice);
    };
    try {
      this.channel.send({ kind: 'start', assembly: path, ...start, options });
    } catch (error) {
      const [, name] = /^\.options\.(\w+)/.exec((error as { path: string }).path) ?? [];
      interrupt(new TypeError(`ilmesh: the option ${name} must be plain data.`, { cause: error }));
    }
  }

  /** Whether the user's process waits for this one. If it does not and exits, the run ends too. */
  set isAwaited(isAwaited: boolean) {
    for (const handle of [this.child, ...(this.child.stdio as (Socket | null)[])])
      handle?.[isAwaited ? 'ref' : 'unref']();
  }

  private interrupt(reason: unknown): void {
    const { child } = this;
    if (this.interruption) return;
    this.interruption = { reason };
    this.isAwaited = true;
    // Output that the user has stopped reading must not hold the end up.
    for (const pipe of [child.stdout, child.stderr]) pipe?.unpipe().resume();
    child.kill('SIGTERM');
    setTimeout(() => child.kill('SIGKILL'), KILL_AFTER_MS).unref();
  }

  private conclude(): RunReport {
    const { child, ending, interruption } = this;
    if (interruption) throw interruption.reason;
    if (!ending) {
      const how = child.signalCode ? `was killed by ${child.signalCode}` : `exited with code ${child.exitCode}`;
      throw new Error(`ilmesh: node 0 (pid ${child.pid}) ${how}`);
    }
    if (ending.kind === 'unstarted') throw new (ending.isUsage ? TypeError : Error)(`ilmesh: ${ending.problem}`);
    const { report, text } = ending;
    if (text && report.exitCode === ExitCode.cannotRun) throw Object.assign(new Error(text), { report });
    this.endingText = text;
    if (text) this.stderr.write(Buffer.from(`${text}\n`));
    return report;
  }
}
