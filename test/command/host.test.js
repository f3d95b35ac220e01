// A program's files are found as .NET's host finds them, and a run keeps to one build of each.

import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe } from 'vitest';
import { Shipment } from '../../node/files/manifest.ts';
import { pinFiles } from '../../node/files/pinned-files.ts';
import { execute } from '../../scripts/programs/execution.ts';
import { findFramework, findSharedFramework } from '../../src/cli/framework.ts';
import { resolveProgram } from '../../src/cli/host/resolution.ts';
import { ilmesh, startRun } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const [asker, oldRates, newRates] = await Promise.all(
  ['Asker.cs', 'old/Rates.cs', 'new/Rates.cs'].map((file) => buildFixture(`host/${file}`)),
);
const BASE = 'Microsoft.NETCore.App';
const WEB = 'Microsoft.AspNetCore.App';
const base = findFramework(undefined);
const web = findSharedFramework(WEB, base);
const reference = (name) => ({ name, version: '10.0.0' });

/** Lays out Asker.dll with these files: a text, or a `{ copy }` of another file. Returns its path. */
function layOut(folder, files) {
  for (const [name, content] of Object.entries({ 'Asker.dll': { copy: asker }, ...files })) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    if (content.copy) fs.copyFileSync(content.copy, join(folder, name));
    else fs.writeFileSync(join(folder, name), content);
  }
  return join(folder, 'Asker.dll');
}

const config = (runtimeOptions) =>
  JSON.stringify({ runtimeOptions: { framework: reference(BASE), ...runtimeOptions } });

/** `libraries` has each one's table of assemblies. */
function dependencies(libraries, name = '.NETCoreApp,Version=v10.0') {
  const all = Object.entries({ 'Asker/1.0': { 'Asker.dll': {} }, ...libraries });
  const typeOf = (id) => (id.startsWith('runtimepack.') ? 'runtimepack' : 'package');
  return JSON.stringify({
    runtimeTarget: { name },
    targets: { [name]: Object.fromEntries(all.map(([id, runtime]) => [id, { runtime }])) },
    libraries: Object.fromEntries(all.map(([id]) => [id, { type: typeOf(id), sha512: '', path: id.toLowerCase() }])),
  });
}

async function expectAsDotnet(expect, program, questions, env) {
  const expected = await execute('dotnet', [program, ...questions], { env });
  expect(expected).toMatchObject({ exitCode: 0, stderr: '' });
  const { exitCode, stdout, stderr } = await ilmesh(['run', program, '--nodes', '1', '--', ...questions], { env });
  expect([exitCode, stdout, stderr]).toEqual([0, expected.stdout, '']);
  return stdout.split('\n');
}

describe.concurrent('as on dotnet', () => {
  test.runIf(web)('the newer of two copies wins, in any framework', async ({ expect, scratch }) => {
    const [same, higher, lower] = ['10.0.0.0', '10.1.0.0', '9.0.0.0'];
    const copies = [
      [base, 'System.Text.Json', same, '10.0.9999.0'],
      [base, 'System.Formats.Tar', same, '10.0.1.0'],
      [base, 'System.Web.HttpUtility', higher, '1.0.0.0'],
      [web, 'Microsoft.Extensions.Primitives', lower, '99.0.0.0'],
      [web, 'Microsoft.Extensions.Options', same, '10.0.9999.0'],
    ];
    const libraries = copies.map(([, name, assemblyVersion, fileVersion]) => [
      `${name}/1.0`,
      { [`lib/${name}.dll`]: { assemblyVersion, fileVersion } },
    ]);
    const program = layOut(scratch, {
      ...Object.fromEntries(copies.map(([folder, name]) => [`${name}.dll`, { copy: join(folder, `${name}.dll`) }])),
      'Rates.dll': { copy: oldRates },
      'Asker.runtimeconfig.json': config({ framework: reference(WEB) }),
      'Asker.deps.json': dependencies(Object.fromEntries(libraries)),
    });
    const questions = [...copies.map(([, name]) => `where ${name}`), 'where Rates', 'data APP_CONTEXT_DEPS_FILES'];
    const answers = await expectAsDotnet(expect, program, questions);
    expect(answers.slice(0, 6).map(dirname)).toEqual([scratch, base, scratch, web, scratch, '.']);
  });

  test('a link leads to the real folder, with its localPath, values and hooks', async ({ expect, scratch }) => {
    const values = '{ "a": 1.0, "b": 12345678901234567890, "c": [1, {"x": null}], "d": true, "e": 25e-1, "f": null }';
    layOut(join(scratch, 'real'), {
      'lib/Rates.dll': { copy: oldRates },
      'Asker.runtimeconfig.json': config({ configProperties: 0 }).replace(/0\}\}$/, `${values}}}`),
      'Asker.deps.json': dependencies({ 'Rates/1.0': { 'lib/net10.0/Rates.dll': { localPath: 'lib/Rates.dll' } } }),
    });
    fs.symlinkSync('real/Asker.dll', join(scratch, 'Linked.dll'));
    const questions = ['where Rates', ...[...'abcdef', 'APP_CONTEXT_BASE_DIRECTORY'].map((name) => `data ${name}`)];
    const env = { DOTNET_STARTUP_HOOKS: `Rates:${join(scratch, 'real/Asker.dll')}` };
    const answers = await expectAsDotnet(expect, join(scratch, 'Linked.dll'), questions, env);
    expect(answers.slice(0, 4)).toEqual(['hooked by Rates', 'hooked', join(scratch, 'real/lib/Rates.dll'), '1.0']);
  });

  test('further dependencies are found in a folder of packages', async ({ expect, scratch }) => {
    const program = layOut(scratch, {
      'packages/rates/1.0/lib/Rates.dll': { copy: oldRates },
      'Asker.runtimeconfig.json': config({ configProperties: { STARTUP_HOOKS: 'Rates' } }),
      'Asker.runtimeconfig.dev.json': JSON.stringify({
        runtimeOptions: { additionalProbingPaths: [join(scratch, 'packages')] },
      }),
      'Asker.deps.json': dependencies({}),
      'more.deps.json': dependencies({ 'Rates/1.0': { 'lib/Rates.dll': {} } }),
    });
    const env = { DOTNET_ADDITIONAL_DEPS: join(scratch, 'more.deps.json') };
    expect(await expectAsDotnet(expect, program, ['fee'], env)).toEqual(['hooked by Rates', '5', '']);
  });

  test('a single C# file is built and run', async ({ expect, scratch }) => {
    const file = join(scratch, 'app.cs');
    fs.writeFileSync(file, '#:property PublishAot=false\nConsole.WriteLine($"one file, {args[0]}");\nreturn 3;');
    const outcome = await ilmesh(['run', file, '--nodes', '1', '--', 'hello'], { env: { XDG_DATA_HOME: scratch } });
    expect(outcome).toMatchObject({ exitCode: 3, stdout: 'one file, hello\n', stderr: '' });
  });
});

