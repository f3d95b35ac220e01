// The command is a process like any other, both where the engine replaces the launcher and where it is its child.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, vi } from 'vitest';
import { descendantsOf, isRunning, isStopped } from '../../scripts/processes.ts';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const citizen = await buildFixture('Citizen.cs');
const has = (...command) => spawnSync(command[0], command.slice(1)).status === 0;
const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 10 });

const NODE = [process.execPath];
const NODE_WITHOUT_EXEC = [process.execPath, '--import', 'data:text/javascript,delete process.execve'];
const command = (node, nodes, ...args) => [...node, LAUNCHER, 'run', citizen, '--nodes', `${nodes}`, '--', ...args];

/** Runs a script in which `"$@"` is the command. */
const inBash = (script, words, options) => execute('bash', ['-c', script, 'bash', ...words], options);

async function expectAsDotnet(expect, script, node, nodes, args, options) {
  const { stdout, stderr, exitCode } = await inBash(script, ['dotnet', citizen, ...args], options);
  expect(exitCode, stderr).toBe(0);
  expect(await inBash(script, command(node, nodes, ...args), options)).toMatchObject({ stdout, exitCode });
  return stdout;
}

/** In a process group of its own, as a shell starts a job. */
async function startJob({ expect, onTestFinished }, [program, ...args], readyText = 'ready\n') {
  const child = spawn(program, args, { detached: true, env: { ...process.env, _: undefined } });
  const job = { child, output: '', signalGroup: (signal) => process.kill(-child.pid, signal) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (job.output += text));
  job.ended = once(child, 'close').then(([exitCode]) => [exitCode, job.output]);
  onTestFinished(() => isRunning(child.pid) && job.signalGroup('SIGKILL'));
  await eventually(() => expect(job.output).toContain(readyText));
  return job;
}

describe.concurrent.for([
  ['replaces the launcher', NODE],
  ['is a child of the launcher', NODE_WITHOUT_EXEC],
])('an engine that %s', ([, node]) => {
  test('gets each signal once, sent to the command or to its group', async ({ expect, onTestFinished }) => {
    // `PosixSignal`'s numbers, and the system's. SIGTSTP comes first, so that the rest show that nothing has stopped.
    const signals = [
      [-10, 'SIGTSTP'],
      [-4, 'SIGTERM'],
      [-2, 'SIGINT'],
      [-1, 'SIGHUP'],
      [-3, 'SIGQUIT'],
      [-7, 'SIGWINCH'],
      [10, 'SIGUSR1'],
      [24, 'SIGXCPU'],
    ];
    const numbers = [...signals.map(([number]) => `${number}`), '40'];
    const job = await startJob({ expect, onTestFinished }, command(node, 2, 'signals', ...numbers));
    let expected = 'ready\n';
    const send = async (number, kill) => {
      kill();
      expected += `got ${number}\n`;
      await eventually(() => expect(job.output).toBe(expected));
    };
    for (const [number, name] of signals) await send(number, () => job.signalGroup(name));
    for (const [number, name] of signals.slice(3)) await send(number, () => job.child.kill(name));
    await send(40, () => process.kill(descendantsOf(job.child.pid).at(-2) ?? job.child.pid, 40));
    job.child.stdin.end();
    expect(await job.ended).toEqual([0, `${expected}done with ${numbers.length}\n`]);
  });

  test('stops, goes on, and ends by a signal that it does not handle', async ({ expect, onTestFinished }) => {
    // The kernel drops SIGTSTP in a group with no parent in its session, so a shell stays as that.
    const words = ['bash', '-c', 'set -m; "$@" <&0 & exec 2>&-; wait -f $!', 'bash', ...command(node, 1, 'signals')];
    const job = await startJob({ expect, onTestFinished }, words);
    const pids = descendantsOf(job.child.pid);
    onTestFinished(() => pids.filter(isRunning).forEach((pid) => void process.kill(pid, 'SIGKILL')));
    process.kill(pids[0], 'SIGTSTP');
    await eventually(() => expect(pids.every(isStopped)).toBe(true));
    process.kill(pids[0], 'SIGCONT');
    await eventually(() => expect(pids.some(isStopped)).toBe(false));
    process.kill(pids[0], 'SIGUSR1');
    expect(await job.ended).toEqual([138, 'ready\n']);
  });

  test('ends with its nodes when the command is killed, even under nohup', async ({ expect, onTestFinished }) => {
    const words = ['bash', '-c', 'exec env _=nohup "$@"', 'bash', ...command(node, 2, 'signals', '-1')];
    const job = await startJob({ expect, onTestFinished }, words);
    const pids = descendantsOf(job.child.pid);
    job.child.kill('SIGKILL');
    await eventually(() => expect(pids.filter(isRunning)).toEqual([]));
  });

  test.for(['nohup "$@"', 'trap "" HUP; "$@"'])(
    'outlives SIGHUP after %s',
    async (script, { expect, onTestFinished }) => {
      // The shell must outlive it too, and a handler of its own is not inherited.
      const words = ['bash', '-c', `trap : HUP; ${script}; exit $?`, 'bash', ...command(node, 2, 'child')];
      const job = await startJob({ expect, onTestFinished }, words);
      job.signalGroup('SIGHUP');
      job.child.stdin.end('\n');
      expect(await job.ended).toEqual([0, 'ready\nthe child lived\n']);
    },
  );

  test('has the descriptors that the shell gave it', async ({ expect }) => {
    const script = '"$@" <(echo one) /dev/fd/3 3<<<two 4< <(echo three) 7<<<four';
    expect(await expectAsDotnet(expect, script, node, 1, ['descriptors'])).toBe('one\ntwo\nthree\nfour\n');
  });

  test('leaves shared pipes as they were', async ({ expect }) => {
    const script = 'echo abcdef | { "$@"; cat; } 2>&1 | cat';
    expect(await expectAsDotnet(expect, script, node, 2, ['streams'])).toBe('out\nerror\nFalse\nFalse\nFalse\ndef\n');
  });

  test.runIf(has('unshare', '-rpf', '--mount-proc', 'true'))('reaps orphans as PID 1', async ({ expect }) => {
    const outcome = await execute('unshare', ['-rpf', '--mount-proc', ...command(node, 1, 'orphans')]);
    expect(outcome).toMatchObject({ exitCode: 0, stdout: 'reaped\n' });
  });
});

