// The passes that only hot functions get.

import { describe, expect, test } from 'vitest';
import { CARDS } from '../../src/ir/memory-map.ts';
import { printExpression, printStatement } from '../../src/ir/printer.ts';
import { moveObjectsToFrame } from '../../src/jit/escape-analysis.ts';
import { threadJumps } from '../../src/jit/jump-threading.ts';
import { forwardLoads } from '../../src/jit/load-forwarding.ts';
import { allLoops, findLoops, isLoop } from '../../src/jit/loops.ts';
import { lowerFunction } from '../../src/jit/pipeline.ts';
import { insertWriteBarriers } from '../../src/jit/write-barriers.ts';
import { parseFunction } from '../support/ir-text.js';
import { testsOf } from '../support/passes.js';

describe('jump threading', () => {
  testsOf(threadJumps)(
    'skips a branch that its block has decided',
    'v0',
    `
      b0:
        branch v0, b1, b2
      b1:
        v1 = 0
    -   jump b3
    +   jump b5
      b2:
        v1 = v0
        jump b3
      b3:
        branch v1, b4, b5
      b4:
        return 1
      b5:
        return 2`,
  );
});

describe('load forwarding', () => {
  const changes = testsOf(forwardLoads);
  changes(
    'keeps a field over stores to elements and to other fields',
    'r0, r1',
    `
      b0:
        field@i32[r0 + 8] = 5
        element@i32[r1 + 8] = 6
        field@i32[r1 + 12] = 7
    -   return field@i32[r0 + 8]
    +   return 5`,
  );
  for (const [what, statement] of [
    ['a store to that field of any object', 'field@i32[r1 + 8] = 6'],
    ['a store through a pointer', 'i32[r1] = 6'],
    ['a block copy', 'copy r1, r1, 64'],
    ['an acquire', 'acquire'],
    ['a call', 'call *v2()'],
  ]) {
    changes(
      `loads a field again after ${what}`,
      'r0, r1, v2',
      `
        b0:
          field@i32[r0 + 8] = 5
          ${statement}
      +   v3 = i32[r0 + 8]
      -   return field@i32[r0 + 8]
      +   return v3`,
    );
  }
});

describe('escape analysis', () => {
  const changes = testsOf(moveObjectsToFrame);
  changes(
    'moves an object that is only read and written, and zeroes what is read',
    'v0',
    `
      b0:
    -   r1 = allocate Zoo.Link
    -   i32[r1 + 8] = v0
    -   return i32[r1 + 16]
    +   i32[&s0 + 16] = 0
    +   i32[&s0 + 8] = v0
    +   return i32[&s0 + 16]`,
  );
  changes(
    'leaves one that is stored in another',
    'r0',
    `
      b0:
        r1 = allocate Zoo.Link
        ref[r0 + 8] = r1
        return i32[r1 + 16]`,
  );
});

describe('write barriers', () => {
  testsOf(insertWriteBarriers)(
    'dirties a card unless the value is null or the object is new',
    'r0, r1',
    `
      b0:
        ref[r0 + 8] = null
        r2 = allocate Zoo.Link
        ref[r2 + 8] = r1
        r3 = allocate Zoo.Link
    +   u8[i32.shr_u(i32.add(r2, 16), 8) + ${CARDS}] = 1
        ref[r2 + 16] = r3
        return r2`,
  );
});

describe('loop versioning', () => {
  /** The lines of each innermost loop, once `body` has been put in a loop that counts `v2` up to `v1`. */
  function versionsOf(body) {
    const code = parseFunction(
      'r0, v1',
      `b0:
         v2 = 0
         jump b1
       b1:
         branch i32.lt_s(v2, v1), b2, b3
       b2:
         ${body}
         v2 = i32.add(v2, 1)
         jump b1
       b3:
         return`,
    );
    const { items } = lowerFunction({ code, items: findLoops(code), isHot: true }, { checksIr: true });
    const linesOf = ({ statements, terminator }) => [
      ...statements.map(printStatement),
      ...terminator.operands.map(printExpression),
    ];
    return allLoops(items)
      .filter((loop) => !loop.items.some(isLoop))
      .map(({ blocks }) => blocks.flatMap(linesOf).join('\n'));
  }

  const fastLoopOf = (body) => versionsOf(body)[0];

  test('leaves no poll, bounds check, form check or field load in a sweep over an array', () => {
    const loop = fastLoopOf(`
      r3 = field@ref[r0 + 8]
      check null bounds form:write r3[v2] of System.Int32
      element@i32[i32.add(r3, i32.mul(v2, 4)) + 16] = v2`);
    expect(loop).toMatch(/^i32\[.*\] = v2\nv2 = i32.add\(v2, 1\)\ni32.ne\(v2, v\d+\)$/);
  });

  test('keeps the bounds check of an index that it cannot foresee', () => {
    const loop = fastLoopOf(`
      v3 = i32.mul(v2, v2)
      check null bounds r0[v3]`);
    expect(loop).toMatch(/if i32.ge_u\(v3, v\d+\): call .*badIndex/);
    expect(loop).not.toContain('poll');
  });

  test('has a version without form checks for objects that are wholly open, and one with them', () => {
    const versions = versionsOf(`
      v3 = i32.mul(v2, v2)
      check null bounds form:read r0[v3] of System.Int32
      v4 = element@i32[i32.add(r0, i32.mul(v3, 4)) + 16]`);
    expect(versions.map((loop) => loop.includes('u8['))).toEqual([false, true]);
    expect(versions[0]).toContain('badIndex');
  });

  test('loads a field on every trip if the loop may change it', () => {
    expect(fastLoopOf('field@i32[r0 + 8] = i32.add(field@i32[r0 + 8], v2)')).toContain('i32.add(i32[r0 + 8], v2)');
  });

  test('leaves a loop that always calls as it is', () => {
    expect(fastLoopOf('call *v1()')).toContain('poll');
  });
});
