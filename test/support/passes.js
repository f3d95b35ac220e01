import { expect, test } from 'vitest';
import { checkFunction } from '../../src/ir/checker.ts';
import { bodyOf, parseFunction, unindent } from './ir-text.js';

/** The lines that are not marked with `sign`, without their marks. */
const without = (sign, diff) =>
  unindent(diff)
    .split('\n')
    .filter((line) => !line.startsWith(`${sign} `))
    .map((line) => line.replace(/^[-+] +/, ''))
    .join('\n');

/** Makes tests of a pass, each written as a diff: the pass removes the lines marked `-`, and adds those marked `+`. */
export const testsOf = (pass) => (title, parameters, diff) =>
  test(title, () => {
    const code = parseFunction(parameters, without('+', diff));
    pass(code);
    checkFunction(code, title);
    expect(bodyOf(code)).toBe(without('-', diff).replace(/ of \S+$|\w+@/gm, ''));
  });
