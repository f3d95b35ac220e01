// The package as users get it: installed into an empty folder, and run by the machine's own Node.js.

import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { execute } from '../../scripts/programs/execution.ts';
import { startProcess } from '../cluster/support.js';

const ROOT = join(import.meta.dirname, '../..');
const scratch = mkdtempSync(join(tmpdir(), 'ilmesh-install-'));

/** Without what npm has added for this checkout, such as the engine on the path. */
const USER_ENVIRONMENT = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_(?!config_(registry|cache|userconfig)$)/.test(name))
      .map((name) => [name, undefined]),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  ILMESH_CACHE: join(scratch, 'cache'),
};

const attempt = (cwd, command, ...args) => execute(command, args, { cwd, env: USER_ENVIRONMENT });

async function succeed(cwd, command, ...args) {
  const { exitCode, stdout, stderr } = await attempt(cwd, command, ...args);
  expect(exitCode, `${command} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout.trim();
}

const blocks = Array.from(
  readFileSync(join(ROOT, 'docs/embedding.md'), 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms),
  ([, language, text]) => ({ language, text }),
);
const examples = blocks.flatMap(({ language, text }, index) =>
  ['js', 'ts'].includes(language) ? { file: `example${index}.m${language}`, text, output: blocks[index + 1].text } : [],
);

async function tarball() {
  const [{ filename }] = JSON.parse(await succeed(ROOT, 'npm', 'pack', '--json', '--pack-destination', scratch));
  return join(scratch, filename);
}

/** A repository of the files as they are now, committed or not. */
async function gitUrl() {
  const repository = join(scratch, 'ilmesh.git');
  await succeed(scratch, 'git', 'init', '--bare', repository);
  const git = [
    'git',
    '--git-dir',
    repository,
    '--work-tree',
    ROOT,
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
  ];
  await succeed(ROOT, ...git, 'add', '--all');
  await succeed(ROOT, ...git, 'commit', '--quiet', '--no-verify', '--no-gpg-sign', '--message', 'All');
  return `git+file://${repository}`;
}

async function install(name, source) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  // Without a manifest, npm would look for one in the folders above.
  await succeed(folder, 'npm', 'init', '--yes');
  await succeed(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await source());
  return folder;
}

async function buildShop() {
  writeFileSync(join(scratch, 'Shop.cs'), blocks.find(({ language }) => language === 'csharp').text);
  return dirname(await buildProgram(readProgram(scratch, 'Shop.cs')));
}

const projects = {};
beforeAll(async () => {
  let shop;
  [projects.tarball, projects.git, shop] = await Promise.all([
    install('tarball', tarball),
    install('git', gitUrl),
    buildShop(),
  ]);
  for (const folder of Object.values(projects)) {
    cpSync(shop, join(folder, 'out'), { recursive: true });
    cpSync(join(ROOT, 'examples/partitioners/bank.ts'), join(folder, 'bank.ts'));
    for (const { file, text } of examples) writeFileSync(join(folder, file), text);
  }
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe.concurrent('the installed package', () => {
  test.for(['tarball', 'git'])('from a %s source runs a program, with a partitioner in TypeScript', async (source) => {
    const args = ['run', 'out/Shop.dll', '--nodes', '2', '--partitioner', 'bank.ts', '--', 'Hello'];
    expect(await attempt(projects[source], 'node_modules/.bin/ilmesh', ...args)).toMatchObject({
      exitCode: 3,
      stdout: 'Hello, \n',
      stderr: '',
    });
  });

  test.for(['tarball', 'git'])("from a %s source leaves `node` in the project's scripts alone", async (source) => {
    const path = (...command) => succeed(projects[source], ...command);
    expect(await path('npm', 'exec', '--call', 'node -p process.execPath')).toBe(
      await path('node', '-p', 'process.execPath'),
    );
  });

  test('serves its dashboard', async (context) => {
    const command = [join(projects.git, 'node_modules/.bin/ilmesh'), 'head', '--listen', '127.0.0.1:0'];
    const [, address] = await startProcess(context, command, USER_ENVIRONMENT).logged(/head ready at ws:(\S+)/);
    for (const path of ['/', '/dashboard/main.ts', '/metrics'])
      expect((await fetch(`http:${address}${path}`)).status).toBe(200);
  });

  test('has examples in its docs', () => {
    expect(examples.map(({ file }) => file.slice(-2))).toEqual(['js', 'js', 'ts']);
  });

  test.for(examples)('runs $file of docs/embedding.md', async ({ file, output }) => {
    // Node.js 20 cannot run TypeScript.
    const node = file.endsWith('ts') ? process.execPath : 'node';
    expect(await attempt(projects.tarball, node, file)).toMatchObject({ exitCode: 0, stdout: output, stderr: '' });
  });

  test("has types, which need none of Node's", async () => {
    const misuse = `import { type ClusterView, type NodeView, run, type RunReport } from 'ilmesh';
      export const hosts = (cluster: ClusterView) => cluster.nodes.map((node: NodeView) => node.host);
      export const report: RunReport = await run('App.dll', { nodes: 2 });
      // @ts-expect-error
      report.nodes[0].tasksRun.length;
      // @ts-expect-error
      await run('App.dll', { nodes: '2' });`;
    writeFileSync(join(projects.tarball, 'misuse.mts'), misuse);
    const files = ['misuse.mts', 'bank.ts', examples.at(-1).file];
    const options = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022', '--types', ''];
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    expect(await attempt(projects.tarball, process.execPath, tsc, ...options, ...files)).toMatchObject({
      exitCode: 0,
      stdout: '',
    });
  });
});
