// Prints ilmesh's speed as ratios to figures that are measured in the same run.

import { availableParallelism, cpus } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { buildProgram } from '../scripts/programs/build.ts';
import { findPrograms, type SourceProgram } from '../scripts/programs/discovery.ts';
import { timeKernel } from './kernels.ts';
import { measureStartUp } from './start-up.ts';

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

const command = new Command('npm run bench --')
  .argument('[filters...]', 'run only the programs whose paths contain one of these, such as single/ or Gemm')
  .option('--runs <count>', 'how many runs to take the best of', parseCount, 3)
  .option('--nodes <count>', 'how many nodes the parallel kernels are spread over', parseCount, 2)
  .parse();
const { runs, nodes } = command.opts<{ runs: number; nodes: number }>();
const filters = command.args;

const programs = findPrograms(import.meta.dirname).filter(
  ({ path }) => filters.length === 0 || filters.some((filter) => path.includes(filter)),
);
if (programs.length === 0) command.error(`no benchmark matches ${filters.join(' or ')}`);

const printRow = (name: string, ...cells: string[]): void =>
  console.log(name.padEnd(16) + cells.map((cell) => cell.padStart(14)).join(''));

interface Table {
  readonly prefix: string;
  readonly headings: readonly string[];
  measure(program: SourceProgram, assembly: string): Promise<{ figures: number[]; ratio: number }>;
}

const TABLES: readonly Table[] = [
  {
    prefix: 'single/',
    headings: ['One node', 'dotnet ms', 'ilmesh ms', 'time ratio'],
    async measure(program, assembly) {
      const figures = await timeKernel(program, assembly, [1], runs);
      return { figures, ratio: figures[1] / figures[0] };
    },
  },
  {
    prefix: 'parallel/',
    headings: ['Several nodes', 'dotnet ms', '1 node ms', `${nodes} nodes ms`, 'speed-up'],
    async measure(program, assembly) {
      const figures = await timeKernel(program, assembly, [1, nodes], runs);
      return { figures, ratio: figures[1] / figures[2] };
    },
  },
  {
    prefix: 'Hello',
    headings: ['Start-up', 'dotnet MB', 'ilmesh MB', 'dotnet ms', 'ilmesh ms', 'time ratio'],
    async measure(_program, assembly) {
      const { dotnet, ilmesh } = await measureStartUp(assembly, runs);
      const figures = [dotnet.peakBytes / 1e6, ilmesh.peakBytes / 1e6, dotnet.wallMs, ilmesh.wallMs];
      return { figures, ratio: ilmesh.wallMs / dotnet.wallMs };
    },
  },
];

async function printTable({ prefix, headings, measure }: Table): Promise<void> {
  const chosen = programs.filter(({ path }) => path.startsWith(prefix));
  if (chosen.length === 0) return;
  console.log();
  printRow(headings[0], ...headings.slice(1));
  let product = 1;
  for (const program of chosen) {
    const { figures, ratio } = await measure(program, await buildProgram(program));
    printRow(program.name, ...figures.map((figure) => figure.toFixed(0)), ratio.toFixed(2));
    product *= ratio;
  }
  const mean = product ** (1 / chosen.length);
  if (chosen.length > 1) printRow('geometric mean', ...headings.slice(2).map(() => ''), mean.toFixed(2));
}

console.log(`${cpus()[0]?.model}, ${availableParallelism()} cores, Node.js ${process.versions.node}; best of ${runs}`);
try {
  // Everything is built first, so that the compiler takes no time from a measurement.
  for (const program of programs) await buildProgram(program);
  for (const table of TABLES) await printTable(table);
} catch (error) {
  command.error((error as Error).message);
}
