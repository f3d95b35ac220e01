// The image and docker-compose.yml, on a real engine. docs/containers.md has the variables that choose base images.

import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { execute } from '../../scripts/programs/execution.ts';
import { findFramework } from '../../src/cli/framework.ts';
import { eventually, scratchFolder } from '../cluster/support.js';
import { buildFixture } from '../support/fixtures.js';

const ROOT = join(import.meta.dirname, '../..');
const NAME = `ilmesh-test-${randomUUID().slice(0, 8)}`;
const TOKEN = randomUUID();
const PATIENCE_MS = 120_000;

const docker = (...args) => spawnSync('docker', args, { encoding: 'utf8' });
const hasEngine = docker('info').status === 0;
const compose = [['docker', 'compose'], ['docker-compose']].find(
  ([command, ...args]) => hasEngine && spawnSync(command, [...args, 'version']).status === 0,
);

const containersWith = (filter) => docker('ps', '--all', '--quiet', '--filter', filter).stdout.trim().split('\n');

beforeEach(({ skip }) => skip(!compose, 'there is no Docker engine with Compose'));
afterAll(() => compose && docker('image', 'rm', '--force', NAME));

const statusAt = async (address) =>
  (await fetch(`http://${address}/status`, { headers: { authorization: `Bearer ${TOKEN}` } })).json();

test('npm run containers builds the image, starts healthy containers without root, and runs a program', async (context) => {
  const folder = scratchFolder(context);
  const env = {
    COMPOSE_PROJECT_NAME: NAME,
    ILMESH_IMAGE: NAME,
    ILMESH_TOKEN: TOKEN,
    ILMESH_PORT: '',
    ILMESH_HOSTS: '2',
  };
  const composeDo = (...args) => execute(compose[0], [...compose.slice(1), ...args], { cwd: ROOT, env });
  context.onTestFinished(() => composeDo('down', '--volumes', '--timeout', '0'));

  const words = [await buildFixture('Hosted.cs'), '--report', 'report.json', '--', 'echo', 'a b'];
  const npm = ['--prefix', ROOT, 'run', '--silent', 'containers', '--', ...words];
  const { exitCode, stdout, stderr } = await execute('npm', npm, { cwd: folder, env, input: 'input\n' });
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: `a b  ${folder}\ninput\n` });
  expect(JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8')).nodes).toHaveLength(3);

  const ids = containersWith(`label=com.docker.compose.project=${NAME}`);
  const inspect = () => JSON.parse(docker('inspect', ...ids).stdout);
  await eventually(() => expect(inspect().map(({ State }) => State.Health.Status)).toEqual(Array(4).fill('healthy')));
  expect(inspect().filter(({ Config }) => ['', '0', 'root'].includes(Config.User))).toEqual([]);
  expect(inspect().map(({ HostConfig }) => HostConfig.RestartPolicy.Name)).toEqual(Array(4).fill('unless-stopped'));
  const [{ HostPort }] = inspect().flatMap(({ NetworkSettings }) => NetworkSettings.Ports['7700/tcp'] ?? []);
  expect(await statusAt(`127.0.0.1:${HostPort}`)).toMatchObject({ head: { store: 'redis' }, runs: [{ exitCode: 0 }] });
});

/** The options that give a container a program and the framework, and the words that run it. */
function mounting(assembly) {
  const framework = findFramework(undefined);
  const volumes = [dirname(assembly), framework].flatMap((path) => ['--volume', `${path}:${path}:ro`]);
  return [...volumes, NAME, 'run', assembly, '--framework', framework];
}

test('as any user, it needs no bundler, trusts the usual roots, and outlives a full heap', async () => {
  const options = ['--rm', '--user', '4242', '--memory', '300m', '--env', 'NAPI_RS_NATIVE_LIBRARY_PATH=/absent'];
  const words = [...options, ...mounting(await buildFixture('Limited.cs')), '--nodes', '2', '--', 'confined'];
  const { exitCode, stdout, stderr } = await execute('docker', ['run', ...words]);
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: 'roots: True\nwithin the limit: True\n' });
});

test('a head with TLS is healthy', async (context) => {
  const folder = scratchFolder(context);
  const [key, certificate] = ['key.pem', 'cert.pem'].map((name) => join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=head'.split(' ');
  expect(spawnSync('openssl', [...request, '-keyout', key, '-out', certificate]).status).toBe(0);
  const options = ['--detach', '--user', `${process.getuid()}`, '--volume', `${folder}:${folder}:ro`];
  const id = docker('run', ...options, NAME, 'head', '--tls-cert', certificate, '--tls-key', key).stdout.trim();
  context.onTestFinished(() => docker('rm', '--force', id));
  await eventually(() => expect(JSON.parse(docker('inspect', id).stdout)[0].State.Health.Status).toBe('healthy'));
});

test('a program runs on three hosts in that image, and the next run ends when one is killed', async (context) => {
  const { GenericContainer, Network, Wait } = await import('testcontainers');
  const network = await new Network().start();
  context.onTestFinished(() => {
    docker('rm', '--force', ...containersWith(`network=${network.getName()}`));
    return network.stop();
  });
  async function start(command, readyLine, configure = (container) => container) {
    const container = new GenericContainer(NAME)
      .withNetwork(network)
      .withEnvironment({ ILMESH_HEAD: 'ws://head:7700', ILMESH_TOKEN: TOKEN })
      .withCommand(command)
      .withWaitStrategy(Wait.forLogMessage(readyLine))
      .withStartupTimeout(PATIENCE_MS);
    return configure(container).start();
  }

  const assembly = await buildFixture('Workshop.cs');
  const mounts = [dirname(assembly), findFramework(undefined)].map((path) => ({
    source: path,
    target: path,
    mode: 'ro',
  }));
  const listen = ['--listen', '0.0.0.0:7700'];
  const [head, ...hosts] = await Promise.all([
    start(['head', ...listen], 'head ready', (container) =>
      container.withNetworkAliases('head').withExposedPorts(7700).withBindMounts(mounts),
    ),
    ...['a', 'b', 'c'].map((name) =>
      start(['node', ...listen, '--cores', '1', '--name', `host-${name}`], 'node ready'),
    ),
  ]);
  const status = () => statusAt(`${head.getHost()}:${head.getMappedPort(7700)}`);
  /** The origin is in the head's container. It works until the file `stop` appears. */
  async function startRun(stop) {
    const flags = [
      '--framework',
      mounts[1].target,
      '--nodes',
      '4',
      '--partitioner',
      'round-robin',
      '--link-timeout',
      '5',
    ];
    const count = (await status()).runs.length;
    const ended = head.exec(['node', '/opt/ilmesh/bin/ilmesh.js', 'run', assembly, ...flags, '--', stop]);
    const allWork = async () => {
      const { runs } = await status();
      expect(runs).toHaveLength(count + 1);
      expect(runs[0].nodes.map(({ threadsRun }) => threadsRun > 1)).toEqual([true, true, true, true]);
    };
    const early = await Promise.race([ended, eventually(allWork, PATIENCE_MS)]);
    expect(early?.output).toBe(undefined);
    return { ended };
  }

  const first = await startRun('/tmp/stop');
  await head.copyContentToContainer([{ content: '', target: '/tmp/stop' }]);
  expect(await first.ended).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^ready\n(round\n)*right\n$/) });

  const second = await startRun('/tmp/never');
  expect(docker('kill', hosts[1].getId()).status).toBe(0);
  expect(await second.ended).toMatchObject({
    exitCode: 125,
    stdout: expect.stringMatching(/^ready\n/),
    stderr: expect.stringContaining('host-b'),
  });
});
