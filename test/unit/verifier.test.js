import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { openApplication } from '../../src/cli/application.ts';
import { INVALID_RULES, UNVERIFIABLE_RULES } from '../../src/verify/rules.ts';
import { verifyMethod } from '../../src/verify/verifier.ts';
import { buildFixture } from '../support/fixtures.js';

const ROOT = join(import.meta.dirname, '../..');

const paths = await Promise.all([
  buildProgram(readProgram(join(ROOT, 'test/programs'), 'language/InvalidIl.il')),
  buildFixture('Unsound.il'),
]);
const assemblies = paths.map((path) => openApplication(path, undefined, []).program.entryAssembly);

const methodsOf = (className) =>
  assemblies.flatMap((assembly) => {
    const type = assembly.findType(className);
    return type?.methods.map((method) => [method.name, assembly.system.typeOf(type).methodOf(method)]) ?? [];
  });
const ruleOf = ([name]) => name.split(':')[0];
const findingsNamed = (className, name) => verifyMethod(new Map(methodsOf(className)).get(name));

const cases = {
  invalid: methodsOf('Invalid'),
  unverifiable: [...methodsOf('Unverifiable'), ['uninitialized-this', methodsOf('uninitialized-this')[0][1]]],
};

describe.each([
  ['invalid', INVALID_RULES],
  ['unverifiable', UNVERIFIABLE_RULES],
])('%s IL', (kind, rules) => {
  test.each(cases[kind])('%s', (name, method) => {
    const findings = verifyMethod(method).filter((finding) => kind === 'unverifiable' || finding.kind === kind);
    expect(findings.map(({ kind, rule }) => ({ kind, rule }))).toEqual([{ kind, rule: ruleOf([name]) }]);
  });

  test('has a case for each rule', () => {
    expect(new Set(cases[kind].map(ruleOf))).toEqual(new Set(Object.keys(rules)));
  });

  test('has each rule in the manual', () => {
    const manual = readFileSync(join(ROOT, 'docs/check.md'), 'utf8');
    expect(Object.keys(rules).filter((rule) => !manual.includes(`\`${rule}\``))).toEqual([]);
  });
});

test.each(methodsOf('Accepted'))('%s, which .NET runs, is not invalid', (_, method) => {
  expect(verifyMethod(method).filter(({ kind }) => kind !== 'unverifiable')).toEqual([]);
});

test.each(methodsOf('Verifiable'))('%s is verifiable', (_, method) => {
  expect(verifyMethod(method)).toEqual([]);
});

test('a finding has its offset, and the expected and found types', () => {
  expect(findingsNamed('Invalid', 'operand-type: returned')).toMatchObject([
    { offset: 9, expected: 'System.Int32', found: 'float' },
  ]);
  expect(findingsNamed('Unverifiable', 'type-mismatch: on one path')).toMatchObject([
    { offset: 22, expected: 'System.String', found: 'System.String or System.Char[]' },
  ]);
});

test('a share of the framework has no invalid IL', () => {
  const output = execFileSync(process.execPath, [join(ROOT, 'tools/verify-framework.ts'), '--every', '40']);
  expect(`${output}`).toMatch(/^\d{4} bodies in \d+ assemblies: 0 invalid, 0 unbound/);
});
