// Assemblies that no compiler makes: cyclic, or nested or expanding without end.
//
// Each probe is IL that uses one such type. The program runs them all, and prints what each throws.

import { Metadata } from '../../src/metadata/metadata.ts';
import { CustomAttribute, NestedClass, TypeDef, TypeRef, TypeSpec } from '../../src/metadata/tables.ts';

const OBJECT = '[System.Runtime]System.Object';
const STRUCT = 'sealed sequential';
const VALUE = 'extends [System.Runtime]System.ValueType';
const CONSTRUCTOR = '.method public specialname rtspecialname instance void .ctor() { ret }';
const TYPE_LOAD = 'TypeLoadException';
const BAD_IMAGE = 'BadImageFormatException';

const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join('\n');
const create = (type) => `newobj instance void ${type}::.ctor()`;
const use = (type) => `${create(type)} isinst [System.Runtime]System.IDisposable pop`;
const box = (type) => `.locals init (valuetype ${type} v) ldloc v box valuetype ${type} pop`;
const array = (type) => `ldc.i4.1 newarr ${type} callvirt instance string ${OBJECT}::ToString() pop`;
const classOf = (header, members = '') => `.class ${header} { ${CONSTRUCTOR} ${members} }`;
const struct = (name, members, layout = STRUCT) => `.class ${layout} ${name} ${VALUE} { ${members} }`;
const chain = (name, length) =>
  classOf(`${name}0`) + times(length, (i) => classOf(`${name}${i + 1} extends ${name}${i}`));
const nest = (name, depth) =>
  `.class ${name} { ${times(depth, () => '.class nested public N {')} ${CONSTRUCTOR} ${'}'.repeat(depth)} }`;

/** `[title, what it throws, declarations, code]`. .NET throws the same for each of these. */
export const MALFORMED = [
  ['a class that extends itself', TYPE_LOAD, classOf('Own extends Own'), use('Own')],
  ['classes that extend each other', TYPE_LOAD, classOf('Hen extends Egg') + classOf('Egg extends Hen'), use('Hen')],
  [
    'a generic class that extends a larger self',
    TYPE_LOAD,
    classOf('Grow`1<T> extends class Grow`1<!T[]>'),
    use('class Grow`1<int32>'),
  ],
  [
    'interfaces that extend each other',
    TYPE_LOAD,
    `.class interface abstract IA implements IB {} .class interface abstract IB implements IA {} ${classOf('Both implements IA')}`,
    use('Both'),
  ],
  [
    'a generic interface that extends a larger self',
    TYPE_LOAD,
    `.class interface abstract IGrow\`1<T> implements class IGrow\`1<!T[]> {} ${classOf('Grower implements class IGrow`1<int32>')}`,
    use('Grower'),
  ],
  ['a struct that contains itself', TYPE_LOAD, struct('Ring', '.field valuetype Ring next'), box('Ring')],
  [
    'a struct that contains a larger self',
    TYPE_LOAD,
    struct('Doll`1<T>', '.field valuetype Doll`1<!T[]> next'),
    box('Doll`1<int32>'),
  ],
  [
    'a generic parent without its arguments',
    TYPE_LOAD,
    classOf('Open`1<T>') + classOf('Vague extends Open`1'),
    use('Vague'),
  ],
  ['a sealed parent', TYPE_LOAD, classOf('Text extends [System.Runtime]System.String'), use('Text')],
  ['an interface as a parent', TYPE_LOAD, classOf('Child extends [System.Runtime]System.IDisposable'), use('Child')],
  ['a class as an interface', TYPE_LOAD, classOf(`Mimic implements ${OBJECT}`), use('Mimic')],
  ['an enum without a field', TYPE_LOAD, '.class sealed Hollow extends [System.Runtime]System.Enum {}', box('Hollow')],
  [
    'a reference under a number',
    TYPE_LOAD,
    struct('Pun', '.field [0] object o .field [4] int32 n', 'sealed explicit'),
    box('Pun'),
  ],
  ['a misaligned reference', TYPE_LOAD, struct('Skew', '.field [4] object o', 'sealed explicit'), box('Skew')],
  ['a field without its offset', TYPE_LOAD, struct('Loose', '.field int32 n', 'sealed explicit'), box('Loose')],
  ['a managed reference in a class', TYPE_LOAD, classOf('Holder', '.field int32& place'), use('Holder')],
  [
    'a struct that doubles forty times',
    TYPE_LOAD,
    struct('Twin0', '.field int64 a') +
      times(40, (i) => struct(`Twin${i + 1}`, `.field valuetype Twin${i} a .field valuetype Twin${i} b`)),
    box('Twin40'),
  ],
  ['an array of 33 dimensions', TYPE_LOAD, '', array(`int32[${','.repeat(32)}]`)],
  ['a struct that is named as a class', TYPE_LOAD, struct('Plain', ''), array('class Plain[]')],
  [
    'an override of another signature',
    TYPE_LOAD,
    classOf(
      'Odd',
      `.method public virtual instance int64 Other(float64 x) { .override method instance string ${OBJECT}::ToString() ldc.i8 1 ret }`,
    ),
    `${create('Odd')} callvirt instance string ${OBJECT}::ToString() pop`,
  ],
  [
    'a constructor that only the parent has',
    'MissingMethodException',
    '.class Bare {}',
    'newobj instance void [Hostile]Bare::.ctor() pop',
  ],
  ['a field of another type', 'MissingFieldException', '', 'ldsfld int32 [System.Runtime]System.String::Empty pop'],
  [
    'a method that arrays lack',
    'MissingMethodException',
    '',
    'ldnull ldc.i4.0 call instance int32 int32[,]::Get(int32) pop',
  ],
];

