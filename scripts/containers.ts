// `npm run containers`: starts the cluster of docker-compose.yml, and runs a program on it. See docs/containers.md.

import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, ExitCode, RunError } from '../node/errors.ts';
import { findEntryAssembly } from '../src/cli/entry-file.ts';
import { findFramework } from '../src/cli/framework.ts';
import { copyDependencies } from './vendor.ts';

const ROOT = dirname(import.meta.dirname);
const SETTINGS = join(ROOT, '.env');
const VENDOR = join(ROOT, 'vendor');
const EXAMPLE = join(ROOT, 'examples/RayTracer');
const DEFAULT_HOSTS = 3;
/** A new container first bundles the sources, and several may do so at once. */
const WAIT_SECONDS = 120;

const works = (command: string, ...args: string[]): boolean =>
  spawnSync(command, args, { stdio: 'ignore' }).status === 0;

function findCompose(): string[] {
  if (!works('docker', 'info')) throw new RunError('no Docker engine answers. Start one, or set DOCKER_HOST.');
  if (works('docker', 'compose', 'version')) return ['docker', 'compose'];
  if (works('docker-compose', '--help')) return ['docker-compose'];
  throw new RunError('Docker Compose is not installed.');
}

/** Compose reads the same file, so its own commands work afterwards. */
function loadSettings(): void {
  if (existsSync(SETTINGS)) process.loadEnvFile(SETTINGS);
  if (process.env.ILMESH_TOKEN) return;
  process.env.ILMESH_TOKEN = randomBytes(24).toString('hex');
  appendFileSync(SETTINGS, `\nILMESH_TOKEN=${process.env.ILMESH_TOKEN}\n`, { mode: 0o600 });
}

function countSetting(name: string, usual: number): number {
  const text = process.env[name] || `${usual}`;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new RunError(`${name} must be a whole number from 1.`);
}

class Compose {
  private readonly command = findCompose();

  /** Returns the exit code. */
  run(args: readonly string[], output: number): number {
    const [program, ...first] = this.command;
    return (
      spawnSync(program, [...first, ...args], { cwd: ROOT, stdio: [output === 1 ? 0 : 'ignore', output, 2] }).status ??
      ExitCode.cannotRun
    );
  }

  /** Standard output is left to the program. */
  prepare(...args: string[]): void {
    if (this.run(args, 2) !== 0) throw new RunError(`"${[...this.command, ...args].join(' ')}" failed.`);
  }

  get name(): string {
    return this.command.join(' ');
  }
}

function buildImage(compose: Compose): void {
  if (!process.env.ILMESH_OFFLINE) {
    compose.prepare('build', 'head');
    return;
  }
  try {
    copyDependencies(ROOT, VENDOR);
    compose.prepare('build', 'head');
  } finally {
    rmSync(VENDOR, { recursive: true, force: true });
  }
}

function exampleRun(): string[] {
  const output = join(EXAMPLE, 'out');
  mkdirSync(output, { recursive: true });
  process.chdir(output);
  return [EXAMPLE, '--', join(output, 'spheres.bmp')];
}

/** Takes the words of `ilmesh run`, the assembly first. Folders are mounted where they are, so paths mean the same. */
function main(words: readonly string[]): number {
  const compose = new Compose();
  // npm starts a script in the package's folder.
  process.chdir(process.env.INIT_CWD ?? '.');
  const [program, ...rest] = words.length > 0 ? words : exampleRun();
  const assembly = findEntryAssembly(program);
  const framework = findFramework(undefined);
  loadSettings();
  const hosts = countSetting('ILMESH_HOSTS', DEFAULT_HOSTS);
  const nodes = 1 + hosts * countSetting('ILMESH_CORES', 1);

  buildImage(compose);
  compose.prepare('up', '--detach', '--scale', `node=${hosts}`);
  const folder = process.cwd();
  // An installed framework has others, such as ASP.NET Core, two folders up.
  const frameworks = framework.replace(/(?<=\/shared)\/Microsoft\.NETCore\.App\/[^/]+$/, '');
  const readOnly = [frameworks, dirname(assembly)].filter((path) => !`${path}/`.startsWith(`${folder}/`));
  const volumes = [`${folder}:${folder}`, ...readOnly.map((path) => `${path}:${path}:ro`)];
  const exitCode = compose.run(
    [
      ...['run', '--rm', '-T', '--user', `${process.getuid?.()}:${process.getgid?.()}`, '--workdir', folder],
      ...volumes.flatMap((volume) => ['--volume', volume]),
      ...['origin', assembly, '--framework', framework, '--nodes', `${nodes}`, '--wait', `${WAIT_SECONDS}`, ...rest],
    ],
    1,
  );
  const port = process.env.ILMESH_PORT ?? 7700;
  if (port)
    console.error(`The dashboard is at http://127.0.0.1:${port}. Its password is ILMESH_TOKEN, with any user name.`);
  console.error(`The cluster is still up. "${compose.name} down" in ${ROOT} stops it.`);
  return exitCode;
}

try {
  process.exitCode = main(process.argv.slice(2));
} catch (error) {
  console.error(`ilmesh: ${describeError(error)}`);
  process.exitCode = ExitCode.cannotRun;
}
