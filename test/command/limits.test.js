// The limits that operators set on a job: .NET's variables, control groups and `ulimit`.

import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { heapLimitOf } from '../../src/runtime/heap-limit.ts';
import { findMemoryLimit, findProcessorQuota } from '../../src/runtime/process/cgroups.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const MB = 2 ** 20;
const limited = await buildFixture('Limited.cs');
const command = (...args) => [process.execPath, LAUNCHER, 'run', limited, ...args];

describe.concurrent('a run', () => {
  test.for([
    [{ DOTNET_PROCESSOR_COUNT: '1', DOTNET_GCHeapHardLimit: 'C800000' }, 1],
    [
      {
        DOTNET_PROCESSOR_COUNT: '300',
        COMPlus_GCHeapHardLimitPercent: '0x19',
        DOTNET_GCTotalPhysicalMemory: '40000000',
      },
    ],
  ])('obeys %o', async ([env, nodes], { expect, scratch }) => {
    const report = join(scratch, 'report.json');
    const flags = nodes ? ['--report', report] : ['--nodes', '1'];
    const { stdout } = await execute('dotnet', [limited, 'facts'], { env });
    expect(await ilmesh(['run', limited, ...flags, '--', 'facts'], { env })).toMatchObject({ exitCode: 0, stdout });
    if (nodes) expect(JSON.parse(readFileSync(report, 'utf8')).nodes).toHaveLength(nodes);
  });

  const under = (gigabytes, words) => execute('sh', ['-c', `ulimit -v ${gigabytes << 20}; exec "$@"`, 'sh', ...words]);

  test('fits into ulimit -v, and what does not is an OutOfMemoryException', async ({ expect }) => {
    const { exitCode, stdout, stderr } = await under(4, command('--nodes', '1', '--', 'threads', '1000'));
    expect([exitCode, stdout, stderr]).toEqual([
      0,
      expect.stringMatching(/^no more threads\nTrue\nfull at \d{3,4}\n$/),
      '',
    ]);
  });

  test('names ulimit -v if its heap cannot fit', async ({ expect }) => {
    expect(await under(8, command('--nodes', '1', '--max-heap', '6G', '--', 'facts'))).toMatchObject({
      exitCode: 125,
      stderr: expect.stringMatching(/^ilmesh: the limit on address space \(ulimit -v\) is 8.0 GiB.*\n$/),
    });
  });

  // The files are stand-ins, in a mount namespace. They say that others have 600 of the 1024 MB.
  const inGroup = `mount -t tmpfs tmpfs /sys/fs/cgroup && cd /sys/fs/cgroup &&
    for top in $(awk '/ - cgroup2? / { print $5 }' /proc/self/mountinfo); do
      mkdir -p $top; echo ${1024 * MB} | tee $top/memory.max > $top/memory.limit_in_bytes
      printf 'anon ${600 * MB}\\ntotal_rss ${600 * MB}\\n' > $top/memory.stat
    done && exec "$@"`;
  const canStandIn = spawnSync('unshare', ['-rm', 'sh', '-c', inGroup, 'sh', 'true']).status === 0;

  test.runIf(canStandIn)('stops growing before its control group is full', async ({ expect }) => {
    const run = (...args) =>
      execute('unshare', ['-rm', 'sh', '-c', inGroup, 'sh', ...command('--nodes', '1', '--', ...args)]);
    expect((await run('facts')).stdout).toBe('1 processors, 768 MB\n');
    const megabytes = Number(/^full at (\d+)\n$/.exec((await run('fill')).stdout)?.[1]);
    expect(megabytes).toBeGreaterThan(300);
    expect(megabytes).toBeLessThan(600);
  });
});

describe('control groups', () => {
  const readerOf = (files) => (path) => files[path] ?? '';

  test('version 2: the tightest limit on the way up counts', ({ expect }) => {
    const read = readerOf({
      '/proc/self/cgroup': '0::/jobs/42/step\n',
      '/proc/self/mountinfo': '30 20 0:26 / /sys/fs/c\\040group rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n',
      '/sys/fs/c group/jobs/42/step/memory.max': 'max\n',
      '/sys/fs/c group/jobs/42/step/cpu.max': 'max 100000\n',
      '/sys/fs/c group/jobs/42/memory.max': `${512 * MB}\n`,
      '/sys/fs/c group/jobs/42/memory.stat': 'anon 700\nfile 9000\nshmem 20\nanon_thp 5\n',
      '/sys/fs/c group/jobs/memory.max': `${4096 * MB}\n`,
      '/sys/fs/c group/jobs/cpu.max': '150000 100000\n',
    });
    const { bytes, usedBytes } = findMemoryLimit(read);
    expect([bytes, usedBytes(), findProcessorQuota(read)]).toEqual([512 * MB, 720, 1.5]);
  });

  test("version 1, with only a container's own group mounted", ({ expect }) => {
    const files = {
      '/proc/self/cgroup': '5:cpuset:/\n4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n0::/\n',
      '/proc/self/mountinfo': [
        '37 36 0:33 /docker/a /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct',
        '40 36 0:36 /docker/a /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory',
      ].join('\n'),
      '/sys/fs/cgroup/memory/memory.limit_in_bytes': '9223372036854771712\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': '-1\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    };
    const read = readerOf(files);
    expect([findMemoryLimit(read), findProcessorQuota(read)]).toEqual([undefined, Number.POSITIVE_INFINITY]);
    files['/sys/fs/cgroup/memory/memory.stat'] = `hierarchical_memory_limit ${256 * MB}\n`;
    files['/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us'] = '300000\n';
    expect([findMemoryLimit(read).bytes, findProcessorQuota(read)]).toEqual([256 * MB, 3]);
  });

  test.for([
    [{}, 256, 112],
    [{ 'System.GC.HeapHardLimitPercent': '50' }, 2048, 1024],
    [{ 'System.GC.HeapHardLimit': '0x6400000', 'System.GC.HeapHardLimitPercent': '50' }, 2048, 100],
    [{ 'System.GC.HeapHardLimitSOH': `${30 * MB}`, 'System.GC.HeapHardLimitLOH': `${20 * MB}` }, 2048, 50],
  ])('%o in a group of %i MB gives a heap of %i', ([properties, limit, heap], { expect }) => {
    expect(heapLimitOf(properties, { bytes: limit * MB })).toBe(heap * MB);
  });
});
