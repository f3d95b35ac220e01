// The engine's role under the embedding API: the origin of one run, told what to do over a channel.

import { Socket } from 'node:net';
import { describeError, ExitCode, UsageError } from '../../node/errors.ts';
import { watchParent } from '../../node/lifeline.ts';
import { performRun } from '../cli/run-command.ts';
import { hangUp } from '../runtime/process/signals.ts';
import { CHANNEL_DESCRIPTOR, Channel, type Notice, type Request, type Start } from './channel.ts';
import { LibraryServer } from './library-server.ts';
import { flagsOf } from './options.ts';

watchParent(hangUp);
const channel = new Channel<Request, Notice>(new Socket({ fd: CHANNEL_DESCRIPTOR, readable: true, writable: true }));
const { assembly, isLibrary, args, options } = await new Promise<Start>((resolve) => {
  channel.onMessage = (message) => message.kind === 'start' && resolve(message);
});

try {
  const { report, text } = await performRun(
    assembly,
    args,
    flagsOf(options),
    isLibrary ? (vm) => new LibraryServer(vm, channel).serve() : undefined,
  );
  channel.send({ kind: 'ended', report, text });
  process.exitCode = report.exitCode;
} catch (error) {
  const isUsage = error instanceof UsageError;
  channel.send({ kind: 'unstarted', problem: describeError(error), isUsage });
  process.exitCode = isUsage ? ExitCode.usage : ExitCode.cannotRun;
}
await channel.flush();
process.exit();
