import { describe, expect, test } from 'vitest';
import { hasClusterStatics, sharingOf } from '../../src/rewrite/class-policy.ts';
import { formsOf } from '../../src/rewrite/forms.ts';
import { rewrite } from '../../src/rewrite/rewriter.ts';
import { testsOf } from '../support/passes.js';
import { system, typeNamed } from '../support/shapes.js';

describe('on one node', () => {
  const changes = testsOf((code) => rewrite(code, { isDistributed: false }));
  changes(
    'erases forms and fences, and keeps null and bounds checks',
    'r0, v1',
    `
      b0:
    -   check null form:write r0 of Zoo.Dog
    -   check form:read r0 of Zoo.Dog
    -   check bounds form:read r0[v1]
    -   fence
    +   check null r0
    +   check bounds r0[v1]
        v2 = atomic add i32[r0], 1
        return`,
  );
});

describe('on several nodes', () => {
  const changes = testsOf((code) => rewrite(code, { isDistributed: true }));
  changes(
    'tests the form of objects, elements and pointers',
    'r0, v1',
    `
      b0:
        check null form:write r0 of Zoo.Dog
        check bounds form:read r0[v1] of System.String
        check form:write [r0] size 8 of System.String
        acquire
        return`,
  );
  changes(
    'has no form test for what is never a stub',
    'r0',
    `
      b0:
    -   check null form:read r0 of System.String
    -   check form:read r0 of System.Action
    -   check form:write [r0] size 16 of System.TypedReference
    +   check null r0
        return`,
  );
  changes(
    'sends an atomic to the home, unless it is on the stack',
    'r0',
    `
      b0:
    -   v1 = atomic add i32[r0], 1
    +   v1 = shared atomic add i32[r0], 1
        v2 = atomic add i32[&s0], 1
        return`,
  );
});

describe('classes', () => {
  const formNames = (name) => formsOf(typeNamed(name)).map((form) => form.name.slice(name.length));

  test('an ordinary class has four forms', () => {
    expect(formNames('Zoo.Dog')).toEqual(['$local', '$proxy', '$stub', '$static']);
  });

  test('a string has no stub', () => {
    expect(formNames('System.String')).toEqual(['$local', '$proxy', '$static']);
  });

  test('thread statics are kept apart from the singleton, and are never shared', () => {
    const census = typeNamed('Zoo.Census');
    const fields = Object.fromEntries(formsOf(census).map((form) => [form.name, form.fields]));
    expect(fields['Zoo.Census$static']).toEqual(['+8 System.Int32 Count']);
    expect(fields['Zoo.Census$threadStatic']).toEqual(['+8 System.Int32 Seen']);
    expect(sharingOf(system.threadStatics(census))).toBe('private');
  });

  test.for([
    ['Zoo.Census', true],
    ['Zoo.Sums', false],
    ['Program+<>c', false],
    ['System.Random', false],
  ])('whether %s has statics for the whole cluster: %s', ([name, expected]) => {
    expect(hasClusterStatics(typeNamed(name))).toBe(expected);
  });
});
