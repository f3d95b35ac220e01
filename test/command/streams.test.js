import { describe, test } from 'vitest';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';

const [echo, relay] = await Promise.all(['Echo.cs', 'Relay.cs'].map(buildFixture));

/** Runs a shell command in which `"$@"` is ilmesh with these arguments. */
const inShell = (command, args, options) =>
  execute('sh', ['-c', command, 'sh', process.execPath, LAUNCHER, ...args], options);

describe.concurrent('streams', () => {
  test('arguments reach the program as they were typed', async ({ expect }) => {
    const args = ['--help', '--', '', 'two words', '$(true) `x` "q" \\', 'ünï ☃ 𝄞', '--nodes'];
    const outcome = await ilmesh(['run', echo, '--nodes', '1', '--', ...args]);
    expect(outcome).toMatchObject({ exitCode: 0, stdout: args.map((each) => `[${each}]\n`).join(''), stderr: '' });
  });

  test('a slow reader loses nothing', async ({ expect }) => {
    const input = Array.from({ length: 300_000 }, (_, line) => `${line} ☃\n`).join('');
    const slowly = '"$@" | { read -r first; echo "$first"; sleep 1; cat; }';
    const { stdout } = await inShell(slowly, ['run', echo, '--nodes', '1'], { input });
    expect(stdout.length).toBe(input.length);
    expect(stdout === input).toBe(true);
  });

  test.for([1, 3])('what threads print in turn stays in order, on %i nodes', async (nodes, { expect }) => {
    const { stdout } = await inShell('"$@" 2>&1', ['run', relay, '--nodes', String(nodes), '--', '400']);
    expect(stdout).toBe(Array.from({ length: 400 }, (_, number) => `${number}\n`).join(''));
  });
});
