import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe } from 'vitest';
import { openApplication } from '../../src/cli/application.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const [shop, storage, memory, next, poor, dice] = await Promise.all(
  ['Shop.il', 'Storage.cs', 'Memory.cs', 'next/Storage.cs', 'poor/Poor.cs', 'Dice.cs'].map((file) =>
    buildFixture(`linking/${file}`),
  ),
);

/** Returns the path of the first file. */
function gather(folder, ...files) {
  for (const file of files) copyFileSync(file, join(folder, basename(file)));
  return join(folder, basename(files[0]));
}

const run = (assembly, links, ...flags) =>
  ilmesh(['run', assembly, ...links.flatMap((link) => ['--link', link]), '--nodes', '1', ...flags]);

const shopOutput = (where, count, cursor) => `${where}\n42\n${count}\n${cursor} cursor\naudited\n`.repeat(2);

function refusalOf(assembly, ...links) {
  try {
    openApplication(assembly, undefined, [], links);
  } catch (error) {
    return error.message;
  }
  return 'accepted';
}

describe.concurrent('a substitute runs', () => {
  test('for an assembly that is absent, on every node', async ({ expect, scratch }) => {
    const report = join(scratch, 'report.json');
    const flags = ['--nodes', '2', '--partitioner', 'round-robin', '--report', report];
    const outcome = await run(shop, [`Storage=${memory}`], ...flags);
    expect(outcome).toMatchObject({ exitCode: 0, stderr: '', stdout: shopOutput('in memory', 3, 'memory') });
    expect(JSON.parse(readFileSync(report, 'utf8')).nodes[1].threadsRun).toBeGreaterThan(0);
  });

  test('for an assembly of the same name, and only in the run that asks', async ({ expect, scratch }) => {
    const app = gather(scratch, shop, storage);
    expect((await run(app, [`Storage.dll=${next}`])).stdout).toBe(shopOutput('on a newer disk', 2, 'disk'));
    expect((await run(app, [])).stdout).toBe(shopOutput('on disk', 2, 'disk'));
  });

  test('for one class of an assembly, with its nested classes', async ({ expect, scratch }) => {
    const outcome = await run(gather(scratch, shop, storage), [`Storage.Store=Storage.Cloud,${memory}`]);
    expect(outcome).toMatchObject({ stderr: '', stdout: shopOutput('in the cloud', 4, 'cloud') });
  });

  test("for the program's own classes and the framework's, which it may wrap or extend", async ({ expect }) => {
    const outcome = await run(dice, ['Die=LoadedDie', 'Bag`1=Box`1', 'System.Random=FixedRandom']);
    expect(outcome).toMatchObject({
      stderr: '',
      stdout: '6 11 LoadedDie box of Int32\nLoadedDie\n1000\n',
    });
  });
});

describe('a substitute is found', () => {
  test.for([
    ['Storage=Memory', { original: 'Storage', file: 'Memory' }],
    ['Storage.Store=Storage.Cloud', { original: 'Storage.Store', file: 'Memory', className: 'Storage.Cloud' }],
    [
      'Storage.Key,Storage=Storage.Key,Memory',
      { originalAssembly: 'Storage', file: 'Memory', className: 'Storage.Key' },
    ],
    [`Storage.Key=${memory}`, { original: 'Storage.Key', file: 'Memory', className: 'Storage.Key' }],
  ])('from %s', ([option, link], { expect, scratch }) => {
    const { description } = openApplication(gather(scratch, shop, storage, memory), undefined, [], [option]);
    expect(description.links).toMatchObject([link]);
  });

  test('for each class of an absent assembly, which is then not needed', ({ expect }) => {
    const links = ['Store', 'Listener', 'Key'].map((name) => `Storage.${name}=${memory}`);
    expect(refusalOf(shop, ...links)).toBe('accepted');
  });
});

describe('a substitute that does not fit', () => {
  test('is refused before Main, with all that it lacks', async ({ expect, scratch }) => {
    const { exitCode, stdout, stderr } = await run(gather(scratch, shop, storage), [`Storage=${poor}`]);
    expect({ exitCode, stdout }).toEqual({ exitCode: 125, stdout: '' });
    const [title, ...problems] = stderr.trim().split('\n  ');
    expect(title).toMatch(/^ilmesh: the substitutes of --link do not fit .*Shop\.dll:$/);
    expect(problems).toEqual([
      'Storage.Key is a struct, and its substitute is a class (needed by Program.Work)',
      expect.stringContaining('value type mismatch'),
      'System.String Storage.Store.Describe(Int32) is missing (needed by Program.Work)',
      'Int64 Storage.Store.Size is missing (needed by Program.Work)',
      'Int32 Storage.Store.Opened is not static (needed by Program.Work)',
      '!!0[] Storage.Store.Twice(!!0) is missing (needed by Program.Work)',
      'the type Storage.Store+Cursor is missing (needed by Program.Work)',
      'System.String Storage.Store+Cursor.Name() is missing (needed by Program.Work)',
      'System.String Storage.Listener.OnSave() is missing (needed by Program.Work)',
      'Storage.Store is a System.IDisposable, and its substitute is not (needed by Program.Work)',
      'Void Storage.Store..ctor(System.String) is missing (needed by Program.Main)',
      'the virtual method that System.String Audit.OnSave() overrides is missing (needed by Audit.OnSave)',
      'Audit does not implement Void Storage.Listener.OnClose() (needed by Audit)',
    ]);
  });

  test('is refused when the original is absent too', ({ expect }) => {
    const refusal = refusalOf(shop, `Storage=${poor}`);
    expect(refusal).toContain('Storage.Store.Describe(Int32) is missing');
    expect(refusal).toMatch(/'Storage\.Key'.* value type mismatch/);
  });

  test('cannot pass its original for itself', ({ expect }) => {
    expect(refusalOf(dice, 'Die=LeakyDie')).toContain('Table.Name(Die) is missing (needed by LeakyDie.Roll)');
  });
});

describe('a wrong link is named', () => {
  test.for([
    ['an unused name', [`Storge=${memory}`], /uses no assembly or class named Storge/],
    ['a missing file', ['Storage=no/Such.dll'], /no\/Such\.dll does not exist/],
    ['a missing assembly', ['Storage=Nowhere'], /no assembly named Nowhere/],
    ['a missing class', ['Storage.Store=Nowhere'], /no class named Nowhere/],
    ['a class that its file lacks', [`Storage.Store=Nowhere,${memory}`], /Memory\.dll has no class named Nowhere/],
    [
      'two substitutes for one',
      [`Storage=${memory}`, `storage=${next}`],
      /has another substitute|is named Storage too/,
    ],
    ['two assemblies of one name', [`Storage.Store=${next}`], /Storage\.dll is named Storage too/],
  ])('%s', ([, links, message], { expect, scratch }) => {
    expect(refusalOf(gather(scratch, shop, storage), ...links)).toMatch(message);
  });

  test('a damaged file', ({ expect, scratch }) => {
    const damaged = join(scratch, 'fakes/Memory.dll');
    mkdirSync(dirname(damaged));
    writeFileSync(damaged, readFileSync(memory).subarray(0, 900));
    expect(refusalOf(shop, `Storage=${damaged}`)).toMatch(/Memory\.dll cannot be loaded: it is truncated/);
  });

  test('an option without its two sides', async ({ expect }) => {
    expect(await run(shop, ['Storage'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('OLD=NEW') });
  });
});
