// What users have at hand: a project, an apphost, published output, satellite assemblies, packages with assets for each
// platform, and programs for earlier versions of .NET.

import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { readRuntimeConfig } from '../../src/cli/host/runtime-config.ts';
import { test } from '../support/scratch.js';

const resources = (text) => `<root><data name="Greeting"><value>${text}</value></data></root>`;

const SOURCES = {
  'Greeter.vbproj': `<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup><OutputType>Exe</OutputType>
    <TargetFramework>net10.0</TargetFramework><NuGetAudit>false</NuGetAudit><DebugType>embedded</DebugType></PropertyGroup>
    <ItemGroup><PackageReference Include="System.Diagnostics.EventLog" Version="10.0.0"/></ItemGroup></Project>`,
  'Text.resx': resources('hello'),
  'Text.de.resx': resources('hallo'),
  'Program.vb': `Imports System.Globalization
    Module Program
      Sub Main()
        Dim texts As New Resources.ResourceManager("Greeter.Text", GetType(Program).Assembly)
        For Each culture In {"de-AT", "fr"}
          Console.WriteLine(texts.GetString("Greeting", New CultureInfo(culture)))
        Next
        Dim late As Object = "late binding"
        Console.WriteLine(late.Substring(5) & " " & IO.Path.GetFileName(New StackFrame(True).GetFileName()))
        Console.WriteLine(IO.Path.GetRelativePath(AppContext.BaseDirectory, GetType(EventLog).Assembly.Location))
      End Sub
    End Module`,
};
const ASSEMBLY = 'System.Diagnostics.EventLog.dll';
const greeting = (location = ASSEMBLY) => `hallo\nhello\nbinding Program.vb\n${location}\n`;

const project = fs.mkdtempSync(join(tmpdir(), 'ilmesh test é-'));
const output = join(project, 'bin/Release/net10.0');
const run = (path) => execute(process.execPath, [LAUNCHER, 'run', path, '--nodes', '1']);

let fromFolder;
beforeAll(async () => {
  for (const [name, text] of Object.entries(SOURCES)) fs.writeFileSync(join(project, name), text);
  fromFolder = await run(project);
});
afterAll(() => fs.rmSync(project, { recursive: true, force: true }));

function copyOutput(folder) {
  fs.cpSync(output, folder, { recursive: true });
  return (name) => join(folder, name);
}

test('a project folder is built, and runs as on dotnet', async () => {
  expect(fromFolder).toMatchObject({ exitCode: 0, stderr: '', stdout: greeting() });
  expect((await execute('dotnet', [join(output, 'Greeter.dll')])).stdout).toBe(greeting());
});

test('an apphost runs the assembly beside it', async () => {
  expect(await run(join(output, 'Greeter'))).toMatchObject({ exitCode: 0, stdout: greeting() });
});

test("a package's asset for this platform is preferred", async ({ scratch }) => {
  const at = copyOutput(scratch);
  const dependencies = fs.readFileSync(at('Greeter.deps.json'), 'utf8');
  fs.writeFileSync(at('Greeter.deps.json'), dependencies.replaceAll('"rid": "win"', '"rid": "unix"'));
  const { stdout } = await execute('dotnet', [at('Greeter.dll')]);
  expect(stdout).toContain('runtimes/');
  expect(await run(at('Greeter.dll'))).toMatchObject({ exitCode: 0, stdout });
});

test('published output runs', async ({ scratch }) => {
  const options = ['--no-build', '--disable-build-servers', '-o', scratch];
  expect(await execute('dotnet', ['publish', project, ...options])).toMatchObject({ exitCode: 0 });
  expect(await run(join(scratch, 'Greeter'))).toMatchObject({ exitCode: 0, stdout: greeting() });
});

