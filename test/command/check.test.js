import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect } from 'vitest';
import { DORMANT } from '../../src/cli/check/dormant.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';
import { system } from '../support/shapes.js';

async function check(args, options) {
  const { exitCode, stdout, stderr } = await ilmesh(['check', '--json', ...args], options);
  expect(stderr).toBe('');
  return { exitCode, ...JSON.parse(stdout) };
}

/** Returns the path of the program, which has its package beside it. */
async function installCourier(folder) {
  for (const path of await Promise.all(['Courier.il', 'UsesCourier.il'].map(buildFixture)))
    copyFileSync(path, join(folder, basename(path)));
  return join(folder, 'UsesCourier.dll');
}

const summaryOf = ({ findings }) =>
  findings.map(({ severity, code, method, type }) => [severity, code, method ?? type]);

describe.concurrent('ilmesh check', () => {
  test('finds nothing in a sound program', async () => {
    const outcome = await ilmesh(['check', await buildFixture('Echo.cs')]);
    expect(outcome).toMatchObject({ exitCode: 0, stdout: '0 errors, 0 warnings\n', stderr: '' });
  });

  test('gives each warning with its line, exits with 0, and runs nothing', async ({ scratch }) => {
    const report = await check([await buildFixture('Troubled.cs')], { cwd: scratch });
    const lines = readFileSync(join(import.meta.dirname, '../fixtures/Troubled.cs'), 'utf8').split('\n');
    const warning = (code, text, source) => ({
      severity: 'warning',
      code,
      message: expect.stringContaining(text),
      file: '/programs/Troubled.cs',
      line: lines.findIndex((line) => line.includes(source)) + 1,
    });
    expect(report).toMatchObject({ exitCode: 0, version: 1, errors: 0, warnings: 9 });
    expect(report.findings).toMatchObject([
      { ...warning('unverifiable', 'unmanaged pointer', '// pointer'), expected: 'System.Int32&', found: 'native int' },
      warning('platform-invoke', 'getpid in libc', '// native'),
      warning('unsupported-native', 'RegisterForFullGCNotification', 'GC.Register'),
      warning('constructor-cycle', 'Egg > Hen > Egg', '// cycle'),
      warning('node-bound', 'a finalizer', '// handle'),
      warning('node-bound', 'System.Runtime.Loader.AssemblyLoadContext', 'new System.Runtime.Loader'),
      warning('shared-lock', 'Program.Gate', '// lock'),
      warning('shared-static', 'Program.Squares', '// lock'),
      warning('shared-static', 'Program.total', '// counter'),
    ]);
    expect(report.findings[1].path.map(({ method }) => method)).toEqual([
      'Program::<Main>',
      'Program::Main',
      'Program+<Main>d__5::MoveNext',
      'NativeClock::Stamp',
    ]);
    expect(existsSync(join(scratch, 'ran.txt'))).toBe(false);
  });

  test('gives errors for all of the own code, and for a package where it is surely reached', async ({ scratch }) => {
    const report = await check([await installCourier(scratch)]);
    expect(report.exitCode).toBe(1);
    expect(summaryOf(report)).toEqual([
      ['error', 'missing-member', 'Program::NeverCalled'],
      ['error', 'missing-member', 'Program::NeverCalled'],
      ['error', 'missing-type', 'Program::NeverCalled'],
      ['error', 'invalid-il', 'Program::Forged\nerror \x1b[2J'],
      ['error', 'missing-member', 'Letter'],
      ['error', 'missing-assembly', 'Courier::Plan'],
      ['warning', 'missing-assembly', 'Courier::Fly'],
    ]);
    expect(report.findings[3]).toMatchObject({
      rule: 'operand-type',
      offset: 9,
      expected: 'System.Int32',
      found: 'float',
    });
  });

  test('takes a project in deps.json as own code, and prints names as text', async ({ scratch }) => {
    const path = await installCourier(scratch);
    const dependencies = {
      runtimeTarget: { name: 'net10.0' },
      targets: { 'net10.0': { 'Courier/1.0.0': { runtime: { 'Courier.dll': {} } } } },
      libraries: { 'Courier/1.0.0': { type: 'project' } },
    };
    writeFileSync(join(scratch, 'UsesCourier.deps.json'), JSON.stringify(dependencies));
    const { exitCode, stdout } = await ilmesh(['check', path]);
    expect(exitCode).toBe(1);
    expect(stdout).toMatch(/^error missing-assembly: Pigeons\.dll .*\n {2}in Courier::Unused IL_0000$/m);
    expect(stdout).toContain('  in Program::Forged\\u{a}error \\u{1b}[2J IL_0009\n');
    expect(stdout).toMatch(/\n8 errors, 0 warnings\n$/);
  });

  test('lists a missing assembly, and what a substitute for it lacks', async () => {
    const [program, substitute] = await Promise.all(['NeedsLedger.il', 'Courier.il'].map(buildFixture));
    expect(await check([program])).toMatchObject({ exitCode: 1, findings: [{ code: 'missing-assembly' }] });
    const linked = await check([program, '--link', `Ledger=${substitute}`]);
    expect(linked.exitCode).toBe(1);
    expect(linked.findings[0]).toMatchObject({ code: 'link', message: expect.stringContaining('Ledger.Books') });
  });

  test('knows only real members as dormant', () => {
    const exists = (entry) => {
      const [className, name] = entry.split('::');
      const type = system.coreLibrary.findType(className);
      return type && (name === undefined || type.methodsNamed(name).length > 0);
    };
    expect([...DORMANT].filter((entry) => !exists(entry))).toEqual([]);
  });
});
