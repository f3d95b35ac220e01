// Random C# expressions. None is a constant to the C# compiler, which would fold it or refuse it.

const RANGES = {
  sbyte: [8, true],
  byte: [8, false],
  short: [16, true],
  ushort: [16, false],
  char: [16, false],
  int: [32, true],
  uint: [32, false],
  long: [64, true],
  ulong: [64, false],
  nint: [32, true],
  nuint: [32, false],
};
const FLOATS = [
  '0',
  '-0.0',
  '1',
  '-1',
  '0.5',
  '0.1',
  '3',
  '255.5',
  '-129.25',
  '2147483648',
  '4294967296',
  '1e19',
  '1e30',
];
const isFloat = (type) => type === 'float' || type === 'double';

export const variableOf = (type, index) => `${type}${index}`;

export const typesOf = (context) => [
  ...['int', 'int', 'int', 'long'],
  ...(context.has('widths') ? Object.keys(RANGES) : []),
  ...(context.has('floats') ? ['float', 'double', 'double'] : []),
];

/** What can be indexed and counted over: `[features, text, element type, length property]`. */
const SEQUENCES = [
  ['arrays', 'a', 'int'],
  ['arrays', 'a', 'int'],
  ['arrays', 'b', 'int'],
  ['arrays objects', 'w.A', 'int'],
  ['arrays objects', 'w.N.Items', 'int'],
  ['arrays statics', 'Shared.A', 'int'],
  ['arrays statics', 'Shared.Table', 'int', 'Length', 'readOnly'],
  ['moreArrays', 'bytes', 'byte'],
  ['moreArrays', 'shorts', 'short'],
  ['moreArrays', 'longs', 'long'],
  ['moreArrays', 'w.Rows[2]', 'int'],
  ['moreArrays', 'w.Text', 'char', 'Length', 'readOnly'],
  ['moreArrays calls', 'list', 'int', 'Count', 'byValue'],
  ['arrays floats', 'doubles', 'double'],
  ['arrays structs', 'pairs', 'Pair'],
  ['arrays objects', 'nodes', 'Node'],
  ['arrays calls', 'shapes', 'Shape'],
  ['spans', 'span', 'int'],
  ['spans', 'span', 'int'],
].map(([features, text, type, length = 'Length', access]) => ({
  features,
  text,
  type,
  length: `${text}.${length}`,
  access,
}));

export const LONG_SEQUENCE = { text: 'big', type: 'int', length: 'big.Length' };
export const sequencesOf = (context) => SEQUENCES.filter(({ features }) => context.has(features));

const FIELDS = {
  Pair: { int: ['X'], long: ['Y'] },
  Node: { int: ['I', 'I', 'P.X'], long: ['L', 'P.Y'], double: ['D'], byte: ['B'], ushort: ['U'] },
};
const NAMED_PLACES = [
  ['structs', { int: ['mixed.P.X', 'wide.R.X'], long: ['wide.S.Y'], byte: ['mixed.B'], short: ['mixed.S'] }],
  [
    'structs',
    { float: ['mixed.F'], double: ['wide.D'], sbyte: ['wide.T'], Pair: ['pair0', 'pair1', 'mixed.P', 'wide.Q'] },
  ],
  ['statics', { int: ['Shared.I'], long: ['Shared.L'], double: ['Shared.D'], sbyte: ['Shared.T'] }],
  ['statics structs', { Pair: ['Shared.P'] }],
  ['statics objects', { Node: ['Shared.N'] }],
  ['objects', { Node: ['node0', 'node1', 'w.N'] }],
  ['objects structs', { Pair: ['node0.P'], Node: ['mixed.N'] }],
  ['calls', { Shape: ['shape'], int: ['shape.Size', 'counter.Count'] }],
  ['refs', { int: ['cursor'] }],
];

