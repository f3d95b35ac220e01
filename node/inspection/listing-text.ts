// A listing of threads, for a terminal.

import type { ListedThread, ThreadListing } from '../../src/protocol/inspection.ts';
import { printable } from '../../src/protocol/printable.ts';

const INDENT = '   ';

/** Threads that do the same share one copy of their stack. */
function paragraphsOf(threads: readonly ListedThread[]): string[][] {
  const alike = Map.groupBy(threads, ({ frames, holds }) => JSON.stringify([frames, holds]));
  return [...alike.values()].map((group) => [
    ...group.map(({ summary }) => summary),
    ...group[0].holds.map((lock) => `${INDENT}holds the lock ${lock}`),
    ...group[0].frames.map((frame) => INDENT + frame),
  ]);
}

export function formatThreads({ threads, deadlocks, silentNodes, omitted }: ThreadListing): string {
  const notes = [
    ...deadlocks.map(
      ([first, ...rest]) =>
        `Deadlock: thread ${first} waits for ${[...rest, first].map((id) => `thread ${id}`).join(', which waits for ')}.`,
    ),
    ...silentNodes.map((node) => `Node ${node} did not answer, so its threads are missing.`),
    ...(omitted > 0 ? [`${omitted} more threads are left out.`] : []),
  ];
  return [...paragraphsOf(threads), notes]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map(printable).join('\n'))
    .join('\n\n');
}
