// Random C# statements. One is a list of lines and of blocks, and a block is a list of statements. Any statement can be
// left out, or replaced by a block of its own that declares nothing, and the method still compiles.

import { condition, expression, literal, place, typesOf, value, variableOf } from './expressions.js';
import { loopHeader } from './loops.js';

const EXCEPTIONS = ['Exception', 'IndexOutOfRangeException', 'ArithmeticException', 'NullReferenceException'];

function assignment(context) {
  const type = context.pick(typesOf(context));
  const operators = /float|double/.test(type)
    ? ['=', '+=', '*=', '-=']
    : ['=', '=', '+=', '+=', '-=', '^=', '|=', '*='];
  return `${place(context, type, 2, 'write')} ${context.pick(operators)} ${expression(context, type, 1 + context.below(3))};`;
}

/** Changes which array, span, object or place a name stands for. No sequence grows, so loops stay short. */
function rebinding(context) {
  const x = () => expression(context, 'int', 1);
  const orNull = (text) => (context.takesRisk() ? 'null' : text);
  const array = () => orNull(context.pick(['a', 'b', 'w.A', 'w.Rows[3]', `new int[${x()} & 15]`]));
  const assign = (type) =>
    `${place(context, type, 1, 'write')} = ${type === 'Node' ? orNull(value(context, type, 2)) : value(context, type, 2)};`;
  const swap = (type) => `Swap(ref ${place(context, type, 1, 'ref')}, ref ${place(context, type, 1, 'ref')});`;
  return context.choose([
    [1, '', () => `${context.pick(['p', 'q'])} = ${x()};`],
    [3, 'arrays', () => `${context.pick(['a', 'b'])} = ${array()};`],
    [1, 'arrays', () => '(a, b) = (b ?? a, a);'],
    [1, 'arrays objects', () => `${context.pick(['w.A', 'w.N.Items', 'node0.Items'])} = ${array()};`],
    [1, 'arrays statics', () => `Shared.A = ${array()};`],
    [1, 'arrays', () => `Array.Copy(a, ${context.below(2)}, w.A, ${context.below(2)}, Math.Min(a.Length, 4) & ~1);`],
    [1, 'moreArrays calls', () => `if (list.Count > 3) list.RemoveAt(${x()} & 3); else list.Add(${x()});`],
    [
      2,
      'spans',
      () => `span = ${context.pick(['a', 'b', 'span[1..]', `span[..(${x()} & 7)]`, 'a.AsSpan(a.Length / 2)'])};`,
    ],
    [1, 'spans', () => context.pick([`span.Fill(${x()});`, 'span.Reverse();', 'span.TryCopyTo(b);'])],
    [3, 'refs', () => `cursor = ref ${place(context.within({ temporaries: [] }), 'int', 1, 'ref')};`],
    [1, 'refs', () => swap(context.pick(typesOf(context)))],
    [3, 'structs', () => assign('Pair')],
    [1, 'structs refs', () => swap('Pair')],
    [1, 'structs', () => context.pick(['wide = Turn(wide);', 'mixed = Opaque(mixed);', 'wide = default;'])],
    [1, 'structs', () => `pair0 = new Pair { X = ${x()}, Y = pair0.X };`],
    [3, 'objects', () => assign('Node')],
    [2, 'calls', () => assign('Shape')],
    [2, 'calls', () => `${place(context, 'Shape', 1)}.Touch(w);`],
    [1, 'calls', () => `step = ${context.pick(['counter', 'shape', 'w.Step'])};`],
    [1, 'calls', () => `function = ${context.pick(['shape.Area', 'step.Step', 'x => x + 1', 'w.Function'])};`],
    [1, 'allocation', () => `w.Boxed = ${context.pick([x(), 'pair1'])};`],
  ]);
}

/** An allocation that stays in its block, unless a statement lets it escape, perhaps on one path only. */
function allocation(context, size) {
  const name = context.fresh('t');
  const x = () => expression(context, 'int', 1);
  const [declaration, places, escapes] = context.pick([
    () => [
      `var ${name} = new Node(${x()});`,
      [`${name}.I`, `${name}.P.X`],
      [`w.Escaped = ${name};`, `node1 = ${name};`, `node0.Next = ${name};`],
    ],
    () => [
      `var ${name} = new Node(${x()}, new Node(${x()}));`,
      [`${name}.I`, `${name}.Next.I`],
      [`w.Escaped = ${name}.Next;`, `${name} = node1;`],
    ],
    () => [
      `var ${name} = new int[3];`,
      [`${name}[0]`, `${name}[2]`, `${name}[int1 & 1]`],
      [`b = ${name};`, `w.Rows[0] = ${name};`],
    ],
    () => [
      `var ${name} = new Square { Size = ${x()} };`,
      [`${name}.Size`],
      [`shape = ${name};`, `int0 = ${name}.Area(p);`],
    ],
    () => [
      `int ${name} = ${x()}; Func<int, int> ${name}Add = x => ${name} += x;`,
      [name],
      [`function = ${name}Add;`, `int1 = ${name}Add(q);`],
    ],
  ])();
  const inner = context.within({
    temporaries: [...context.temporaries, ...places.map((text) => ({ text, type: 'int' }))],
  });
  const body = block(inner, size);
  if (context.chance(50))
    body.splice(context.below(body.length + 1), 0, [`if (${condition(context, 0)}) ${context.pick(escapes)}`]);
  return [`{ ${declaration}`, body, `h = Mix(h, ${places[0]}); }`];
}

