// The program's child processes, which are all the origin's. Each is reported to the node that started it when it ends.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, closeSync, constants as fileConstants } from 'node:fs';
import { constants } from 'node:os';
import { inheritance } from '../process/inheritance.ts';
import { attempt } from './failures.ts';
import { createPipe } from './system-calls.ts';

export interface ChildRequest {
  readonly file: string;
  readonly args: readonly string[];
  /** Each is `NAME=value`. */
  readonly variables: readonly string[];
  readonly folder: string | undefined;
  /** For standard input, output and error. */
  readonly redirects: readonly boolean[];
}

export type ChildExit = readonly [processId: number, code: number];

interface Parent {
  readonly exits: ChildExit[];
  wake?: () => void;
}

const KILLED_BY_SIGNAL = 128;
const STANDARD_STREAMS = 3;

/** Node gives a child every signal's default action, so under `nohup` a shell ignores SIGHUP again on the way. */
function commandFor(file: string, args: readonly string[]): { file: string; args: readonly string[] } {
  if (!inheritance.ignoresHangUp) return { file, args };
  accessSync(file, fileConstants.X_OK);
  return { file: '/bin/sh', args: ['sh', '-c', 'trap "" HUP; exec "$@"', 'sh', file, ...args.slice(1)] };
}

/** What a child has beyond its standard streams, as `spawn` takes it. */
function otherDescriptors(): (number | 'ignore')[] {
  const { descriptors } = inheritance;
  const all = Array.from({ length: Math.max(0, ...descriptors) + 1 }, (_, number) => number);
  return all.slice(STANDARD_STREAMS).map((number) => (descriptors.has(number) ? number : 'ignore'));
}

/** `adoptPipe` turns an end of a pipe into a descriptor of the program's. */
export function createChildServices(adoptPipe: (descriptor: number, isForReading: boolean) => number) {
  const parents = new Map<number, Parent>();
  const parentAt = (node: number): Parent => parents.getOrInsertComputed(node, () => ({ exits: [] }));

  async function startChild(node: number, { file, args, variables, folder, redirects }: ChildRequest) {
    // Node's own redirection uses sockets, which a child cannot open again as `/dev/stdout`.
    const pipes = redirects.map((isRedirected, stream) => {
      if (!isRedirected) return undefined;
      const [reading, writing] = createPipe();
      return stream === 0 ? { own: writing, childs: reading } : { own: reading, childs: writing };
    });
    try {
      const command = commandFor(file, args);
      const child = spawn(command.file, command.args.slice(1), {
        argv0: command.args[0],
        cwd: folder,
        env: Object.fromEntries(variables.map((each) => each.split(/=(.*)/s, 2))),
        stdio: [...pipes.map((pipe) => pipe?.childs ?? 'inherit'), ...otherDescriptors()],
      });
      await once(child, 'spawn');
      const processId = child.pid as number;
      child.unref();
      child.once('exit', (code, signal) => {
        const parent = parentAt(node);
        parent.exits.push([processId, code ?? KILLED_BY_SIGNAL + constants.signals[signal as NodeJS.Signals]]);
        parent.wake?.();
      });
      return { processId, descriptors: pipes.map((pipe, stream) => (pipe ? adoptPipe(pipe.own, stream !== 0) : -1)) };
    } catch (error) {
      for (const pipe of pipes) if (pipe) closeSync(pipe.own);
      throw error;
    } finally {
      for (const pipe of pipes) if (pipe) closeSync(pipe.childs);
    }
  }

  return {
    startChild: attempt(startChild),
    awaitChildExits: async (node: number): Promise<ChildExit[]> => {
      const parent = parentAt(node);
      if (parent.exits.length === 0) await new Promise<void>((resolve) => (parent.wake = resolve));
      return parent.exits.splice(0);
    },
    openPipe: attempt(() => createPipe().map((descriptor, end) => adoptPipe(descriptor, end === 0))),
  };
}
