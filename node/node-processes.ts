// Node processes that this one has started. Each ends when this one does.

import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { ENDING_SIGNALS, onDeclinedStop } from '../src/runtime/process/signals.ts';
import type { Assignment } from './run-plan.ts';

/** The fourth stream is its lifeline. `onEnd` is called once, with a phrase that says how it ended. */
export function spawnNode(options: SpawnOptions, onEnd: (how: string) => void): ChildProcess {
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1], 'node'], options);
  child.on('error', (error) => child.pid === undefined && onEnd(`could not be started: ${error.message}`));
  child.on('exit', (code, signal) => onEnd(signal ? `was killed by ${signal}` : `ended with code ${code}`));
  // If it dies before it reads, its exit says so.
  child.stdin?.on('error', () => {});
  return child;
}

/** The other nodes of a run on this machine. */
export class NodeProcesses {
  onDeath: (node: number, description: string) => void;
  private readonly children: ChildProcess[];
  private assignmentOf: ((node: number) => Assignment) | undefined;
  private isStopping = false;

  /** They start at once, and load while the origin does. */
  constructor(count: number, onDeath: NodeProcesses['onDeath']) {
    this.onDeath = onDeath;
    this.children = Array.from({ length: count }, (_, index) => this.start(index + 1));
    onDeclinedStop(() => {
      for (const child of this.living) child.kill('SIGCONT');
    });
  }

  /** By node, from 1. */
  get pids(): (number | undefined)[] {
    return this.children.map(({ pid }) => pid);
  }

  assign(assignmentOf: (node: number) => Assignment): void {
    this.assignmentOf = assignmentOf;
    for (const [index, child] of this.children.entries()) child.stdin?.end(JSON.stringify(assignmentOf(index + 1)));
  }

  async kill(): Promise<void> {
    this.isStopping = true;
    await Promise.all(this.living.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  }

  private start(node: number): ChildProcess {
    const child = spawnNode({ stdio: ['pipe', 'ignore', 'inherit', 'pipe'] }, (how) => {
      if (this.isStopping) return;
      // A node ignores these from before it joins. So it was still loading, and the program may be handling the signal.
      if (child.signalCode && ENDING_SIGNALS.includes(child.signalCode)) this.children[node - 1] = this.start(node);
      else this.onDeath(node, `node ${node} (pid ${child.pid}) ${how}`);
    });
    if (this.assignmentOf) child.stdin?.end(JSON.stringify(this.assignmentOf(node)));
    return child;
  }

  private get living(): ChildProcess[] {
    return this.children.filter(
      ({ pid, exitCode, signalCode }) => pid !== undefined && exitCode === null && signalCode === null,
    );
  }
}
