// What the importer and the passes make, together, of small C# methods.

import { expect, test } from 'vitest';
import { SoloCluster } from '../../node/solo-cluster.ts';
import { optimizeMethod } from '../../src/jit/pipeline.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import { bodyOf } from '../support/ir-text.js';
import { program, system, typeNamed } from '../support/shapes.js';

const { environment } = new SoloCluster(program, () => {}).vm;

function optimized(name, methodArguments = [], isDistributed = false) {
  const method = methodNamed(typeNamed('Zoo.Sums'), name, ...methodArguments);
  return bodyOf(optimizeMethod(method, true, { environment, isDistributed, checksIr: true }).code);
}

test('inlines calls and folds their results', () => {
  expect(optimized('Constant')).toMatch(/^return 42$/m);
});

test('decides typeof tests for each instantiation', () => {
  expect(optimized('IsInt', [system.int32])).toMatch(/^return 1$/m);
  expect(optimized('IsInt', [system.string])).toMatch(/^return 0$/m);
});

test('keeps a struct out of memory', () => {
  const body = optimized('Pair');
  expect(body).toContain('i32.sub(v0, v1)');
  expect(body).not.toMatch(/&s|call/);
});

test('checks an object once for two reads, and its form only on several nodes', () => {
  expect(optimized('Legs').match(/^check.*/gm)).toEqual(['check null r0']);
  expect(optimized('Legs', [], true).match(/^check.*/gm)).toEqual(['check null form:read r0']);
});
