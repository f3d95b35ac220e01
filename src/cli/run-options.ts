import type { Command } from 'commander';
import { BUILT_IN_PARTITIONERS } from '../../node/partitioner-loader.ts';
import { MAX_HEAP_BYTES, MIN_HEAP_BYTES } from '../runtime/heap-limit.ts';
import { MAX_NODES } from '../runtime/threads.ts';
import { type HeadFlags, withHeadOptions } from './head-options.ts';
import { linkOption } from './link-option.ts';
import { byteSize, decimal, wholeNumber } from './option-values.ts';

export const FRAMEWORK_HELP = 'the folder of Microsoft.NETCore.App 10.0 for linux-x64 (default: the installed one)';

const DAY_SECONDS = 86_400;

export interface RunFlags extends HeadFlags {
  readonly nodes?: number;
  readonly framework?: string;
  readonly link?: readonly string[];
  readonly maxHeap?: number;
  readonly report?: string;
  readonly profile?: string;
  readonly partitioner: string;
  readonly stats?: boolean;
  readonly progress?: boolean;
  readonly timeLimit?: number;
  readonly linkDelay?: number;
  readonly wait?: number;
  readonly linkTimeout: number;
}

export function withRunOptions(command: Command): Command {
  command
    .option(
      '--nodes <count>',
      'how many node processes to run it on, this one included (default: one for each core)',
      wholeNumber(1, MAX_NODES),
    )
    .option('--framework <folder>', FRAMEWORK_HELP)
    .option(
      '--partitioner <name-or-file>',
      `${BUILT_IN_PARTITIONERS.join(', ')}, or a .js, .mjs or .ts module`,
      'adaptive',
    )
    .addOption(linkOption())
    .option(
      '--max-heap <size>',
      "the most that each node's heap may take, such as 500M or 8G",
      byteSize(MIN_HEAP_BYTES, MAX_HEAP_BYTES),
    )
    .option('--report <file>', 'write what each node did, as JSON')
    .option('--profile <file>', 'write a CPU profile of every node, for Chrome DevTools or speedscope')
    .option('--stats', 'print the nodes, and what caused the most traffic and waiting, on standard error')
    .option('--progress', 'show a bar for each parallel loop that lasts, on standard error')
    .option(
      '--time-limit <seconds>',
      "print every thread's stack and exit with 124, if the program runs for longer",
      decimal(0.001, 365 * DAY_SECONDS),
    )
    .option(
      '--link-delay <ms>',
      "add this to each message's way between nodes, to simulate distance",
      decimal(0, 10_000),
    );
  return withHeadOptions(command)
    .option(
      '--wait <seconds>',
      'with --head: how long to wait for the head and for enough nodes (default: 30, and for ever in the queue)',
      decimal(0, DAY_SECONDS),
    )
    .option(
      '--link-timeout <seconds>',
      'how long a node or the head may be silent. On one machine the run only says so',
      wholeNumber(5, DAY_SECONDS),
      30,
    );
}
