import { describe, expect, test } from 'vitest';
import { checkFunction } from '../../src/ir/checker.ts';
import { removeDeadCode } from '../../src/jit/dead-code.ts';
import { simplifyFlow } from '../../src/jit/flow-graph.ts';
import { planFrame } from '../../src/jit/frame-plan.ts';
import { allLoops, findLoops } from '../../src/jit/loops.ts';
import { lower } from '../../src/jit/lowering.ts';
import { insertPolls } from '../../src/jit/polls.ts';
import { propagate } from '../../src/jit/propagation.ts';
import { removeRedundantChecks } from '../../src/jit/redundant-checks.ts';
import { replaceScalars } from '../../src/jit/scalar-replacement.ts';
import { parseFunction } from '../support/ir-text.js';
import { testsOf } from '../support/passes.js';

describe('flow graph', () => {
  const changes = testsOf(simplifyFlow);
  changes(
    'folds a decided branch, and joins what is left',
    'v0',
    `
      b0:
    -   branch 0, b1, b2
    - b1:
    -   return 1
    - b2:
        v1 = i32.add(v0, 2)
        return v1`,
  );
  changes(
    'sends a constant beyond a switch to its default',
    '',
    `
      b0:
    -   switch 7, b1, b2
    - b1:
    -   return 1
    - b2:
        return 2`,
  );
  changes(
    'drops a handler that nothing can reach',
    'r0',
    `
    - b0: (exceptions to b1)
    + b0:
        i32[r0 + 8] = 1
        return
    - b1:
    -   unwind`,
  );
  changes(
    'does not join blocks across the edge of a try',
    'v0',
    `
      b0:
        call *v0()
        jump b1
      b1: (exceptions to b2)
        call *v0()
        return
      b2:
        unwind`,
  );
});

describe('dead code', () => {
  const changes = testsOf(removeDeadCode);
  changes(
    'removes a whole chain, but no store or call',
    'v0, r1',
    `
      b0:
    -   v2 = i32.add(v0, 1)
    -   v3 = i32.mul(v2, v2)
        v4 = call *v0()
        i32[r1 + 8] = v0
        return`,
  );
  changes(
    'keeps what only a handler reads',
    'v0',
    `
      b0: (exceptions to b1)
        v1 = 1
        call *v0()
        v1 = 2
        return v1
      b1:
        return v1`,
  );
  changes(
    'removes a counter that only feeds itself',
    'v0',
    `
      b0:
    -   v1 = 0
        jump b1
      b1:
    -   v1 = i32.add(v1, 1)
        v2 = call *v0()
        branch v2, b1, b2
      b2:
        return`,
  );
});

describe('propagation', () => {
  const changes = testsOf(propagate);
  changes(
    'folds constants through copies and across blocks',
    '',
    `
      b0:
        v0 = 20
    -   v1 = v0
    +   v1 = 20
        jump b1
      b1:
    -   return i32.add(v1, 22)
    +   return 42`,
  );
  changes(
    'stops following a copy once its source changes',
    'v0',
    `
      b0:
        v1 = v0
    -   v0 = i32.add(v1, 1)
    +   v0 = i32.add(v0, 1)
        return v1`,
  );
  changes(
    'does not carry a first value into a loop',
    'v0',
    `
      b0:
        v1 = 0
        jump b1
      b1:
        v1 = i32.add(v1, 1)
        branch i32.lt_s(v1, v0), b1, b2
      b2:
        return v1`,
  );
  changes(
    'drops a guard that cannot fire, and what follows one that must',
    '',
    `
      b0:
        v0 = 0
    -   if v0: call System.Object::$fault(1)
    -   if i32.eqz(v0): call System.Object::$fault(2)
    -   return
    +   call System.Object::$fault(2)
    +   unreachable`,
  );
});

describe('scalar replacement', () => {
  const changes = testsOf(replaceScalars);
  changes(
    'gives each field a variable',
    'r0, v1',
    `
      b0:
    -   ref[&s0] = r0
    -   i32[&s0 + 8] = v1
    -   return ref[&s0], i32[&s0 + 8]
    +   r2 = r0
    +   v3 = v1
    +   return r2, v3`,
  );
  changes(
    'cuts a value to the width of its field',
    'v0',
    `
      b0:
    -   u8[&s0] = v0
    -   return u8[&s0]
    +   v1 = i32.and(v0, 255)
    +   return v1`,
  );
  changes(
    'leaves a slot whose address escapes',
    'v0',
    `
      b0:
        i32[&s0] = 1
        call *v0(&s0)
        return i32[&s0]`,
  );
  changes(
    'leaves a union of unequal parts',
    'v0',
    `
      b0:
        i32[&s0] = v0
        return u16[&s0 + 2]`,
  );
});

