// Prints ilmesh's speed as ratios to figures that are measured in the same run.

import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { buildProgram } from '../scripts/programs/build.ts';
import { findPrograms, type SourceProgram } from '../scripts/programs/discovery.ts';
import { drawChart, type Panel } from './chart.ts';
import { type Settings, TABLES, type Table } from './tables.ts';

/** The tables whose first ratio is drawn. */
const PANEL_TITLES: Readonly<Record<string, string>> = {
  jobs: 'Whole jobs: gain over one node (more is better)',
  speed: "Time on one node over dotnet's (less is better)",
};

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

const command = new Command('npm run bench --')
  .argument('[filters...]', 'run only the programs whose paths contain one of these, such as single/ or Gemm')
  .addOption(new Option('--tables <names...>', 'print only these').choices(TABLES.map(({ name }) => name)))
  .option('--runs <count>', 'how many runs to take the best of', parseCount, 3)
  .option('--nodes <count>', 'how many nodes the jobs and parallel kernels are spread over', parseCount, 2)
  .option('--chart <file>', 'draw the jobs and speed tables in SVG')
  .parse();
const settings = command.opts<Settings & { tables?: string[]; chart?: string }>();
const filters = command.args;

const programs = findPrograms(import.meta.dirname).filter(
  ({ path }) => filters.length === 0 || filters.some((filter) => path.includes(filter)),
);
const programsOf = (table: Table): SourceProgram[] => programs.filter(({ path }) => table.programs.test(path));
const tables = TABLES.filter(
  (table) => (settings.tables?.includes(table.name) ?? true) && programsOf(table).length > 0,
);
if (tables.length === 0) command.error(`no benchmark matches ${filters.join(' or ')}`);

const printRow = (name: string, cells: readonly string[]): void =>
  console.log(name.padEnd(18) + cells.map((cell) => cell.padStart(14)).join(''));

/** Returns its first ratio for each program. */
async function printTable(table: Table): Promise<Panel['bars']> {
  console.log(`\n${table.title}. Target: ${table.target}.`);
  printRow(table.name, [...table.figures, ...Object.keys(table.ratios)]);
  const rows: [string, number[]][] = [];
  for (const program of programsOf(table)) {
    const measured = await table.measure({ program, assembly: await buildProgram(program) }, settings);
    for (const [name, figures] of Array.isArray(measured) ? new Map([[program.name, measured]]) : measured) {
      const ratios = Object.values(table.ratios).map(([over, under]) => figures[over] / figures[under]);
      printRow(name, [
        ...figures.map((each) => each.toFixed(each < 10 ? 1 : 0)),
        ...ratios.map((each) => each.toFixed(2)),
      ]);
      rows.push([name, ratios]);
    }
  }
  const means = rows[0][1].map((_, at) => rows.reduce((mean, [, ratios]) => mean * ratios[at] ** (1 / rows.length), 1));
  if (rows.length > 3)
    printRow('geometric mean', [...table.figures.map(() => ''), ...means.map((each) => each.toFixed(2))]);
  return rows.map(([name, [ratio]]) => [name, ratio]);
}

const machine = `${cpus()[0]?.model}, ${availableParallelism()} cores, Node.js ${process.versions.node}`;
console.log(`${machine}; best of ${settings.runs}`);
try {
  // Everything is built first, so that the compiler takes no time from a measurement.
  for (const program of tables.flatMap(programsOf)) await buildProgram(program);
  const panels: Panel[] = [];
  for (const table of tables) {
    const bars = await printTable(table);
    if (table.name in PANEL_TITLES) panels.push({ title: PANEL_TITLES[table.name], bars });
  }
  if (settings.chart !== undefined && panels.length > 0) writeFileSync(settings.chart, drawChart(panels));
} catch (error) {
  command.error((error as Error).message);
}
