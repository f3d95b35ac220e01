// What is measured. Every figure has its peer's beside it, from the same run.

import {
  onDotnet,
  onDotnetWasm,
  onIlmesh,
  onOneCore,
  type Subject,
  timeJobs,
  timeKernels,
  timeOperations,
} from './kernels.ts';
import { type Exchange, timeBareWs } from './peers/bare-ws.ts';
import { measureCommand, measureStartUp, peakBytesOf } from './start-up.ts';

export interface Settings {
  readonly runs: number;
  readonly nodes: number;
}

export interface Table {
  readonly name: string;
  readonly title: string;
  /** Chooses its programs, by their paths. */
  readonly programs: RegExp;
  readonly figures: readonly string[];
  /** Each is one figure over another, by their positions. */
  readonly ratios: Readonly<Record<string, readonly [number, number]>>;
  readonly target: string;
  /** The program's row of figures, or several rows by name. */
  measure(subject: Subject, settings: Settings): Promise<number[] | Map<string, number[]>>;
}

const MEGABYTE = 1e6;

/** What a bare link does for each remote kernel. */
const EXCHANGES: Readonly<Record<string, Exchange>> = {
  Calls: { replies: 20_000, replyBytes: 32, window: 1 },
  Fetch: { replies: 512, replyBytes: 512 << 10, window: 8 },
};

export const TABLES: readonly Table[] = [
  {
    name: 'jobs',
    title: 'Whole jobs, from launch to exit',
    programs: /^jobs/,
    figures: ['dotnet ms', 'on 1 core ms', '1 node ms', 'several ms'],
    ratios: { gain: [2, 3], 'node / core': [2, 1], 'nodes / core': [3, 1] },
    target: 'on two nodes a mean gain of at least 1.6, and none below 1.2; two nodes sooner than dotnet on one core',
    measure: (subject, { runs, nodes }) =>
      timeJobs([onDotnet(subject), onOneCore(onDotnet(subject)), onIlmesh(subject, 1), onIlmesh(subject, nodes)], runs),
  },
  {
    name: 'operations',
    title: 'What programs do in their inner loops, on one node and on two',
    programs: /^operations/,
    figures: ['dotnet ns', '1 node ns', '2 nodes ns'],
    ratios: { '1 over dotnet': [1, 0], '2 over dotnet': [2, 0] },
    target: 'a mean of at most 1.8, and none above 5',
    measure: (subject, { runs }) =>
      timeOperations([onDotnet(subject), onIlmesh(subject, 1), onIlmesh(subject, 2)], runs),
  },
  {
    name: 'speed',
    title: 'One node, and two that share nothing',
    programs: /^single/,
    figures: ['dotnet ms', '1 node ms', '2 nodes ms'],
    ratios: { 'over dotnet': [1, 0], '2 over 1': [2, 1] },
    target: 'a mean of at most 1.5 over dotnet, and none above 3; 2 nodes within 1.1 of 1',
    measure: (subject, { runs }) =>
      timeKernels([onDotnet(subject), onIlmesh(subject, 1), onIlmesh(subject, 2, '--partitioner', 'local')], runs),
  },
  {
    name: 'wasm',
    title: "Beside .NET's wasm runtime, one run each",
    programs: /^single/,
    figures: ['wasm ms', 'ilmesh ms'],
    ratios: { 'speed-up': [0, 1] },
    target: 'above 1 for each',
    measure: async (subject) => timeKernels([await onDotnetWasm(subject), onIlmesh(subject, 1)], 1),
  },
  {
    name: 'scale',
    title: 'Several nodes, near and with --link-delay 1',
    programs: /^parallel/,
    figures: ['dotnet ms', '1 node ms', 'near ms', 'delayed ms'],
    ratios: { 'speed-up': [1, 2], delayed: [1, 3] },
    target: 'on two nodes a mean of at least 1.6, and none below 1; delayed, 1.4 without Warehouses',
    measure: (subject, { runs, nodes }) =>
      timeKernels(
        [
          onDotnet(subject),
          onIlmesh(subject, 1),
          onIlmesh(subject, nodes),
          onIlmesh(subject, nodes, '--link-delay', '1'),
        ],
        runs,
      ),
  },
  {
    name: 'wire',
    title: '20,000 calls, and a fetch of 256 MiB',
    programs: /^remote/,
    figures: ['bare ws ms', 'ilmesh ms'],
    ratios: { 'over ws': [1, 0] },
    target: 'at most 2 for each',
    async measure(subject, { runs }) {
      const bare: number[] = [];
      for (let run = 0; run < runs; run++) bare.push(await timeBareWs(EXCHANGES[subject.program.name]));
      const [, ours] = await timeKernels([onDotnet(subject), onIlmesh(subject, 2)], runs);
      return [Math.min(...bare), ours];
    },
  },
  {
    name: 'native',
    title: 'Ten million calls of a trivial native function, so that 100 ms is 10 ns a call',
    programs: /^native/,
    figures: ['dotnet ms', 'ilmesh ms'],
    ratios: { 'over dotnet': [1, 0] },
    target: 'under 200 ns a call',
    measure: (subject, { runs }) => timeKernels([onDotnet(subject), onIlmesh(subject, 1)], runs),
  },
  {
    name: 'start',
    title: 'A whole run, with an empty cache and a full one',
    programs: /^Hello/,
    figures: ['dotnet ms', 'wasm ms', 'first ms', 'second ms'],
    ratios: { 'first / wasm': [2, 1], 'second / wasm': [3, 1] },
    target: 'at most 4 and 1',
    async measure(subject, { runs }) {
      const { dotnet, firstRun, ilmesh } = await measureStartUp(subject.assembly, runs);
      return [dotnet, await measureCommand(await onDotnetWasm(subject), runs), firstRun, ilmesh];
    },
  },
  {
    name: 'memory',
    title: 'Peak memory of all processes, the launcher included',
    programs: /^Hello|Trees/,
    figures: ['dotnet MB', 'ilmesh MB'],
    ratios: { 'over dotnet': [1, 0] },
    target: 'Hello at most 110 MB; Trees at most 2',
    measure: async (subject) => [
      (await peakBytesOf(onDotnet(subject))) / MEGABYTE,
      (await peakBytesOf(onIlmesh(subject, 1))) / MEGABYTE,
    ],
  },
  {
    name: 'growth',
    title: 'Ten times as much, on several nodes',
    programs: /^growth/,
    figures: ['ms', '10x ms', 'MB', '10x MB'],
    ratios: { time: [1, 0], memory: [3, 2] },
    target: 'at most about 10 for each',
    async measure(subject, { runs, nodes }) {
      const times: number[] = [];
      const sizes: number[] = [];
      for (const scale of ['1', '10']) {
        const [, ours] = await timeKernels(
          [
            [...onDotnet(subject), scale],
            [...onIlmesh(subject, nodes), scale],
          ],
          runs,
        );
        times.push(ours);
        sizes.push((await peakBytesOf([...onIlmesh(subject, nodes), scale])) / MEGABYTE);
      }
      return [...times, ...sizes];
    },
  },
];
