// The options of `head` and `node`, and of the commands that ask about runs. Each command's code is loaded only when it runs.

import { type Command, InvalidArgumentError, Option } from 'commander';
import { type Address, formatAddress, isLoopback, isWildcard, LOOPBACK } from '../protocol/addresses.ts';
import { MAX_NODES } from '../runtime/threads.ts';
import { tokenFileOption, withHeadOptions } from './head-options.ts';
import { addLabel, addressOr, parseHost, parseName, parsePortRange, wholeNumber, withScheme } from './option-values.ts';

const HEAD_PORT = 7700;
const AGENT_ADDRESS = { host: LOOPBACK, port: 0 };

/** ILMESH_HEAD says where others look for the head, but only --listen takes it beyond loopback. */
function usualHeadAddress(): Address {
  const url = URL.parse(withScheme(process.env.ILMESH_HEAD ?? ''));
  const host = url && isLoopback(url.hostname) ? parseHost(url.hostname) : LOOPBACK;
  return { host, port: Number(url?.port || HEAD_PORT) };
}

function parseAdvertised(text: string): string {
  const host = parseHost(text);
  if (isWildcard(host)) throw new InvalidArgumentError('It must be an address that others can dial.');
  return host;
}

export function addClusterCommands(command: Command): void {
  const headAddress = usualHeadAddress();
  command
    .command('head')
    .description('start a standing head, which hosts join and runs go through')
    .addOption(
      new Option('--listen <host:port>', 'any address but loopback needs a token')
        .argParser(addressOr(headAddress))
        .default(headAddress, formatAddress(headAddress)),
    )
    .addOption(new Option('--redis <url>', 'keep runs in Redis, so that they outlast the head').env('ILMESH_REDIS'))
    .option('--redis-timeout <seconds>', 'how long Redis may be away before the head stops', wholeNumber(1, 86_400), 60)
    .option('--history <runs>', 'how many ended runs are kept', wholeNumber(1, 1_000_000), 1000)
    .option('--tls-cert <file>', 'with --tls-key: serve wss://, which encrypts the links between nodes too')
    .option('--tls-key <file>', "the certificate's private key")
    .addOption(tokenFileOption())
    .action(async (flags) => process.exit(await (await import('./head-command.ts')).headCommand(flags)));

  withHeadOptions(command.command('node'))
    .description('join this host to a head; SIGTERM drains it')
    .option(
      '--cores <count>',
      'how many nodes may run here, over all runs (default: all cores)',
      wholeNumber(1, MAX_NODES),
    )
    .addOption(
      new Option('--listen <host[:port]>', 'any address but loopback needs a token. The port is for /healthz')
        .argParser(addressOr(AGENT_ADDRESS))
        .default(AGENT_ADDRESS, LOOPBACK),
    )
    .option('--advertise <host>', 'the name or address by which other hosts reach this one', parseAdvertised)
    .option('--node-ports <first-last>', 'the ports that nodes listen on (default: any free ones)', parsePortRange)
    .option('--label <key=value>', 'for partitioners and the dashboard; repeatable', addLabel)
    .option('--name <name>', 'what messages call this host (default: its host name)', parseName)
    .option('--cache <folder>', "where shipped files are kept (default: ilmesh/files in the user's cache)")
    .option('--cache-size <megabytes>', 'the most that the cache keeps between runs', wholeNumber(0, 1e7), 1024)
    .action(async (flags) => process.exit(await (await import('./node-command.ts')).nodeCommand(flags)));

  withHeadOptions(command.command('status'))
    .description("print a head's hosts and runs")
    .option('--json', 'print all that the head knows, as JSON')
    .action(async (flags) => process.exit(await (await import('./status-command.ts')).statusCommand(flags)));

  withHeadOptions(command.command('cancel'))
    .description('end a run that is queued or under way')
    .argument('<run>', 'its id, as "ilmesh status" shows it')
    .action(async (run, flags) => process.exit(await (await import('./cancel-command.ts')).cancelCommand(run, flags)));

  withHeadOptions(command.command('stacks'))
    .description('print every thread of a run: its node, its stack, and what it waits for')
    .argument('[run]', "a run's id, or the process id of a run on this machine (default: the only run)")
    .option('--json', 'print the same as JSON')
    .action(async (run, flags) => process.exit(await (await import('./stacks-command.ts')).stacksCommand(run, flags)));
}