describe.concurrent('a self-contained program', () => {
  function selfContained(folder, version, platform) {
    const names = fs.readdirSync(base).filter((name) => name.endsWith('.dll'));
    const pack = Object.fromEntries(names.map((name) => [name, { assemblyVersion: '99.0.0.0' }]));
    for (const name of names) fs.symlinkSync(join(base, name), join(folder, name));
    return layOut(folder, {
      'Asker.runtimeconfig.json': config({ framework: undefined, includedFrameworks: [{ name: BASE, version }] }),
      'Asker.deps.json': dependencies(
        { [`runtimepack.${BASE}.Runtime.${platform}/${version}`]: pack },
        `net/${platform}`,
      ),
    });
  }

  test('runs on its own framework', async ({ expect, scratch }) => {
    const program = selfContained(scratch, '10.0.0', 'linux-x64');
    const { stdout } = await ilmesh(['run', program, '--nodes', '1', '--', 'where System.Linq']);
    expect(stdout).toBe(`${join(scratch, 'System.Linq.dll')}\n`);
  });

  test.for([
    ['8.0.0', 'linux-x64'],
    ['10.0.0', 'win-x64'],
  ])('for %s on %s gets the installed one', ([version, platform], { expect, scratch }) => {
    const { frameworkDirectory, assemblies } = resolveProgram(selfContained(scratch, version, platform), undefined);
    expect([frameworkDirectory, assemblies.map((path) => basename(path))]).toEqual([base, ['Asker.dll']]);
  });

  test('for a later .NET is refused', ({ expect, scratch }) => {
    expect(() => resolveProgram(selfContained(scratch, '11.0.0', 'linux-x64'), undefined)).toThrow(/built for .* 11/);
  });
});

describe.concurrent('a library that is rebuilt during a run', () => {
  async function rebuild({ scratch, onTestFinished }, change) {
    const program = layOut(scratch, { 'Rates.dll': { copy: oldRates }, 'Asker.runtimeconfig.json': config() });
    const flags = ['--nodes', '2', '--partitioner', join(import.meta.dirname, '../fixtures/damage/rally.mjs')];
    const run = await startRun({ onTestFinished }, [program, ...flags, '--', 'ready', 'wait', 'fee', 'elsewhere fee']);
    change(join(scratch, 'Rates.dll'));
    run.proceed();
    return run.ended;
  }

  test('keeps its old code on every node, if the file is replaced', async ({ expect, scratch, onTestFinished }) => {
    const ended = await rebuild({ scratch, onTestFinished }, (path) => {
      fs.rmSync(path);
      fs.copyFileSync(newRates, path);
    });
    expect(ended).toEqual({ exitCode: 0, stdout: 'ready\n\n5\n5\n', stderr: '' });
  });

  test('is shipped to other hosts as it was', async ({ expect, scratch }) => {
    const path = join(scratch, 'Rates.dll');
    fs.copyFileSync(oldRates, path);
    pinFiles([path]);
    fs.rmSync(path);
    fs.copyFileSync(newRates, path);
    const shipment = await Shipment.of([path]);
    expect(await shipment.read(shipment.manifest[path].sha256, 0)).toEqual(fs.readFileSync(oldRates));
  });

  test('ends the run, if it is overwritten', async ({ expect, scratch, onTestFinished }) => {
    const ended = await rebuild({ scratch, onTestFinished }, (path) =>
      fs.writeFileSync(path, fs.readFileSync(newRates)),
    );
    expect(ended).toMatchObject({
      exitCode: 125,
      stderr: expect.stringMatching(/^ilmesh: .*Rates\.dll was changed.*\n$/),
    });
  });
});
