// Turns the API's options into the command's flags, with the command's own parser, checks and defaults.

import { Command, CommanderError, type Option } from 'commander';
import { UsageError } from '../../node/errors.ts';
import { type RunFlags, withRunOptions } from '../cli/run-options.ts';

function wordsOf(option: Option, value: unknown): string[] {
  const name = option.attributeName();
  if (option.isBoolean()) {
    if (typeof value !== 'boolean') throw new UsageError(`the option ${name} must be true or false.`);
    return value ? [`${option.long}`] : [];
  }
  if (typeof value === 'string' || typeof value === 'number') return [`${option.long}=${value}`];
  // A flag that may be repeated, as `--link OLD=NEW` is.
  if (option.flags.includes('=') && typeof value === 'object' && value !== null && !Array.isArray(value))
    return Object.entries(value).map(([key, item]) => `${option.long}=${key}=${item}`);
  throw new UsageError(`the option ${name} cannot be ${JSON.stringify(value)}.`);
}

export function flagsOf(options: Readonly<Record<string, unknown>>): RunFlags {
  const command = withRunOptions(new Command().exitOverride().configureOutput({ outputError: () => {} }));
  const known = new Map(command.options.map((option) => [option.attributeName(), option]));
  const words = Object.entries(options).flatMap(([name, value]) => {
    const option = known.get(name);
    if (!option) throw new UsageError(`there is no option ${name}. The command's are ${[...known.keys()].join(', ')}.`);
    return value === undefined ? [] : wordsOf(option, value);
  });
  try {
    return command.parse(words, { from: 'user' }).opts<RunFlags>();
  } catch (error) {
    throw error instanceof CommanderError ? new UsageError(error.message.replace(/^error: /, '')) : error;
  }
}
