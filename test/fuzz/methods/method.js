// A random C# method for each seed. A seed gives the same method whichever others are built with it.

import { Context } from './context.js';
import { methodBody } from './statements.js';

const NUMBERS = 'sbyte byte short ushort char int uint long ulong nint nuint float double'.split(' ');

/** `[name, declaration, whether its last value is part of the result]`. A later one may use an earlier one. */
const VARIABLES = [
  ...NUMBERS.flatMap((type) => [
    [`${type}0`, `${type} ${type}0 = (${type})p;`, true],
    [`${type}1`, `${type} ${type}1 = (${type})(r + q);`, true],
  ]),
  ['fuel', 'int fuel = 40;'],
  ['a', 'int[] a = w.A;', true],
  ['b', 'int[] b = w.B;', true],
  ['big', 'int[] big = w.Long;'],
  ...['Bytes', 'Shorts', 'Longs', 'Doubles', 'Pairs', 'Nodes', 'Shapes', 'List', 'Shape', 'Step', 'Function'].map(
    (field) => [field.toLowerCase(), `var ${field.toLowerCase()} = w.${field};`],
  ),
  ['span', 'Span<int> span = w.Rows[2];'],
  ['cursor', 'scoped ref int cursor = ref w.N.I;', true],
  ['pair0', 'var pair0 = new Pair(p, r);', true],
  ['pair1', 'Pair pair1 = default;', true],
  ['mixed', 'var mixed = new Mixed { N = w.N };', true],
  ['wide', 'Wide wide = default;', true],
  ['counter', 'Counter counter = default;'],
  ['node0', 'Node node0 = w.N.Next;', true],
  ['node1', 'Node node1 = new Node(q, w.N);', true],
];

export const randomBody = (seed) => methodBody(new Context(seed));

const linesOf = (statements, indent) =>
  statements.flatMap((parts) =>
    parts.flatMap((part) => (Array.isArray(part) ? linesOf(part, `${indent}    `) : indent + part)),
  );

export function methodText(id, body) {
  const lines = linesOf(body, '    ');
  const words = new Set(lines.join(' ').match(/\w+/g));
  const used = VARIABLES.filter(([name]) => words.has(name));
  return [
    `static long Method${id}(World w, int p, int q, long r)`,
    '{',
    `    long h = 0; ${used.map(([, declaration]) => declaration).join(' ')}`,
    ...lines,
    `    end: ${used.flatMap(([name, , isResult]) => (isResult ? `h = Mix(h, ${name}); ` : [])).join('')}return h;`,
    '}',
  ].join('\n');
}