export function literal(context, type) {
  if (isFloat(type)) {
    if (context.chance(8)) return `${type}.${context.pick(['NaN', 'PositiveInfinity', 'MinValue', 'Epsilon'])}`;
    return context.pick(FLOATS) + type[0];
  }
  const [bits, isSigned] = RANGES[type];
  const power = 1n << BigInt(context.below(bits + 1));
  const edge = 1n << BigInt(isSigned ? bits - 1 : bits);
  const small = BigInt(context.below(12));
  const value = context.pick([small, small, small, -small, power, power - 1n, -power, edge - 1n, edge]);
  return `(${type})(${(isSigned ? BigInt.asIntN : BigInt.asUintN)(bits, value)})`;
}

/** Most indices are in range unless the sequence is empty. A counter of another loop may or may not be. */
export function indexOf(context, sequence, depth) {
  const own = context.counters.filter((counter) => counter.sequence === sequence);
  const counter = context.pick(own.length > 0 ? own : context.counters);
  if (counter && (own.length > 0 ? context.chance(85) : context.chance(20 + context.risk))) {
    const { name } = counter;
    if (context.chance(80 - context.risk)) return name;
    const other = context.pick(context.counters).name;
    const near = [`${name} + 1`, `${name} - 1`, `${sequence.length} - 1 - ${name}`, `${name} / 2`, `${name} >> 1`];
    return context.pick([...near, `${name} * 2`, `${name} + ${other}`, `${name} + p`, `${name} + q`, `${name} & 7`]);
  }
  if (context.takesRisk()) return expression(context, 'int', depth - 1);
  return context.chance(25)
    ? `${context.below(2)}`
    : `Within(${expression(context, 'int', depth - 1)}, ${sequence.length})`;
}

/** Something of the type that can be read, and if `use` is 'write' or 'ref' also assigned or referred to. */
export function place(context, type, depth, use = 'read') {
  const allows = ({ access }) => use === 'read' || !access || (use === 'write' && access === 'byValue');
  const counted = context.counters.flatMap(({ sequence }) => sequence ?? []);
  const sequences = [...sequencesOf(context), ...counted, ...counted, ...counted].filter(
    (each) => each.type === type && allows(each),
  );
  const isCounted = counted.some((each) => each.type === type);
  const named = NAMED_PLACES.flatMap(([features, places]) => (context.has(features) && places[type]) || []);
  const temporaries = context.temporaries.filter((each) => each.type === type);
  const field = (owner) => `${place(context, owner, depth - 1, 'ref')}.${context.pick(FIELDS[owner][type])}`;
  const element = (sequence) => `${sequence.text}[${indexOf(context, sequence, depth)}]`;
  const isNumber = type in RANGES || isFloat(type);
  const isDeep = depth > 0 && type === 'int';
  return context.choose([
    [isNumber ? 6 : 0, '', () => variableOf(type, context.below(2))],
    [named.length > 0 ? 3 : 0, '', () => context.pick(named)],
    [temporaries.length > 0 ? 6 : 0, '', () => context.pick(temporaries).text],
    [sequences.length > 0 && depth >= 0 ? (isCounted ? 12 : 2) : 0, '', () => element(context.pick(sequences))],
    [FIELDS.Pair[type] ? 3 : 0, 'structs', () => field('Pair')],
    [FIELDS.Node[type] ? 3 : 0, 'objects', () => field('Node')],
    [type === 'Node' && depth > 0 ? 1 : 0, '', () => `${place(context, 'Node', depth - 1)}.Next`],
    [
      isDeep ? 1 : 0,
      'moreArrays',
      () => `w.Grid[${context.below(3)}, ${indexOf(context, { length: 'w.Grid.GetLength(1)' }, depth)}]`,
    ],
    [
      isDeep ? 1 : 0,
      'moreArrays',
      () => `w.Rows[${expression(context, 'int', 0)} & 3][${indexOf(context, SEQUENCES[0], depth)}]`,
    ],
  ]);
}

