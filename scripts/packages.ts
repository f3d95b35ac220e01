// Checks the packages, the compiler and the server that docs/compatibility.md lists, beside `dotnet`. It takes many minutes, and so
// is not part of `npm test`. Arguments choose the checks whose names contain them.

import { execFileSync } from 'node:child_process';
import { cpSync, globSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildProgram } from './programs/build.ts';
import { findPrograms } from './programs/discovery.ts';
import { execute, LAUNCHER, type Outcome } from './programs/execution.ts';

interface Check {
  readonly name: string;
  readonly assembly: () => Promise<string>;
  readonly args: readonly string[];
  /** What must be the same, besides the exit code. */
  resultOf(outcome: Outcome): string;
}

const ROOT = join(import.meta.dirname, '..');
const PLACEMENTS = ['--nodes 1', '--nodes 3', '--nodes 3 --partitioner round-robin'];

const filters = process.argv.slice(2);
const scratch = mkdtempSync(join(tmpdir(), 'ilmesh-packages-'));
const programs = findPrograms(join(ROOT, 'test/packages'));
const listed = Array.from(
  readFileSync(join(ROOT, 'docs/compatibility.md'), 'utf8').matchAll(/^\| (\S+ \d+\.\d[\w.-]*) \|/gm),
  ([, id]) => id,
);

/** A program has a task for each of its packages that is listed, and is given the package's name. */
function packageCheck(id: string): Check {
  if (
    readFileSync(join(ROOT, 'test/packages/Suite/Suite.csproj'), 'utf8').includes(`"${id.replace(' ', '" Version="')}"`)
  )
    return projectCheck(id, 'Suite');
  const program = programs.find((each) => each.lines('package').includes(id));
  if (!program) throw new Error(`docs/compatibility.md lists ${id}, and no program in test/packages uses that.`);
  const [name] = id.split(' ');
  return { name, assembly: () => buildProgram(program), args: [name], resultOf: ({ stdout }) => stdout };
}

function compilerCheck(): Check {
  const [, version, sdks] =
    /^(10\.\S+) \[(.*)\]$/m.exec(execFileSync('dotnet', ['--list-sdks'], { encoding: 'utf8' })) ?? [];
  const references = globSync(join(sdks, '../packs/Microsoft.NETCore.App.Ref/10.*/ref/net10.0/*.dll'));
  const usings = join(scratch, 'Usings.cs');
  writeFileSync(
    usings,
    ['', '.Collections.Generic', '.Linq', '.Threading'].map((name) => `global using System${name};`).join('\n'),
  );
  const output = join(scratch, 'Bank.dll');
  return {
    name: 'csc',
    assembly: async () => join(sdks, version, 'Roslyn/bincore/csc.dll'),
    args: [
      '-nologo',
      '-deterministic',
      '-noconfig',
      '-optimize+',
      `-out:${output}`,
      ...references.map((path) => `-r:${path}`),
      usings,
      join(ROOT, 'test/programs/first/Bank.cs'),
    ],
    resultOf: () => {
      const bytes = readFileSync(output, 'base64');
      rmSync(output);
      return bytes;
    },
  };
}

/** For a program that needs a project file of its own. */
const projectCheck = (name: string, project: string): Check => ({
  name,
  async assembly() {
    const folder = join(scratch, project);
    cpSync(join(ROOT, 'test/packages', project), folder, { recursive: true });
    const built = await execute('dotnet', ['build', '-c', 'Release', '-o', 'out', '--disable-build-servers'], {
      cwd: folder,
    });
    if (built.exitCode !== 0) throw new Error(built.stdout);
    return join(folder, `out/${project}.dll`);
  },
  args: [],
  resultOf: ({ stdout }) => stdout,
});

async function passes({ name, assembly, args, resultOf }: Check): Promise<boolean> {
  const path = await assembly();
  const reference = await execute('dotnet', [path, ...args]);
  if (reference.exitCode !== 0) throw new Error(`${name} fails on dotnet:\n${reference.stdout}${reference.stderr}`);
  const expected = resultOf(reference);
  let hasPassed = true;
  for (const flags of PLACEMENTS) {
    const outcome = await execute(process.execPath, [LAUNCHER, 'run', path, ...flags.split(' '), '--', ...args]);
    const isSame = outcome.exitCode === 0 && resultOf(outcome) === expected;
    console.log(`${isSame ? 'ok  ' : 'FAIL'} ${name} ${flags} (${(outcome.wallMs / 1000).toFixed(1)} s)`);
    if (!isSame)
      console.log(
        `exit code ${outcome.exitCode}\n${outcome.stdout}${outcome.stderr}dotnet printed:\n${reference.stdout}`,
      );
    hasPassed &&= isSame;
  }
  return hasPassed;
}

try {
  const checks = [compilerCheck(), projectCheck('AspNetCore', 'Api'), ...listed.map(packageCheck)].filter(
    ({ name }) => filters.length === 0 || filters.some((filter) => name.includes(filter)),
  );
  if (checks.length === 0) throw new Error(`No check matches ${filters.join(' or ')}.`);
  for (const check of checks) if (!(await passes(check))) process.exitCode = 1;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
