import { load } from 'ilmesh';
import { afterAll, describe, expect, test } from 'vitest';
import { buildFixture } from '../support/fixtures.js';

// Frequent collections show up an object that the bridge has failed to keep alive.
const library = await load(await buildFixture('Embedded.cs'), { nodes: 1, env: { ILMESH_DEBUG: 'check,collect=7' } });
afterAll(() => library.close());

const SAME = Symbol('the argument');
const DATE = new Date('1969-07-20T20:17:40.123Z');
const POINT = { X: 3, Y: 4, Length: 5 };

describe('a value goes there and back', () => {
  test.for([
    ['Bool', true],
    ['Byte', 255],
    ['Int', -(2 ** 31)],
    ['Int', 7n, 7],
    ['UInt', 2 ** 32 - 1],
    ['Long', -(2n ** 63n)],
    ['Long', 5, 5n],
    ['ULong', 2n ** 64n - 1n],
    ['Float', 0.1, Math.fround(0.1)],
    ['Double', -0],
    ['Double', Number.NaN],
    ['Double', 1e300],
    ['Decimal', '79228162514264337593543950335'],
    ['Decimal', 0.1, '0.1'],
    ['Big', -(10n ** 40n)],
    ['Wide', 2n ** 100n],
    ['Char', 'é'],
    ['String', 'a\0\n\u2028😀\ud800'],
    ['String', null],
    ['Maybe', null],
    ['Maybe', 4],
    ['Colour', 'Green'],
    ['Colour', 5, 'Green'],
    ['Colour', 9],
    ['Access', 'Read, Write'],
    ['Guid', '01234567-89ab-cdef-0123-456789abcdef'],
    ['Duration', '1.02:03:04.5000000'],
    ['Day', '2024-02-29'],
    ['Clock', '23:59:01.0000000'],
    ['Date', DATE],
    ['Offset', DATE],
    ['Bytes', Buffer.from('abcdef').subarray(2, 4), Uint8Array.of(99, 100)],
    ['Bytes', [1, 2], Uint8Array.of(1, 2)],
    ['Bools', [true, false]],
    ['Doubles', Float64Array.of(1.5, -0), [1.5, -0]],
    ['Doubles', Int8Array.of(-1), [-1]],
    ['Doubles', []],
    ['Longs', [1, 2n ** 60n], [1n, 2n ** 60n]],
    ['Gaps', [1, null]],
    ['Colours', ['Red', 'Green']],
    ['Jagged', [['a', null], [], null]],
    ['List', [3, 1]],
    ['Lazy', ['x', 'y']],
    ['Set', new Set([2, 1]), [2, 1]],
    ['Immutable', [1, 2]],
    ['Memory', Uint8Array.of(1)],
    ['Span', 'text'],
    ['Tuple', [1, 'one']],
    ['Nine', [1, 2, 3, 4, 5, 6, 7, 8, 9]],
    ['Table', { a: [1], b: null }],
    ['Table', new Map([['__proto__', [1]]]), { ['__proto__']: [1] }],
    ['Numbered', { 2: 'two' }, new Map([[2, 'two']])],
    ['Sorted', { b: 1, a: 2 }],
    ['Point', { x: 3, y: 4 }, POINT],
    ['Point', POINT],
    [
      'Shape',
      { name: 'a', points: [POINT, POINT] },
      { Name: 'a', Points: [POINT, POINT], Colour: 'Green', Inner: null },
    ],
    ['Cell', { row: 2, note: 'n' }, { Row: 2, Note: 'n' }],
    ['Cells', [{ Row: 1, Note: null }]],
    ['Settings', { name: 'n', limit: 2, retries: undefined }, { Name: 'n', Limit: 2n, Retries: 3 }],
    ['Vector', { X: 1, Y: 2 }],
    ['Object', { a: [1, 1.5, 2n, true, 'x', null, DATE], b: new Map([[1, {}]]) }],
  ])('%s of %o', async ([method, argument, expected = SAME]) => {
    expect(await library.call(`Embedded.Echo.${method}`, argument)).toStrictEqual(
      expected === SAME ? argument : expected,
    );
  });

  test('void, an anonymous class, and a property of a nested class', async () => {
    const echo = library.type('Embedded.Echo');
    expect(await echo.Nothing()).toBe(undefined);
    expect(await echo.Anonymous()).toStrictEqual({ Count: 1, Items: ['a'] });
    expect(await library.type('Embedded.Echo.Nested').get_One()).toBe(1);
  });

  test('an array that spans many reads', async () => {
    const bytes = Buffer.alloc(2 << 20, 'ilmesh');
    expect(bytes.equals(await library.call('Embedded.Echo.Bytes', bytes))).toBe(true);
  });
});