export function condition(context, depth) {
  const compare = (type) => {
    const right = context.chance(40) ? literal(context, type) : expression(context, type, depth - 1);
    return `${expression(context, type, depth - 1)} ${context.pick(['<', '<=', '>', '>=', '==', '!='])} ${right}`;
  };
  const both = () =>
    `(${condition(context, depth - 1)} ${context.pick(['&&', '||', '&', '^'])} ${condition(context, depth - 1)})`;
  const counter = context.pick(context.counters)?.name;
  return context.choose([
    [8, '', () => `(${compare(context.pick(typesOf(context)))})`],
    [counter ? 5 : 0, '', () => `(${counter} ${context.pick(['==', '>', '% 3 ==', '<'])} ${context.below(6)})`],
    [depth > 0 ? 3 : 0, '', both],
    [depth > 0 ? 1 : 0, '', () => `!${condition(context, depth - 1)}`],
    [1, 'arrays', () => context.pick(['(a == b)', '(b == null)', '((uint)int0 < (uint)a.Length)'])],
    [1, 'objects', () => `(${place(context, 'Node', depth)} == ${context.pick(['null', 'node0', 'w.N'])})`],
    [1, 'calls', () => `(${place(context, 'Shape', depth)} is ${context.pick(['Square', 'Trap'])})`],
    [1, 'allocation', () => `(w.Boxed is ${context.pick(['int', 'Pair'])})`],
  ]);
}

function arithmetic(context, type, depth) {
  const operand = () => expression(context, type, depth - 1);
  const right = () => (context.chance(40) ? literal(context, type) : operand());
  const divisor = () => {
    if (context.chance(50)) return `(${type})${context.pick([1, 2, 3, 4, 7, 8, 10, 64])}`;
    return isFloat(type) || context.takesRisk() ? operand() : `(${type})(${operand()} | 1)`;
  };
  const count = () =>
    context.chance(60) ? context.pick([0, 1, 3, 8, 16, 31, 32, 33, 63]) : expression(context, 'int', 0);
  const whole = isFloat(type) ? 0 : 1;
  const canNegate = type !== 'ulong' && type !== 'nuint';
  return context.choose([
    [6, '', () => `${operand()} ${context.pick(['+', '-', '*'])} ${right()}`],
    [3 * whole, '', () => `${operand()} ${context.pick(['&', '|', '^'])} ${right()}`],
    [2 * whole, '', () => `${operand()} ${context.pick(['<<', '>>', '>>>'])} ${count()}`],
    [3, 'division', () => `${operand()} ${context.pick(['/', '%'])} ${divisor()}`],
    [whole, '', () => `~${operand()}`],
    [canNegate ? 1 : 0, '', () => `-(${operand()})`],
    [type === 'char' ? 0 : 1, '', () => `Math.${context.pick(['Min', 'Max'])}(${operand()}, ${operand()})`],
    [
      2 - 2 * whole,
      '',
      () => `${type}.${context.pick(['Abs', 'Sqrt', 'Floor', 'Ceiling', 'Round', 'Truncate'])}(${operand()})`,
    ],
    [
      /^u?(int|long)$/.test(type) ? 1 : 0,
      'widths',
      () =>
        context.pick([
          () => `${type}.${context.pick(['PopCount', 'LeadingZeroCount', 'TrailingZeroCount'])}(${operand()})`,
          () => `${type}.RotateLeft(${operand()}, ${count()})`,
        ])(),
    ],
  ]);
}

/** Its operands stay unchecked. Most are made small, or nearly every one would throw. */
function checkedOperation(context, type, depth) {
  const operand = (from) => {
    const text = `unchecked(${expression(context, from, depth - 1)})`;
    return context.chance(25 + 2 * context.risk) ? text : `(${from})(${text} % 100)`;
  };
  if (context.chance(50)) return `checked((${type})${operand(context.pick(typesOf(context)))})`;
  return `checked((${type})(${operand(type)} ${context.pick(['+', '-', '*'])} ${operand(type)}))`;
}

