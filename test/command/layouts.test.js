// What users have at hand: a project, an apphost, satellite assemblies and packages with assets for each platform.

import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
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
