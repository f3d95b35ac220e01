// Hosts that have nothing but ilmesh: each agent has a network of its own, and sees neither .NET nor the programs.
// All of it happens inside a new user namespace, so it needs no privilege and leaves the machine's network alone.

import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { findPrograms } from '../../scripts/programs/discovery.ts';
import { execute, LAUNCHER, runOnDotnet } from '../../scripts/programs/execution.ts';
import { findFramework } from '../../src/cli/framework.ts';
import { newSecret } from '../../src/protocol/authentication.ts';
import { scratchFolder, startAgent, startHead, startProcess } from './support.js';

const BRIDGE = 'ip link set lo up; ip link add br0 type bridge; ip address add 10.9.0.1/24 dev br0; ip link set br0 up';
/** ILMESH_SOAK=1 runs all of them. */
const PROGRAMS = process.env.ILMESH_SOAK ? /^first\// : /^first\/(Hello|Statics|WordCount)/;
const env = { ILMESH_TOKEN: newSecret() };
const isPossible = spawnSync('unshare', ['-Urnm', 'sh', '-ec', BRIDGE]).status === 0;

/** Returns the start of a command that runs in the new namespaces. */
async function createNamespaces(context, unshare, setUp, args = []) {
  const holder = startProcess(context, [...unshare, 'sh', '-ec', `${setUp}; echo made; exec cat`, 'sh', ...args]);
  await holder.printed(/made/);
  const { pid } = holder.child;
  return { pid, prefix: ['nsenter', `--target=${pid}`, '--user', '--net', '--mount', '--preserve-credentials'] };
}

const inside = ({ prefix: [command, ...args] }, script) =>
  execFileSync(command, [...args, 'sh', '-ec', script]).toString();

async function startHost(context, outer, head, number, hidden) {
  const hide = 'for folder; do mount -t tmpfs none "$folder"; done';
  const host = await createNamespaces(context, [...outer.prefix, 'unshare', '-nm'], hide, hidden);
  inside(
    outer,
    `ip link add to${number} type veth peer name eth0 netns ${host.pid}; ip link set to${number} master br0 up`,
  );
  inside(host, `ip link set lo up; ip address add 10.9.0.${number}/24 dev eth0; ip link set eth0 up`);
  context.expect(inside(host, `find ${hidden.map((folder) => `'${folder}'`).join(' ')} -type f`)).toBe('');
  await startAgent(context, head, ['--listen', '0.0.0.0'], { env, prefix: host.prefix });
}

test('the first programs run on hosts that can see neither them nor .NET', async (context) => {
  context.skip(!isPossible, 'this machine cannot make user and network namespaces');
  const programs = findPrograms(join(import.meta.dirname, '../programs')).filter(({ path }) => PROGRAMS.test(path));
  const assemblies = [];
  for (const program of programs) assemblies.push(await buildProgram(program));
  const dotnet = dirname(realpathSync(execFileSync('sh', ['-c', 'command -v dotnet']).toString().trim()));
  const folders = [dotnet, findFramework(undefined), ...assemblies.map(dirname), join(programs[0].root, 'first')];
  const hidden = folders.filter((folder) => !folder.startsWith(`${dotnet}/`));

  const outer = await createNamespaces(context, ['unshare', '-Urnm'], BRIDGE);
  const { url } = await startHead(context, ['--listen', '10.9.0.1:7700'], { env, prefix: outer.prefix });
  await Promise.all([2, 3].map((number) => startHost(context, outer, url, number, hidden)));

  const report = join(scratchFolder(context), 'report.json');
  for (const [index, program] of programs.entries()) {
    const run = [
      'run',
      assemblies[index],
      '--head',
      url,
      '--nodes',
      '3',
      '--report',
      report,
      '--',
      ...program.words('args'),
    ];
    const [command, ...args] = [...outer.prefix, `--wd=${program.root}`, process.execPath, LAUNCHER, ...run];
    const [{ exitCode, stdout, stderr }, actual] = await Promise.all([
      runOnDotnet(program, assemblies[index]),
      execute(command, args, { env }),
    ]);
    context.expect(actual, program.path).toMatchObject({ exitCode, stdout, stderr });
    context.expect(JSON.parse(readFileSync(report, 'utf8')).nodes, program.path).toHaveLength(3);
  }
});
