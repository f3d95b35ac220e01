import { InvalidArgumentError, Option } from 'commander';

function addLink(text: string, earlier: readonly string[] = []): string[] {
  if (/^\s*[^=\s][^=]*=\s*\S/.test(text)) return [...earlier, text];
  throw new InvalidArgumentError(
    'It must be OLD=NEW, such as Storage=fakes/Memory.dll or Shop.Clock=Tests.FixedClock.',
  );
}

/** `--link`, as the commands that open a program take it. */
export const linkOption = (): Option =>
  new Option('--link <old=new>', 'put another assembly or class in place of one; repeatable').argParser(addLink);
