import { readFileSync } from 'node:fs';
import { describe, test } from 'vitest';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
const shapes = await buildFixture('Shapes.cs');

describe.concurrent('the command line', () => {
  test('--version prints the version', async ({ expect }) => {
    expect(await ilmesh(['--version'])).toMatchObject({ exitCode: 0, stdout: `${version}\n`, stderr: '' });
  });

  test.for([
    ['--help', ['run', 'inspect', 'head', 'node', 'status']],
    ['run --help', ['--nodes', '--framework', '--report', '-- args']],
    ['inspect --help', ['--type']],
  ])('%s explains itself', async ([line, words], { expect }) => {
    const { exitCode, stdout, stderr } = await ilmesh(line.split(' '));
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
    for (const word of words) expect(stdout).toContain(word);
  });

  test.for([
    ['', 'Usage'],
    ['walk App.dll', 'walk'],
    ['run', 'assembly'],
    ['run App.dll --nodse 2', '--nodse'],
    ['run App.dll --nodes', '--nodes'],
    ['run App.dll --nodes 0', 'whole number'],
    ['run App.dll --nodes 1.5', 'whole number'],
    ['run App.dll --nodes many', 'whole number'],
    ['run App.dll --nodes 100000', 'whole number'],
    ['run App.dll --link-delay -1', 'a number from 0'],
    ['run App.dll --head ftp://host', 'a URL such as'],
    ['head --listen host:70000', 'a port up to'],
    ['head --tls-cert cert.pem', 'go together'],
    ['head --redis host', 'a URL such as'],
    ['node --head host --label gpu', 'KEY=VALUE'],
    ['node --head host --node-ports 9-8', 'a range'],
    ['status', '--head'],
    ['inspect App.dll Other.dll', 'too many'],
  ])('"%s" is wrong', async ([line, cause], { expect }) => {
    const outcome = await ilmesh(line.split(' ').filter(Boolean));
    expect(outcome).toMatchObject({ exitCode: 2, stdout: '', stderr: expect.stringContaining(cause) });
  });
});

describe.concurrent('inspect', () => {
  test('lists the classes', async ({ expect }) => {
    const { stdout } = await ilmesh(['inspect', shapes]);
    expect(stdout.split('\n')).toEqual(expect.arrayContaining(['Zoo.Dog', 'Zoo.Cage`1+Door']));
  });

  test('prints the forms of a class and its rewritten IR', async ({ expect }) => {
    const { exitCode, stdout } = await ilmesh(['inspect', shapes, '--type', 'Census']);
    expect(exitCode).toBe(0);
    for (const form of ['local', 'proxy', 'stub', 'static']) expect(stdout).toContain(`Zoo.Census$${form}:`);
    expect(stdout).toMatch(/Zoo\.Census::Add\(\)[\s\S]*initialize Zoo\.Census[\s\S]*form:write/);
  });

  test.for([
    ['Cage', 'Zoo.Cage`1[System.Object]::Pick'],
    ['INamed', 'Zoo.INamed::Greeting'],
    ['Layouts.Union', '+9 System.Byte C'],
  ])('handles %s', async ([name, text], { expect }) => {
    const outcome = await ilmesh(['inspect', shapes, '--type', name]);
    expect(outcome).toMatchObject({ exitCode: 0, stdout: expect.stringContaining(text), stderr: '' });
  });

  test('names a class that is not there', async ({ expect }) => {
    const outcome = await ilmesh(['inspect', shapes, '--type', 'Unicorn']);
    expect(outcome).toMatchObject({ exitCode: 125, stderr: expect.stringContaining('no type named Unicorn') });
  });
});
