// The other nodes of a run on this machine.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { MeshAddress } from './mesh.ts';
import type { ProgramDescription } from './program-files.ts';

/** It goes to the process's standard input, so that the secret is in no argument list or environment. */
export interface Assignment extends MeshAddress {
  readonly description: ProgramDescription;
  readonly partitioner: string;
  readonly seed: string;
  readonly epochMs: number;
}

export class NodeProcesses {
  private readonly children: ChildProcess[];
  private isStopping = false;

  /** They start at once, and load while the origin does. */
  constructor(count: number, onDeath: (description: string) => void) {
    this.children = Array.from({ length: count }, (_, index) => {
      const child = spawn(process.execPath, [...process.execArgv, process.argv[1], 'node'], {
        stdio: ['pipe', 'ignore', 'inherit', 'pipe'],
      });
      const died = (how: string): void => {
        if (!this.isStopping) onDeath(`node ${index + 1} (pid ${child.pid}) ${how}`);
      };
      child.on('error', (error) => died(`could not be started: ${error.message}`));
      child.on('exit', (code, signal) => died(signal ? `was killed by ${signal}` : `ended with code ${code}`));
      // If it dies before it reads, its exit says so.
      child.stdin?.on('error', () => {});
      return child;
    });
  }

  assign(assignment: Omit<Assignment, 'self'>): void {
    for (const [index, child] of this.children.entries())
      child.stdin?.end(JSON.stringify({ ...assignment, self: index + 1 }));
  }

  async kill(): Promise<void> {
    this.isStopping = true;
    await Promise.all(this.living.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  }

  private get living(): ChildProcess[] {
    return this.children.filter(
      ({ pid, exitCode, signalCode }) => pid !== undefined && exitCode === null && signalCode === null,
    );
  }
}