/** These pass our own limits, or come near them. Some would take .NET itself down. */
export const EXCESSIVE = [
  ['1,500 base classes', 'nothing', chain('Near', 1500), use('Near1500')],
  ['2,500 base classes', TYPE_LOAD, chain('Far', 2500), use('Far2500')],
  [
    '2,500 structs in each other',
    TYPE_LOAD,
    struct('Skin0', '') + times(2500, (i) => struct(`Skin${i + 1}`, `.field valuetype Skin${i} inner`)),
    box('Skin2500'),
  ],
  ['900 levels of arrays', 'nothing', '', array(`int32${'[]'.repeat(900)}`)],
  ['5,000 levels of arrays', BAD_IMAGE, '', array(`int32${'[]'.repeat(5000)}`)],
  ['200 levels of nested classes', 'nothing', nest('Shallow', 200), use(`Shallow${'/N'.repeat(200)}`)],
  [
    'references that double forty times',
    TYPE_LOAD,
    struct('Refs0', '.field object a') +
      times(40, (i) => struct(`Refs${i + 1}`, `.field valuetype Refs${i} a .field valuetype Refs${i} b`)),
    box('Refs40'),
  ],
  [
    'interfaces that double forty times',
    TYPE_LOAD,
    `.class interface abstract IFan0\`1<T> {} ${classOf('Fan implements class IFan40`1<int32>')}` +
      times(
        40,
        (i) =>
          `.class interface abstract IFan${i + 1}\`1<T> implements class IFan${i}\`1<!T[]>, class IFan${i}\`1<!T[,]> {}`,
      ),
    use('Fan'),
  ],
  [
    'a cast whose variance branches without end',
    'nothing',
    `.class interface abstract IIn\`1<-T> {}` +
      times(4, (i) =>
        classOf(`Maze${i} implements ${[0, 1, 2, 3].map((j) => `class IIn\`1<class IIn\`1<class Maze${j}>>`)}`),
      ),
    `${create('Maze0')} isinst class IIn\`1<class Maze1> pop`,
  ],
  [
    'a generic method that calls a larger self',
    TYPE_LOAD,
    '.method static void Swell<T>() { call void Swell<class [System.Runtime]System.Tuple`2<!!T, !!T>>() nop ret }',
    'call void Swell<int32>()',
  ],
  [
    'methods that override each other',
    TYPE_LOAD,
    classOf(
      'Tag',
      times(2, (i) => `.method public newslot virtual instance void M${i}() { .override Tag::M${1 - i} ret }`),
    ),
    `${create('Tag')} callvirt instance void Tag::M0()`,
  ],
  [
    'a type that is forwarded in a circle',
    TYPE_LOAD,
    '.class extern forwarder Lost { .assembly extern Hostile }',
    array('[Hostile]Lost'),
  ],
  // `tieKnots` breaks the rest.
  [
    'a throw from a method with a damaged attribute',
    'NullReferenceException',
    '.method static void Marked() noinlining { .custom instance void [System.Runtime]System.ObsoleteAttribute::.ctor() ldnull throw }',
    'call void Marked()',
  ],
  [
    'a class that is nested in itself',
    BAD_IMAGE,
    nest('Knot', 0).replace(CONSTRUCTOR, classOf('nested public Knotted')),
    use('Knot/Knotted'),
  ],
  ['a reference that is nested in itself', BAD_IMAGE, '', array('[System.Runtime]System.Knotted')],
  ['a signature that contains itself', BAD_IMAGE, '', array('int16*[]')],
];