function loop(context, size) {
  const { open, close, counter, isLong } = loopHeader(context);
  const inner = context.within({
    counters: [...context.counters, counter],
    loopDepth: context.loopDepth + (isLong ? 2 : 1),
    canBreak: true,
    isInLongLoop: context.isInLongLoop || isLong,
  });
  return [open, block(inner, size), close];
}

/** What a handler can see of the work that was cut short. */
function observation(context) {
  const type = context.pick(typesOf(context));
  return `h = Mix(Mix(h, ${variableOf(type, context.below(2))}), ${context.pick(['int0', 'int1', 'long0', 'pair0', 'a', 'node0'])});`;
}

function handlers(context, size) {
  const risky = context.within({ risk: context.risk + 10 });
  const parts = ['try {', block(risky, size + 1)];
  const handle = (header, name) =>
    parts.push(`} ${header} {`, [
      [`h = Mix(h, ${name});`],
      [observation(context)],
      ...block(context, context.below(2)),
    ]);
  const shape = context.below(8);
  if (shape < 3) {
    const name = context.fresh('e');
    handle(`catch (${context.pick(EXCEPTIONS)} ${name}) when (Note(w, ${expression(context, 'long', 2)}))`, name);
  }
  if (shape > 0 && shape < 7) {
    const name = context.fresh('e');
    handle(`catch (${context.chance(70) ? 'Exception' : context.pick(EXCEPTIONS)} ${name})`, name);
    if (context.chance(10)) parts.at(-1).push([`if (${condition(context, 0)}) throw;`]);
  }
  if (shape > 4 || context.chance(15)) {
    const inner = context.within({ canBreak: false, canReturn: false });
    parts.push('} finally {', [[observation(context)], ['Note(w, h);'], ...block(inner, context.below(2))]);
  }
  return [...parts, '}'];
}

function switchStatement(context, size) {
  const cases = [0, 1, 2, 5].flatMap((label) => [`case ${label}: {`, block(context, size >> 1), '} break;']);
  return [`switch (${expression(context, 'int', 1)} & 7) {`, ...cases, '}'];
}

export function statement(context, size) {
  const compound = size > 1 ? 1 : 0;
  const when = (action) => [`if (${condition(context, 1)}) ${action}`];
  // An exception costs as much as a thousand turns of a loop.
  const mayCatch = context.isInLongLoop || context.loopDepth > 1 ? 0 : compound;
  return context.choose([
    [12, '', () => [assignment(context)]],
    [3, '', () => [`h = Mix(h, ${expression(context, context.pick(typesOf(context)), 2)});`]],
    [2, '', () => [rebinding(context)]],
    [2, '', () => when(`{ ${rebinding(context)} }`)],
    [context.loopDepth < 3 ? 10 * compound : 0, '', () => loop(context, size - 1)],
    [
      3 * compound,
      '',
      () => [`if (${condition(context, 2)}) {`, block(context, size >> 1), '} else {', block(context, size >> 1), '}'],
    ],
    [compound, 'jumps', () => switchStatement(context, size)],
    [8 * mayCatch, 'handlers', () => handlers(context, size - 1)],
    [mayCatch, 'handlers objects', () => ['lock (w.Shape) {', block(context, size - 1), '}']],
    [5 * compound, 'allocation', () => allocation(context, size - 1)],
    [context.canBreak ? 3 : 0, 'jumps', () => when(context.pick(['break;', 'continue;']))],
    [
      context.canReturn && context.loopDepth > 0 ? 1 : 0,
      'jumps',
      () => when(context.pick(['goto end;', `return h + ${literal(context, 'int')};`])),
    ],
    [context.takesRisk() ? 6 : 0, 'handlers', () => when('throw new InvalidOperationException();')],
  ]);
}

export const block = (context, size) =>
  Array.from({ length: size === 0 ? 0 : 1 + context.below(Math.min(size, 3)) }, () => statement(context, size));

/** A method of the program's own that has a loop is optimised from its first call. */
export const methodBody = (context) => [
  ...block(context, 3),
  loop(context, 2 + context.below(3)),
  ...block(context, 4),
];