describe.concurrent('a run', () => {
  test('starts in a folder that has gone, and sees its own move and go', async ({ expect, scratch }) => {
    const script = 'mkdir gone; cd gone; rmdir ../gone; "$@"';
    await expectAsDotnet(expect, script, NODE, 2, ['folder', scratch], { cwd: scratch });
  });

  test('outlives a signal that reaches a node while that is loading', async ({ expect }) => {
    const [node, ...args] = command(NODE, 2, 'signals');
    const child = spawn(node, args, { stdio: ['pipe', 'ignore', 'inherit'] });
    await eventually(() => expect(descendantsOf(child.pid)).toHaveLength(1));
    process.kill(descendantsOf(child.pid)[0], 'SIGTERM');
    child.stdin.end();
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test('behind a launcher ends with 125 if its origin is killed', async ({ expect, onTestFinished }) => {
    const job = await startJob({ expect, onTestFinished }, command(NODE_WITHOUT_EXEC, 1, 'signals'));
    process.kill(descendantsOf(job.child.pid)[0], 'SIGKILL');
    expect(await job.ended).toEqual([125, expect.stringMatching(/ilmesh: node 0 .* killed by SIGKILL\n$/)]);
  });

  test('ends by SIGHUP without nohup', async ({ expect, onTestFinished }) => {
    const job = await startJob({ expect, onTestFinished }, [
      'env',
      '--default-signal=HUP',
      ...command(NODE, 1, 'signals'),
    ]);
    job.signalGroup('SIGHUP');
    expect(await job.ended).toEqual([129, 'ready\n']);
  });

  test.for([
    ['socket', '"$@"'],
    ['pipe', '"$@" | cat'],
    ['terminal', 'script -qc "$*" /dev/null'],
  ])('has threads that go on while its %s is not read', async ([kind, script], { expect, scratch, skip }) => {
    skip(kind === 'terminal' && !has('script', '--version'), 'needs script');
    const sign = join(scratch, 'sign');
    const child = spawn('bash', ['-c', script, 'bash', ...command(NODE, 1, 'stalled', sign)]);
    child.stdout.on('readable', () => {});
    try {
      await eventually(() => expect(existsSync(sign)).toBe(true));
    } finally {
      const text = Buffer.concat(await child.stdout.removeAllListeners('readable').toArray()).toString();
      expect(text.split('x').length - 1).toBe(2000 * 999);
    }
  });

  test("keeps the cluster's secrets from the program", async ({ expect }) => {
    const env = { ILMESH_TOKEN: 'open-sesame', ILMESH_REDIS: 'redis://:open-sesame@store' };
    const [node, ...args] = command(NODE, 1, 'secrets', 'open-sesame');
    expect(await execute(node, args, { env })).toMatchObject({ exitCode: 0, stdout: '0\nFalse\nabsent\n' });
  });
});

test('a head outlives SIGHUP under nohup, and SIGUSR1 ends it', async ({ expect, onTestFinished }) => {
  const words = ['bash', '-c', 'exec env _=nohup "$@"', 'bash', ...NODE, LAUNCHER, 'head', '--listen', '127.0.0.1:0'];
  const job = await startJob({ expect, onTestFinished }, words, 'head ready');
  job.signalGroup('SIGHUP');
  expect((await fetch(`http:${/ws:(\S+)/.exec(job.output)[1]}/healthz`)).status).toBe(200);
  job.signalGroup('SIGUSR1');
  expect(await job.ended).toEqual([138, expect.not.stringContaining('stopping')]);
});
