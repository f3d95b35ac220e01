import type { FromHead, ToHead } from '../src/protocol/head-messages.ts';
import { listen } from '../src/protocol/link.ts';
import { RunState } from './run-state.ts';

/** Starts a head for one run in this process, and returns its URL. */
export function startEmbeddedHead(secret: string, nodeCount: number): Promise<string> {
  const run = new RunState(nodeCount);
  return listen<ToHead, FromHead>(secret, (link) => {
    let node: number | undefined;
    link.onMessage = (message) => {
      if (message.kind === 'join') node ??= message.member.id;
      if (node !== undefined) run.receive(node, message, (answer) => link.send(answer));
    };
  });
}