export const expectedOutput = (probes) => probes.map(([title, thrown]) => `${title}: ${thrown}\n`).join('');

export function hostileProgram(probes) {
  const print = (method) => `call void [System.Console]System.Console::${method}(string)`;
  const attempt = ([title], index) => `
    ldstr "${title}: " ${print('Write')}
    .try { call void Probe${index}() ldstr "nothing" ${print('WriteLine')} leave after${index} }
    catch [System.Runtime]System.Exception {
      callvirt instance class [System.Runtime]System.Type ${OBJECT}::GetType()
      callvirt instance string [System.Runtime]System.Reflection.MemberInfo::get_Name() ${print('WriteLine')}
      leave after${index}
    }
    after${index}:`;
  return `
    ${['Runtime', 'Console'].map((name) => `.assembly extern System.${name} { .publickeytoken = (B0 3F 5F 7F 11 D5 0A 3A) .ver 10:0:0:0 }`).join('\n')}
    .assembly extern Hostile {}
    .assembly Hostile {}
    ${probes.map(([, , declarations, code], index) => `${declarations}\n.method static void Probe${index}() noinlining { ${code} ret }`).join('\n')}
    .method static void Main() { .entrypoint ${probes.map(attempt).join('')} ret }`;
}

/** Makes the faults that IL cannot spell, in place. */
export function tieKnots(bytes) {
  const metadata = new Metadata(bytes);
  const rowWhere = (table, test) =>
    Array.from({ length: metadata.rowCount(table) }, (_, index) => index + 1).find(test);
  const write = (column, row, value) => {
    const { start, rowSize, offsets } = metadata.layouts[column.table];
    bytes.writeUInt16LE(value, start + (row - 1) * rowSize + offsets[column.index]);
  };
  const [definition, reference] = [TypeDef, TypeRef].map((table) =>
    rowWhere(table, (row) => metadata.string(table.name, row) === 'Knotted'),
  );
  write(NestedClass.enclosing, metadata.rowsWhere(NestedClass.nested, definition)[0], definition);
  write(CustomAttribute.method, 1, 0xfffb);
  write(TypeRef.scope, reference, (reference << 2) | 3);
  const blobOf = (row) => metadata.blob(TypeSpec.signature, row).rest();
  const specification = rowWhere(TypeSpec, (row) => blobOf(row).toString('hex') === '1d0f06');
  blobOf(specification).set([0x1d, 0x12, (specification << 2) | 2]);
  return bytes;
}
