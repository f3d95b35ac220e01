// A node process that an agent has started for a run.

import type { ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Duplex, Readable } from 'node:stream';
import type { ProcessEnd } from '../../src/protocol/head-messages.ts';
import { FILE_DESCRIPTOR, type FileAnswer, type FileRequest } from '../files/shipped-files.ts';
import { spawnNode } from '../node-processes.ts';
import { activityOf } from '../process-activity.ts';
import type { Assignment } from '../run-plan.ts';

const MAX_LINE_LENGTH = 1000;

export interface NodeCallbacks {
  obtain(request: FileRequest): Promise<FileAnswer>;
  log(text: string): void;
  onEnd(): void;
}

export class HostedNode {
  readonly run: string;
  readonly id: number;
  /** The hashes of the files that it has asked for. */
  readonly files = new Set<string>();
  end: ProcessEnd | undefined;
  /** The head has no more use for it. */
  isReleased = false;
  private child: ChildProcess | undefined;
  private isDraining = false;
  private lastLine = '';
  private verdict: string | undefined;
  private isFetching = false;
  private checkedTicks: number | undefined;

  constructor(run: string, id: number) {
    this.run = run;
    this.id = id;
  }

  get pid(): number {
    return this.child?.pid ?? 0;
  }

  start(assignment: Assignment, { obtain, log, onEnd }: NodeCallbacks): void {
    // The run's secret is all that it needs.
    const { ILMESH_TOKEN: _token, ILMESH_REDIS: _redis, ...env } = process.env;
    const child = spawnNode({ env, stdio: ['pipe', 'ignore', 'pipe', 'pipe', 'pipe'] }, (how) => {
      // What it wrote last may still be in the pipe.
      setImmediate(() => {
        const cause = child.exitCode && this.lastLine ? `: ${this.lastLine}` : '';
        this.end = { how: this.verdict ?? how + cause, isOrderly: this.isDraining || child.exitCode === 0 };
        for (const stream of child.stdio ?? []) stream?.destroy();
        onEnd();
      });
    });
    this.child = child;
    if (child.pid === undefined) return;
    child.stdin?.end(JSON.stringify(assignment));
    readLines(child.stderr as Readable, (line) => {
      this.lastLine = line.slice(0, MAX_LINE_LENGTH);
      log(this.lastLine);
    });
    const files = child.stdio[FILE_DESCRIPTOR] as Duplex;
    readLines(files, async (line) => files.write(`${JSON.stringify(await this.answer(line, obtain))}\n`));
  }

  /** Whether it waits for a file, or has computed since this was last asked. It hears no message during either. */
  isBusy(): boolean {
    const { isStopped, isRunnable, ticks } = activityOf(this.pid) ?? {};
    const hasRun = ticks !== (this.checkedTicks ?? ticks);
    this.checkedTicks = ticks;
    return !this.end && (hasRun || isRunnable === true || (this.isFetching && !isStopped));
  }

  abandon(how: string): void {
    this.verdict = how;
    this.child?.kill('SIGKILL');
  }

  drain(): void {
    this.isDraining = true;
    this.child?.kill('SIGTERM');
  }

  release(): void {
    this.isReleased = true;
    this.child?.kill('SIGKILL');
  }

  private async answer(line: string, obtain: NodeCallbacks['obtain']): Promise<FileAnswer> {
    try {
      const request: FileRequest = JSON.parse(line);
      this.files.add(request.sha256);
      this.isFetching = true;
      return await obtain(request);
    } catch (error) {
      return { problem: (error as Error).message };
    } finally {
      this.isFetching = false;
    }
  }
}

/** A stream that fails belongs to a process that has died, and its exit says so. */
function readLines(input: Readable, onLine: (line: string) => void): void {
  input.on('error', () => {});
  createInterface({ input })
    .on('line', onLine)
    .on('error', () => {});
}
