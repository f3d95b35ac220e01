// The headers of random loops. Each ends whatever its body does, since the body may only read the counter.

import { expression, LONG_SEQUENCE, sequencesOf } from './expressions.js';

/** For a loop whose own test may never stop it. */
const SPEND_FUEL = 'if (--fuel < 0) break;';

function boundOf(context, sequence) {
  if (!sequence)
    return context.pick([`${context.below(9)}`, '(p & 15)', '(q & 7)', `(${expression(context, 'int', 0)} & 7)`]);
  const { length } = sequence;
  if (context.chance(75 - context.risk)) return length;
  const outer = context.counters.at(-1)?.name ?? 'p';
  return context.pick([
    `${length} - 1`,
    `${length} + 1`,
    `${length} / 2`,
    '8',
    `int.Clamp(${outer}, -1, 20)`,
    `(p & 31)`,
  ]);
}

function startOf(context) {
  if (context.chance(70 - context.risk)) return '0';
  const outer = context.counters.at(-1)?.name ?? 'q';
  return context.pick(['1', '2', '-1', '(p & 3)', `int.Clamp(${outer}, -2, 20)`, `(${outer} & 7) + 1`]);
}

/** Counters that run into the ends of their type, and may wrap around. */
function overflowing(context, i) {
  const step = context.pick([1, 1, 2, 3, 0x4000_0000]);
  return context.pick([
    `for (int ${i} = int.MaxValue - 4; ${i} ${context.pick(['<', '<='])} K(int.MaxValue); ${i} += ${step})`,
    `for (int ${i} = int.MinValue + 4; ${i} ${context.pick(['>', '>='])} K(int.MinValue); ${i} -= ${step})`,
    `for (int ${i} = p; ${i} ${context.pick(['<', '<=', '!='])} q; ${i} += ${step})`,
    `for (int ${i} = q; ${i} ${context.pick(['>', '>=', '!='])} p; ${i} -= ${step})`,
    `for (int ${i} = q - 3; ${i} <= q; ${i}++)`,
    `for (int ${i} = 1; ${i} < a.Length; ${i} += ${context.pick(['int.MaxValue', 'q', 'p'])})`,
    `for (int ${i} = 0; ${i} < a.Length - q; ${i}++)`,
    `for (byte ${i} = 250; ${i} != (p & 3); ${i}++)`,
    `for (sbyte ${i} = 120; ${i} < 200; ${i} += 3)`,
  ]);
}

/** Returns `open` and `close` to put around the body, and what the body may use. */
export function loopHeader(context) {
  const i = context.fresh('i');
  const isLong = context.loopDepth === 0 && context.has('arrays') && context.chance(12);
  const sequence = isLong ? LONG_SEQUENCE : context.chance(85) ? context.pick(sequencesOf(context)) : undefined;
  const [start, bound] = [startOf(context), boundOf(context, sequence)];
  const stride = context.pick([2, 2, 3, 4, 7]);
  const plain = (header, name = i) => ({ open: `${header} {`, close: '}', name });
  const { name, ...loop } = context.choose([
    [12, '', () => plain(`for (int ${i} = ${start}; ${i} < ${bound}; ${i}++)`)],
    [2, '', () => plain(`for (int ${i} = ${start}, ${i}End = ${bound}; ${i} < ${i}End; ${i}++)`)],
    [2, '', () => plain(`for (int ${i} = ${start}; ${i} <= ${bound}${context.takesRisk() ? '' : ' - 1'}; ${i}++)`)],
    [4, '', () => plain(`for (int ${i} = ${bound}${context.takesRisk() ? '' : ' - 1'}; ${i} >= ${start}; ${i}--)`)],
    [1, '', () => plain(`for (int ${i} = ${bound}; ${i}-- > ${start};)`)],
    [3, '', () => plain(`for (int ${i} = ${start}; ${i} < ${bound}; ${i} += ${stride})`)],
    [1, '', () => plain(`for (int ${i} = ${bound} - 1; ${i} > ${start}; ${i} -= ${stride})`)],
    [1, '', () => plain(`for (int ${i} = 1; ${i} < ${bound}; ${i} *= 2)`)],
    [
      1,
      '',
      () =>
        plain(
          `for (int ${i} = 0, ${i}Down = ${bound} - 1; ${i} < ${i}Down; ${i}++, ${i}Down--)`,
          context.pick([i, `${i}Down`]),
        ),
    ],
    [
      1,
      '',
      () =>
        plain(`for (int ${i} = ${start}; (uint)${i} < (uint)Math.Max(${bound}, 0); ${i}${context.pick(['++', '--'])})`),
    ],
    [1, '', () => plain(`for (long ${i} = ${start}; ${i} < ${bound}; ${i}++)`, `(int)${i}`)],
    [1, '', () => plain(`for (int ${i} = ${start}; ${i} < ${bound}; ${i} += 1 + (int0 & 1))`)],
    [1, 'checked', () => plain(`for (int ${i} = ${start}; ${i} < ${bound}; ${i} = checked(${i} + 1))`)],
    [1, '', () => ({ open: `{ int ${i} = ${start}; do {`, close: `} while (++${i} < ${bound}); }`, name: i })],
    [
      1,
      '',
      () => ({
        open: `{ int ${i} = ${start} - 1; while (++${i} < ${bound}) {`,
        close: `} h = Mix(h, ${i}); }`,
        name: i,
      }),
    ],
    [isLong ? 0 : 3, '', () => ({ open: `${overflowing(context, i)} { ${SPEND_FUEL}`, close: '}', name: i })],
    [sequence?.type === 'int' ? 2 : 0, '', () => plain(`foreach (int ${i} in ${sequence.text})`, `(${i} & 7)`)],
    [
      1,
      'objects',
      () => ({
        open: `for (Node ${i} = node0; ${i} != null; ${i} = ${i}.Next) { ${SPEND_FUEL}`,
        close: '}',
        name: `(${i}.I & 7)`,
      }),
    ],
  ]);
  return { ...loop, counter: { name: /^\w+$/.test(name) ? name : `(${name})`, sequence }, isLong };
}
