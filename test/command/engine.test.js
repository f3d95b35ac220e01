// The launcher finds a Node.js that can be the engine, or says what to do.

import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe } from 'vitest';
import { ENGINE_PACKAGES } from '../../bin/find-engine.js';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const PACKAGE = ENGINE_PACKAGES[`${process.platform}-${process.arch}`];
const failing = (text) => `#!/bin/sh\necho "${text.replace('`', '\\`')}" >&2; exit 127`;
const WITHOUT_LIBATOMIC = failing('node: error while loading shared libraries: libatomic.so.1: cannot open it');

/** A copy of the launcher with this script as its packaged engine. Its engine.js only says where it runs. */
function install(folder, script) {
  fs.cpSync(dirname(LAUNCHER), join(folder, 'bin'), { recursive: true });
  fs.writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  fs.writeFileSync(join(folder, 'bin/engine.js'), 'console.log(process.execPath)');
  if (script) {
    const home = join(folder, 'node_modules', PACKAGE);
    fs.mkdirSync(join(home, 'bin'), { recursive: true });
    fs.writeFileSync(join(home, 'package.json'), '{}');
    fs.writeFileSync(join(home, 'bin/node'), script, { mode: 0o755 });
  }
  return join(folder, 'bin/ilmesh.js');
}

const launch = (flags, launcher, env) => execute(process.execPath, [...flags, launcher, '--version'], { env });
const UNFIT = ['--no-experimental-ffi'];

describe.concurrent('where the packaged engine does not load', () => {
  test.for([
    ['the launcher', []],
    ['one on the path', UNFIT],
  ])('%s stands in', async ([, flags], { expect, scratch }) => {
    // As a version manager would put it there.
    fs.writeFileSync(join(scratch, 'node'), `#!/bin/sh\nexec '${process.execPath}' "$@"`, { mode: 0o755 });
    const outcome = await launch(flags, install(scratch, WITHOUT_LIBATOMIC), { PATH: scratch });
    expect(outcome).toMatchObject({ exitCode: 0, stdout: `${process.execPath}\n`, stderr: '' });
  });

  test.for([
    [/needs libatomic\.so\.1.* lacks node:ffi.*apt-get install libatomic1/, WITHOUT_LIBATOMIC],
    [/needs glibc.*such as Debian/, '#!/no/such/loader'],
    [/needs GLIBC_2\.28/, failing("node: /lib64/libc.so.6: version `GLIBC_2.28' not found")],
    [/is not installed.*--omit=optional/, undefined],
  ])('and no other is fit, it says %s', async ([message, script], { expect, scratch }) => {
    const { exitCode, stderr } = await launch(UNFIT, install(scratch, script), { PATH: '' });
    expect([exitCode, stderr]).toEqual([125, expect.stringMatching(/^ilmesh: .*\n$/)]);
    expect(stderr).toMatch(message);
  });
});

describe.concurrent('the command', () => {
  test.for([
    ['win32', /Windows is not supported.*WSL 2/],
    ['darwin', /Intel Macs are not supported.*container/],
  ])('says what to use on %s', async ([platform, message], { expect }) => {
    const facts = `Object.defineProperties(process, { platform: { value: '${platform}' }, arch: { value: 'x64' } })`;
    const { exitCode, stderr } = await launch(['--import', `data:text/javascript,${facts}`], LAUNCHER);
    expect([exitCode, stderr]).toEqual([125, expect.stringMatching(message)]);
  });

  test('does not run without node:ffi', async ({ expect }) => {
    const { exitCode, stderr } = await launch([], LAUNCHER, { NODE_OPTIONS: UNFIT[0] });
    expect([exitCode, stderr]).toEqual([125, expect.stringMatching(/lacks node:ffi/)]);
  });

  test.for([8192, 2048])(
    'survives deep recursion in the host, with a stack of %i KB',
    async (size, { expect, scratch }) => {
      const partitioner = join(scratch, 'deep.mjs');
      fs.writeFileSync(partitioner, 'const deeper = () => deeper() + 1; deeper();');
      const words = [process.execPath, LAUNCHER, 'run', await buildFixture('Echo.cs'), '--partitioner', partitioner];
      const { exitCode, stderr } = await execute('sh', ['-c', `ulimit -s ${size}; exec "$@"`, 'sh', ...words]);
      expect([exitCode, stderr]).toEqual([125, expect.stringContaining('Maximum call stack size exceeded')]);
    },
  );
});
