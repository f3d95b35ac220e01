import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const [echo, library, needsLedger, ledgerOutline, wrongMain] = await Promise.all(
  ['Echo.cs', 'Library.cs', 'NeedsLedger.il', 'damage/Ledger.cs', 'damage/WrongMain.il'].map(buildFixture),
);

/** Each case sets up the working directory, and returns the arguments of `run`. */
const CASES = [
  ['a missing file', /App\.dll does not exist.*dotnet build/, () => ['App.dll']],
  [
    'a folder',
    /out is not a file.*dotnet build/,
    (at) => {
      mkdirSync(at('out'));
      return ['out'];
    },
  ],
  ...Object.entries({
    'an empty file': '',
    'a source file': 'Console.WriteLine("This is C#, and it has not been compiled into an assembly yet.");',
    'half of an assembly': readFileSync(echo).subarray(0, 1500),
  }).map(([title, content]) => [
    title,
    /App\.dll is not a \.NET assembly.*dotnet build/,
    (at) => {
      writeFileSync(at('App.dll'), content);
      return ['App.dll'];
    },
  ]),
  [
    'a native library',
    /App\.dll is not a \.NET assembly: it is a native binary/,
    (at) => {
      writeFileSync(at('App.dll'), Buffer.from('\x7fELF'.padEnd(200, '\0'), 'latin1'));
      return ['App.dll'];
    },
  ],
  [
    'a reference assembly',
    /Ledger\.dll is not a \.NET assembly that can run: it is a reference assembly/,
    () => [ledgerOutline],
  ],
  [
    'a reference assembly as a dependency',
    /Ledger\.dll, which App\.dll needs, .* it is a reference assembly/,
    (at) => {
      copyFileSync(needsLedger, at('App.dll'));
      copyFileSync(ledgerOutline, at('Ledger.dll'));
      return ['App.dll'];
    },
  ],
  ['an entry point that cannot be one', /its entry point, Main, does not have the signature of one/, () => [wrongMain]],
  ['a library', /Library\.dll is a library: it has no entry point.*Exe/, () => [library]],
  [
    'a damaged dependency',
    /Ledger\.dll, which App\.dll needs, is not a \.NET assembly/,
    (at) => {
      copyFileSync(needsLedger, at('App.dll'));
      writeFileSync(at('Ledger.dll'), 'junk');
      return ['App.dll'];
    },
  ],
  [
    'a damaged runtimeconfig.json',
    /App\.runtimeconfig\.json is not valid JSON/,
    (at) => {
      copyFileSync(echo, at('App.dll'));
      writeFileSync(at('App.runtimeconfig.json'), '{ "runtimeOptions": ');
      return ['App.dll'];
    },
  ],
  ['a missing framework', /framework folder nowhere has no.*Install \.NET 10/, () => [echo, '--framework', 'nowhere']],
  [
    'a damaged framework',
    /System\.Private\.CoreLib\.dll is not a \.NET assembly/,
    (at) => {
      writeFileSync(at('System.Private.CoreLib.dll'), 'junk');
      return [echo, '--framework', '.'];
    },
  ],
  ['a report that cannot be written', /cannot write the report to no\/r\.json/, () => [echo, '--report', 'no/r.json']],
];

describe.concurrent('one line names the cause', () => {
  for (const [title, message, setUp] of CASES) {
    test(title, async ({ expect, scratch }) => {
      const args = setUp((name) => join(scratch, name));
      const { exitCode, stdout, stderr } = await ilmesh(['run', ...args], { cwd: scratch });
      expect(stderr).toMatch(message);
      expect(stderr).toMatch(/^ilmesh: .*\n$/);
      expect({ exitCode, stdout }).toEqual({ exitCode: 125, stdout: '' });
    });
  }
});

test('a missing dependency throws where it is first used', async ({ expect }) => {
  const { exitCode, stderr } = await ilmesh(['run', needsLedger]);
  expect(stderr).toMatch(/^Unhandled exception\. System\.IO\.FileNotFoundException: Could not load .* 'Ledger,/);
  expect(exitCode).toBe(134);
});

test('the report is written even if the program cannot be loaded', async ({ expect, scratch }) => {
  await ilmesh(['run', 'App.dll', '--report', 'report.json'], { cwd: scratch });
  expect(JSON.parse(readFileSync(join(scratch, 'report.json'), 'utf8'))).toMatchObject({ exitCode: 125, nodes: [] });
});
