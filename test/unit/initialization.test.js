import { expect, test } from 'vitest';
import { InitializationTable } from '../../src/types/initialization.ts';
import { seededRandom } from '../support/random.js';

function recordedTable() {
  const table = new InitializationTable();
  const log = [];
  const claim = (key, thread) =>
    table.claim(key, thread, ({ kind, outcome }) => log.push(`${thread} ${key} ${outcome ?? kind}`));
  return { table, log, claim };
}

test('one thread runs the constructor, and the others get its outcome', () => {
  const { table, log, claim } = recordedTable();
  claim('A', 1);
  claim('A', 2);
  expect(log).toEqual(['1 A granted']);
  table.finish('A', 'threw');
  claim('A', 3);
  expect(log).toEqual(['1 A granted', '2 A threw', '3 A threw']);
});

test('a constructor that uses its own class goes on', () => {
  const { log, claim } = recordedTable();
  claim('A', 1);
  claim('A', 1);
  expect(log).toEqual(['1 A granted', '1 A underWay']);
});

test('the thread that closes a cycle goes on, and the rest wait', () => {
  const { log, claim } = recordedTable();
  for (const [index, key] of [...'ABCBCA'].entries()) claim(key, index % 3);
  expect(log.slice(3)).toEqual(['2 A underWay']);
});

test('in any graph of classes and any schedule, each constructor runs once and every thread ends', () => {
  const CLASS_COUNT = 6;
  for (let seed = 0; seed < 500; seed++) {
    const random = seededRandom(seed);
    const uses = Array.from({ length: CLASS_COUNT }, () => [random(CLASS_COUNT), random(CLASS_COUNT)]);
    const table = new InitializationTable();
    const runs = [];
    function* use(key) {
      if ((yield key).kind !== 'granted') return;
      runs.push(key);
      for (const other of uses[key]) yield* use(other);
      table.finish(key, 'ran');
    }
    const ready = Array.from({ length: CLASS_COUNT }, (_, thread) => ({ thread, steps: use(thread) }));
    let endedCount = 0;
    while (ready.length > 0) {
      const [{ thread, steps, claim }] = ready.splice(random(ready.length), 1);
      const { done, value: key } = steps.next(claim);
      if (done) endedCount++;
      else table.claim(key, thread, (answer) => ready.push({ thread, steps, claim: answer }));
    }
    expect({ seed, endedCount, runs: runs.sort() }).toEqual({ seed, endedCount: CLASS_COUNT, runs: [...uses.keys()] });
  }
});