function call(context, depth) {
  const x = () => expression(context, 'int', depth - 1);
  const reference = (type = 'int') => place(context, type, depth - 1, 'ref');
  return context.choose([
    [4, 'calls', () => `${place(context, 'Shape', depth)}.Area(${x()})`],
    [3, 'calls', () => `step.${context.pick(['Step', 'Twice'])}(${x()})`],
    [3, 'calls', () => `function(${x()})`],
    [2, 'calls', () => `Apply(ref ${context.pick(['counter', 'step', 'shape'])}, ${x()})`],
    [1, 'calls', () => `((Square)${place(context, 'Shape', depth)}).Size`],
    [2, 'refs', () => `Raise(ref ${reference()}, ${x()})`],
    [1, 'refs', () => `Interlocked.Add(ref ${reference()}, ${x()})`],
    [2, 'refs structs', () => `Peek(${reference('Pair')}, ref ${reference()})`],
    [2, 'structs', () => `${reference('Pair')}.Bump(${x()})`],
    [2, 'structs', () => `${value(context, 'Pair', depth)}.X`],
    [2, 'objects', () => `${value(context, 'Node', depth)}.Add(${x()})`],
    [1, 'allocation', () => `new[] { ${x()}, ${x()}, 7 }[${x()} & ${context.takesRisk() ? 3 : 1}]`],
    [1, 'allocation', () => `(int)(object)${x()}`],
    [1, 'allocation', () => `((IStep)new Counter { Count = ${x()} }).Twice(${x()})`],
    [1, 'allocation', () => `((${condition(context, 0)} ? null : (int?)${x()}) ?? ${x()})`],
    [1, '', () => `Opaque(${x()})`],
  ]);
}

export function expression(context, type, depth) {
  const isInt = type === 'int';
  const sequence = context.pick(sequencesOf(context));
  const inner = depth > 0 ? 1 : 0;
  const cast = (text) => `(${type})(${text})`;
  const text = context.choose([
    [6, '', () => place(context, type, depth)],
    [1, '', () => `K(${literal(context, type)})`],
    [context.counters.length > 0 ? 3 : 0, '', () => cast(context.pick(context.counters).name)],
    [1, '', () => cast(context.pick(['p', 'q', 'r']))],
    [isInt && sequence ? 1 : 0, '', () => sequence.length],
    [10 * inner, '', () => cast(arithmetic(context, type, depth))],
    [4 * inner, '', () => cast(expression(context, context.pick(typesOf(context)), depth - 1))],
    [3 * inner, 'checked', () => checkedOperation(context, type, depth)],
    [
      inner,
      '',
      () =>
        `${condition(context, depth - 1)} ? ${expression(context, type, depth - 1)} : ${expression(context, type, depth - 1)}`,
    ],
    [inner, '', () => `${place(context, type, depth - 1, 'write')}${context.pick(['++', '--'])}`],
    [inner, '', () => `${place(context, type, depth - 1, 'write')} = ${expression(context, type, depth - 1)}`],
    [(isInt ? 4 : 1) * inner, '', () => cast(call(context, depth))],
  ]);
  return /^[\w.]+$/.test(text) ? text : `(${text})`;
}

/** A struct or an object. */
export function value(context, type, depth) {
  const x = (of = 'int') => expression(context, of, depth - 1);
  const other = () => value(context, type, depth - 1);
  const when = (wanted) => (type === wanted && depth > 0 ? 1 : 0);
  return context.choose([
    [4, '', () => place(context, type, depth - 1)],
    [depth > 0 ? 1 : 0, '', () => `(${condition(context, 0)} ? ${other()} : ${other()})`],
    [depth > 0 ? 1 : 0, '', () => `Opaque(${other()})`],
    [2 * when('Pair'), '', () => `new Pair(${x()}, ${x('long')})`],
    [2 * when('Pair'), '', () => `${other()}.Plus(${other()})`],
    [when('Pair'), 'allocation', () => `((Pair)(object)${other()})`],
    [4 * when('Node'), 'allocation', () => `new Node(${x()}${context.chance(40) ? `, ${other()}` : ''})`],
    [when('Node'), '', () => `${other()}.Self()`],
    [when('Node'), '', () => `(${other()}.Next ?? node1)`],
    [3 * when('Shape'), 'allocation', () => `((Shape)new ${context.pick(['Shape', 'Square', 'Trap'])}())`],
  ]);
}
