import { expect, test } from 'vitest';
import '../../src/corelib/c-math.ts';
import { ELEMENTARY_FUNCTIONS, elementaryFunction } from '../../src/corelib/elementary/functions.ts';
import { pureFunction } from '../../src/ir/pure-functions.ts';

const CASES = Number(process.env.ILMESH_FUZZ_CASES ?? 100_000);

const UNUSUAL = [0, 1, 2, 0.5, 3, 1e-310, 2 ** -1022, 1e-45, 1e-20, 87, 88.8, 700, 709.9, 745, 1e6, 1e22, 1e308]
  .concat([Number.POSITIVE_INFINITY, Number.NaN, Math.PI, Math.PI / 2, 1 + 2 ** -52, 1 - 2 ** -53])
  .flatMap((value) => [value, -value]);

/** From 0 to 1, with all 53 bits in use. */
function fractions(seed) {
  let state = seed;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
  return () => (next() + (next() >>> 11) / 2 ** 21) / 2 ** 32;
}

function argumentsFor(name, random) {
  const around = (scale) => (random() - 0.5) * 2 ** (random() * scale - 8);
  const positive = () => (random() < 0.5 ? 1 + around(8) / 2 : 2 ** around(random() < 0.9 ? 14 : 19));
  if (name === 'log') return [positive()];
  if (name === 'pow') return random() < 0.8 ? [positive(), around(16)] : [around(16), Math.round(around(14))];
  const nearZero = () => (Math.round(around(26)) * Math.PI) / 2 + around(8) * 2 ** (-40 * random());
  const value = name.startsWith('exp') || random() < 0.8 ? around(random() < 0.9 ? 16 : 30) : nearZero();
  return [name.endsWith('f') ? Math.fround(value) : value];
}

test.for(ELEMENTARY_FUNCTIONS)('%s gives the bits of the C library, and seldom has to ask it', (name, { skip }) => {
  const original = pureFunction(name).run;
  let asked = 0;
  const counted = (...operands) => {
    asked++;
    return original(...operands);
  };
  const ours = elementaryFunction(name, counted);
  skip(ours === counted, 'it needs glibc and a fused multiply-add');
  const differing = [];
  const compare = (operands) => Object.is(ours(...operands), original(...operands)) || differing.push(operands);
  const random = fractions(name.length + 2463534242);
  for (let count = 0; count < CASES; count++) compare(argumentsFor(name, random));
  expect(asked / CASES).toBeLessThan(0.25);
  for (const first of UNUSUAL) {
    if (name === 'pow') for (const second of UNUSUAL) compare([first, second]);
    else compare([name.endsWith('f') ? Math.fround(first) : first]);
  }
  expect(differing.slice(0, 5)).toEqual([]);
});
