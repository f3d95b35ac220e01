import { Command } from 'commander';
import { wholeNumber } from './option-values.ts';
import { type RunFlags, withRunOptions } from './run-options.ts';

/** The options of `run` that change the code that is compiled. */
const SHARED_OPTIONS = ['nodes', 'framework', 'partitioner', 'link', 'max-heap'];
const USUAL_LIMIT = 10_000;

export interface WarmFlags extends RunFlags {
  readonly limit: number;
}

export function addWarmCommand(command: Command): void {
  const warm = command
    .command('warm')
    .description('fill the code cache for an assembly, without running it')
    .argument('<assembly>', 'a .dll')
    .option('--limit <count>', 'the most methods to compile', wholeNumber(1, 1_000_000), USUAL_LIMIT)
    .action(async (path, flags) => process.exit(await (await import('./warm-command.ts')).warmCommand(path, flags)));
  for (const option of withRunOptions(new Command()).options)
    if (SHARED_OPTIONS.includes(option.name())) warm.addOption(option);
}
