// `npm start`: renders the example's image on one node and then on two, and prints both times.

import { execute, LAUNCHER } from './programs/execution.ts';

const ASSEMBLY = 'examples/RayTracer/out/RayTracer.dll';
const IMAGE = 'examples/RayTracer/out/spheres.bmp';
const Size = { full: ['960', '64'], tiny: ['64', '4'] } as const;

async function render(nodes: number, size: readonly string[]): Promise<{ stdout: string; wallMs: number }> {
  const args = [LAUNCHER, 'run', ASSEMBLY, '--nodes', `${nodes}`, '--', IMAGE, ...size];
  const outcome = await execute(process.execPath, args);
  if (outcome.exitCode === 0) return outcome;
  process.stderr.write(outcome.stderr);
  process.exit(outcome.exitCode);
}

console.log('Filling the code cache, so that both runs start alike');
for (const nodes of [1, 2]) await render(nodes, Size.tiny);
const times: number[] = [];
for (const nodes of [1, 2]) {
  console.log(`\nilmesh run ${ASSEMBLY} --nodes ${nodes}`);
  const { stdout, wallMs } = await render(nodes, Size.full);
  process.stdout.write(stdout);
  times.push(wallMs / 1000);
}
const [one, two] = times;
console.log(
  `\nOne node took ${one.toFixed(1)} s and two took ${two.toFixed(1)} s: a gain of ${(one / two).toFixed(2)}`,
);