test('runtimeconfig.json may have a byte order mark and comments', ({ scratch }) => {
  const properties = '{ /* a */ "Shop.Address": "http://shop/*x*/", "Shop.Tills": 2 // b\n }';
  fs.writeFileSync(
    join(scratch, 'App.runtimeconfig.json'),
    `\uFEFF{ "runtimeOptions": { "configProperties": ${properties} } }`,
  );
  expect(readRuntimeConfig(join(scratch, 'App.dll')).properties).toEqual({
    'Shop.Address': 'http://shop/*x*/',
    'Shop.Tills': '2',
  });
});

test('programs for .NET 8, .NET 9 and the .NET Framework run, with a .NET Standard library', async ({ scratch }) => {
  const projectOf = (properties, items = '') => `<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup>${properties}
    <NuGetAudit>false</NuGetAudit><UseAppHost>false</UseAppHost></PropertyGroup><ItemGroup>${items}</ItemGroup></Project>`;
  const files = {
    'Sums/Sums.csproj': projectOf('<TargetFramework>netstandard2.0</TargetFramework>'),
    'Sums/Sums.cs':
      'using System.Linq; public static class Sums { public static int To(int n) => Enumerable.Range(1, n).Sum(); }',
    'App/App.csproj': projectOf(
      '<OutputType>Exe</OutputType><TargetFrameworks>net8.0;net9.0;net48</TargetFrameworks>',
      '<ProjectReference Include="../Sums/Sums.csproj"/>',
    ),
    'App/App.cs':
      'class App { static void Main() => System.Console.Write($"{Sums.To(4)} {System.AppContext.TargetFrameworkName}"); }',
  };
  for (const [path, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(scratch, path)), { recursive: true });
    fs.writeFileSync(join(scratch, path), text);
  }
  expect(await execute('dotnet', ['build', join(scratch, 'App'), '--disable-build-servers'])).toMatchObject({
    exitCode: 0,
  });
  const outcomes = await Promise.all(
    ['net8.0/App.dll', 'net9.0/App.dll', 'net48/App.exe'].map((path) => run(join(scratch, 'App/bin/Debug', path))),
  );
  expect(outcomes.map(({ stdout, stderr }) => stdout + stderr)).toEqual([
    '10 .NETCoreApp,Version=v8.0',
    '10 .NETCoreApp,Version=v9.0',
    '10 .NETFramework,Version=v4.8',
  ]);
});

const withFramework = (name, version) => (at) => {
  fs.writeFileSync(
    at('Greeter.runtimeconfig.json'),
    JSON.stringify({ runtimeOptions: { framework: { name, version } } }),
  );
  return at('Greeter.dll');
};

test.for([
  [
    'an apphost without its assembly',
    /only starts .*Greeter\.dll, which is missing/,
    (at) => {
      fs.rmSync(at('Greeter.dll'));
      return at('Greeter');
    },
  ],
  [
    'a single-file program',
    /single-file program.*dotnet build/,
    // The bundler appends the files to an apphost, and writes their offset before this mark.
    (at) => {
      const host = fs.readFileSync(at('Greeter'));
      host.writeBigInt64LE(BigInt(host.length), host.indexOf('8b1202b96a612038727b930214d7a032', 0, 'hex') - 8);
      fs.writeFileSync(at('Greeter'), Buffer.concat([host, fs.readFileSync(at('Greeter.dll'))]));
      return at('Greeter');
    },
  ],
  ['a native program', /native code.*dotnet build/, () => '/bin/true'],
  ['a later .NET', /built for Microsoft\.NETCore\.App 11\.0\.0/, withFramework('Microsoft.NETCore.App', '11.0.0')],
  ['a missing framework', /needs the framework Absent\.App/, withFramework('Absent.App', '10.0.0')],
  [
    'a project that does not build',
    /does not build.*CS1002/s,
    (at) => {
      fs.writeFileSync(at('Broken.csproj'), SOURCES['Greeter.vbproj']);
      fs.writeFileSync(at('Broken.cs'), 'int count = 1');
      return at('Broken.csproj');
    },
  ],
])('%s is refused', async ([, message, prepare], { scratch }) => {
  const { exitCode, stderr } = await run(prepare(copyOutput(scratch)));
  expect(stderr).toMatch(message);
  expect(exitCode).toBe(125);
});