describe('the best overload is called', () => {
  test.for([
    [[1], 'int'],
    [[2 ** 40], 'long'],
    [[1n], 'long'],
    [[1.5], 'double'],
    [[2 ** 60], 'double'],
    [['c'], 'string'],
    [[[1]], 'int[]'],
    [[[1.5]], 'float[]'],
    [[Float32Array.of(1)], 'float[]'],
    [[{ x: 1, y: 2 }], 'Point'],
    [[true], 'Boolean'],
    [[1, 2], 'two'],
    [[1, 2, 3], 'params 2'],
    [[1, [2, 3, 4]], 'params 3'],
  ])('%o is %s', async ([args, expected]) => {
    expect(await library.call('Embedded.Choose.Of', ...args)).toBe(expected);
  });

  test('unless one is named', async () => {
    expect(await library.call('Embedded.Choose.Of(List<Int32>)', [1])).toBe('List<int>');
    expect(await library.call('Embedded.Choose.Of(Int32,Int32[])', 1, 2)).toBe('params 1');
  });

  test('with defaults for what is left out', async () => {
    const { Defaults, Sum } = library.type('Embedded.Choose');
    expect(await Defaults()).toBe('7 é -0.05 Green True 0 False');
    expect(await Defaults(undefined, 'x', 2)).toBe('7 x 2 Green True 0 False');
    expect([await Sum(), await Sum(1, 2, 3)]).toEqual([0, 6]);
  });
});

describe('what does not fit is a TypeError that says where', () => {
  const cyclic = {};
  cyclic.self = cyclic;
  test.for([
    ['Echo.Int', [1.5], 'Embedded.Echo.Int: value is 1.5, which does not fit Int32'],
    ['Echo.Int', [2 ** 31], 'does not fit Int32'],
    ['Echo.Int', ['1'], "value is '1', which does not fit Int32"],
    ['Echo.Int', [null], 'value is null'],
    ['Echo.Int', [], 'value is missing'],
    ['Echo.Int', [1, 2], 'it has 1 parameter, and got 2 arguments'],
    ['Echo.Long', [2 ** 53], 'does not fit Int64'],
    ['Echo.ULong', [-1n], 'does not fit UInt64'],
    ['Echo.Bool', [1], 'does not fit Boolean'],
    ['Echo.Colour', ['Blue'], 'does not fit Colour'],
    ['Echo.Date', [new Date(Number.NaN)], 'does not fit DateTime'],
    ['Echo.Date', [new Date(2e15)], 'does not fit DateTime'],
    ['Echo.Bytes', [[1, 256]], 'value[1] is 256, which does not fit Byte'],
    ['Echo.Tuple', [[1]], 'does not fit ValueTuple<Int32, String>'],
    ['Echo.Shape', [{ name: 'a', points: [{ x: 1 }] }], 'value.points[0].Y is missing'],
    ['Echo.Point', [{ x: 1, y: 2, z: 3 }], 'value.z is not a member of Point'],
    ['Echo.Settings', [{}], 'value.Name is missing'],
    ['Echo.Object', [cyclic], 'value contains itself'],
    ['Echo.Object', [{ at: new (class Place {})() }], 'args[0].at is not plain data'],
    ['Echo.Missing', [], 'Embedded.Echo has no public static method Missing. It has Bool, Byte'],
    ['Missing.Method', [], 'Embedded has no public class Embedded.Missing'],
    ['Choose.Of', [null], 'equally well'],
    ['Choose.Of', [], 'no overload fits\n  Of(Int32): value is missing'],
    ['Choose.Of(Byte)', [1], 'there is no such overload. There are Of(Int32), Of(Int64)'],
    ['Refused.Generic', [1], 'it is generic'],
    ['Refused.Out', [], 'value is a ref or out parameter'],
    ['Refused.Span', [], 'it returns ReadOnlySpan<Char>'],
    ['Refused.Callback', [() => 1], 'args[0] is not plain data'],
    ['Refused.Stream', [], 'the result.Body has the type MemoryStream'],
    ['Refused.Cycle', [], 'is nested more than 200 deep: the result.Next.Next'],
    ['Refused.Later', [], 'the result has the type IAsyncEnumerable'],
    ['Refused.Hidden', [], 'no public static method Hidden'],
  ])('%s of %o', async ([method, args, message]) => {
    await expect(library.call(`Embedded.${method}`, ...args)).rejects.toMatchObject({
      name: 'TypeError',
      message: expect.stringContaining(message),
    });
  });

  test('as is a class that is not there', () => {
    expect(() => library.type('Missing')).toThrow('no public class Missing');
  });
});
