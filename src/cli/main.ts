import { Command, CommanderError } from 'commander';
import { describeError, ExitCode, UsageError } from '../../node/errors.ts';
import { followLauncher } from '../../node/lifeline.ts';
import { reapOrphansIfInit } from '../runtime/process/orphans.ts';
import { onSignal, signalNumber } from '../runtime/process/signals.ts';
import { addClusterCommands } from './cluster-commands.ts';
import { linkOption } from './link-option.ts';
import { description, version } from './manifest.ts';
import { printError, printLine } from './output.ts';
import { FRAMEWORK_HELP, withRunOptions } from './run-options.ts';
import { addWarmCommand } from './warm-options.ts';

const command = new Command('ilmesh')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ writeOut: (text) => printLine(text.trimEnd()), writeErr: (text) => printError(text.trimEnd()) });

withRunOptions(command.command('run'))
  .description('run an assembly on several nodes')
  .usage('<assembly> [options] [-- args...]')
  .argument('<assembly>', 'the .dll that "dotnet build" made')
  .argument('[args...]', "the program's own arguments")
  .action(async (path, args, flags) =>
    process.exit(await (await import('./run-command.ts')).runCommand(path, args, flags)),
  );

command
  .command('check')
  .description('say what in an assembly cannot work, without running it')
  .argument('<assembly>', 'a .dll')
  .option('--json', 'print the findings as JSON')
  .option('--framework <folder>', FRAMEWORK_HELP)
  .addOption(linkOption())
  .action(async (path, flags) => process.exit((await import('./check-command.ts')).checkCommand(path, flags)));

addWarmCommand(command);

command
  .command('inspect')
  .description("print the forms that a class is split into, and its methods' rewritten IR")
  .argument('<assembly>', 'a .dll')
  .option('--type <name>', 'the class; without it, the classes are listed')
  .option('--framework <folder>', FRAMEWORK_HELP)
  .action(async (path, flags) => process.exit((await import('./inspect-command.ts')).inspectCommand(path, flags)));

addClusterCommands(command);

followLauncher();
reapOrphansIfInit();
// Node would open a debugger's port.
onSignal('SIGUSR1', (signal) => process.exit(ExitCode.signalBase + signalNumber(signal)));
try {
  await command.parseAsync(process.argv.slice(3), { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : ExitCode.usage);
  printError(`ilmesh: ${describeError(error)}`);
  process.exit(error instanceof UsageError ? ExitCode.usage : ExitCode.cannotRun);
}