describe('redundant checks', () => {
  const changes = testsOf((code) => removeRedundantChecks(code, findLoops(code)));
  changes(
    'checks null and bounds once, until a variable changes',
    'r0, v1',
    `
      b0:
        check null bounds r0[v1]
    -   check null bounds r0[v1]
    -   check null r0
        v1 = i32.add(v1, 1)
        check null bounds r0[v1]
        return`,
  );
  changes(
    'lets a write check stand for a read check',
    'r0',
    `
      b0:
        check null form:write r0
    -   check null form:read r0
        return`,
  );
  changes(
    'checks the form again after a call, which may acquire',
    'r0, v1',
    `
      b0:
        check null form:read r0
        call *v1()
    -   check null form:read r0
    +   check form:read r0
        return`,
  );
  changes(
    'checks for writing again after a fetch, which may yield',
    'r0, r1',
    `
      b0:
        check form:write r0
        check form:read r1
    -   check form:read r0
        check form:write r0
        return`,
  );
  changes(
    'keeps a write check in a loop, whose poll may yield',
    'r0, v1',
    `
      b0:
        check form:write r0
        jump b1
      b1:
        check form:write r0
        branch v1, b1, b2
      b2:
        return`,
  );
  changes(
    'knows only what every path has checked',
    'r0, r1, v2',
    `
      b0:
        check null r0
        branch v2, b1, b2
      b1:
        check null r1
        jump b2
      b2:
    -   check null r0
        check null r1
        return`,
  );
  changes(
    'trusts a new object, and a class that is initialised',
    '',
    `
      b0:
        initialize Zoo.Census
    -   initialize Zoo.Census
        r0 = allocate Zoo.Dog
    -   check null form:write r0
        return`,
  );
});

const NESTED_LOOPS = `
  b0:
    jump b1
  b1:
    jump b2
  b2:
    branch v0, b2, b3
  b3:
    branch v0, b1, b4
  b4:
    return`;

const idsOf = (blocks) => blocks.map(({ id }) => id);

describe('loops', () => {
  test('nests an inner loop in its outer one', () => {
    const loops = allLoops(findLoops(parseFunction('v0', NESTED_LOOPS)));
    expect(loops.map(({ blocks }) => idsOf(blocks))).toEqual([[1, 2, 3], [2]]);
  });

  test('gives a loop with two entries one header, which dispatches', () => {
    const code = parseFunction(
      'v0',
      `
      b0:
        branch v0, b1, b2
      b1:
        jump b2
      b2:
        branch v0, b1, b3
      b3:
        return`,
    );
    const [loop, ...others] = allLoops(findLoops(code));
    expect(others).toEqual([]);
    expect(loop.header.terminator.kind).toBe('switch');
    expect(idsOf(loop.header.terminator.targets).sort()).toEqual([1, 2]);
    const outside = code.blocks.filter((block) => !loop.blocks.includes(block));
    const entries = outside.flatMap((block) => block.terminator.targets).filter((each) => loop.blocks.includes(each));
    expect(new Set(entries)).toEqual(new Set([loop.header]));
  });
});

describe('polls', () => {
  function pollingBlocks(text) {
    const code = parseFunction('v0', text);
    insertPolls(code, findLoops(code));
    return idsOf(code.blocks.filter(({ statements }) => statements.some(({ kind }) => kind === 'guard')));
  }

  test('stand in every loop of unknown length', () => expect(pollingBlocks(NESTED_LOOPS)).toEqual([1, 2]));
  test('stand at the entry of a caller', () => expect(pollingBlocks('b0:\n call *v0()\n return')).toEqual([0]));
  test('are left out of a leaf', () => expect(pollingBlocks('b0:\n return v0')).toEqual([]));
});

describe('lowering', () => {
  const changes = testsOf(lower);
  changes(
    'makes a null check a guard',
    'r0',
    `
      b0:
    -   check null r0
    +   if i32.eqz(r0): call System.Object::$fault(0)
        return`,
  );
  changes(
    'merges the null test into the form test',
    'r0',
    `
      b0:
    -   check null form:read r0
    +   if i32.and(u8[r0 + 4], 1): call System.Object::$openObject(r0, 1)
        return`,
  );
  changes(
    'merges the null test into the bounds test',
    'r0, v1',
    `
      b0:
    -   check null bounds r0[v1]
    +   if i32.ge_u(v1, i32[r0 + 8]): call System.Object::$badIndex(r0)
        return`,
  );
  changes(
    'loads all of a small copy before it stores any, since the two may overlap',
    'r0, r1',
    `
      b0:
    -   copy r0, r1, 12
    +   v2 = i64[r1]
    +   v3 = i32[r1 + 8]
    +   i64[r0] = v2
    +   i32[r0 + 8] = v3
        return`,
  );
});

describe('frame plan', () => {
  test('roots just the references that outlive a call', () => {
    const code = parseFunction('r0, r1, v2', 'b0:\n r3 = call *v2(r1)\n return r0, r3, v2');
    const { liveAcross } = planFrame(code, findLoops(code), removeDeadCode(code));
    expect([...liveAcross.values()].map(idsOf)).toEqual([[0]]);
  });
});

describe('checker', () => {
  test('names a statement whose types disagree', () => {
    const code = parseFunction('r0', 'b0:\n i32[r0] = 1:i64\n return');
    expect(() => checkFunction(code, 'a pass')).toThrow('after a pass: types disagree in i32[r0] = 1:i64');
  });

  test('finds an edge to a removed block', () => {
    const code = parseFunction('', 'b0:\n jump b1\n b1:\n return');
    code.blocks.pop();
    expect(() => checkFunction(code, 'a pass')).toThrow('b0 leads to a removed block');
  });
});
