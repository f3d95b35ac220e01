import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Command, CommanderError, InvalidArgumentError } from 'commander';
import { describeError, ExitCode } from '../../node/errors.ts';
import { watchParent } from '../../node/lifeline.ts';
import { BUILT_IN_PARTITIONERS } from '../../node/partitioner-loader.ts';
import { MAX_NODES } from '../runtime/threads.ts';
import { linkOption } from './link-option.ts';
import { printError, printLine } from './output.ts';

const FRAMEWORK_HELP = 'the folder of Microsoft.NETCore.App 10.0 for linux-x64 (default: the installed one)';

function parseNodeCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_NODES) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from 1 to ${MAX_NODES}.`);
}

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const command = new Command('ilmesh')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ writeOut: (text) => printLine(text.trimEnd()), writeErr: (text) => printError(text.trimEnd()) });

command
  .command('run')
  .description('run an assembly on several nodes')
  .usage('<assembly> [options] [-- args...]')
  .argument('<assembly>', 'the .dll that "dotnet build" made')
  .argument('[args...]', "the program's own arguments")
  .option(
    '--nodes <count>',
    'how many node processes to run it on',
    parseNodeCount,
    Math.min(availableParallelism(), MAX_NODES),
  )
  .option('--framework <folder>', FRAMEWORK_HELP)
  .option(
    '--partitioner <name-or-file>',
    `${BUILT_IN_PARTITIONERS.join(', ')}, or a .js, .mjs or .ts module`,
    'adaptive',
  )
  .addOption(linkOption())
  .option('--report <file>', 'write what each node did, as JSON')
  .option('--stats', 'print the nodes, and what caused the most traffic and waiting, on standard error')
  .action(async (path, args, flags) =>
    process.exit(await (await import('./run-command.ts')).runCommand(path, args, flags)),
  );

command
  .command('inspect')
  .description("print the forms that a class is split into, and its methods' rewritten IR")
  .argument('<assembly>', 'a .dll')
  .option('--type <name>', 'the class; without it, the classes are listed')
  .option('--framework <folder>', FRAMEWORK_HELP)
  .action(async (path, flags) => process.exit((await import('./inspect-command.ts')).inspectCommand(path, flags)));

watchParent(() => process.kill(process.pid, 'SIGHUP'));
try {
  await command.parseAsync(process.argv.slice(3), { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : ExitCode.usage);
  printError(`ilmesh: ${describeError(error)}`);
  process.exit(ExitCode.cannotRun);
}
