import { describe, expect, test } from 'vitest';
import { execute } from '../../scripts/programs/execution.ts';
import { canCast } from '../../src/types/casting.ts';
import { resolveVirtual } from '../../src/types/dispatch.ts';
import { layoutOf, offsetOf, sizeOf } from '../../src/types/layout.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import { memberKey, methodName, typeName } from '../../src/types/names.ts';
import { shapesPath, system, typeNamed } from '../support/shapes.js';

const [animal, dog, corgi, named] = ['Animal', 'Dog', 'Corgi', 'INamed'].map((name) => typeNamed(`Zoo.${name}`));
const sourceOf = (type) => typeNamed('Zoo.ISource`1', type);

describe('identity', () => {
  test('a type is made once, however it is reached', () => {
    const cage = typeNamed('Zoo.Cage`1', system.vector(dog));
    expect(typeNamed('Zoo.Hutch`1', system.vector(dog)).base).toBe(cage);
    expect(cage.instanceFields[0].type).toBe(system.vector(dog));
    expect(system.array(dog, 1)).not.toBe(system.vector(dog));
  });

  test('a forwarder leads to the core library', () => {
    expect(system.typeOf(system.findAssembly('netstandard').findType('System.String'))).toBe(system.string);
  });

  test('names are those of Type.ToString', () => {
    expect(typeName(system.array(typeNamed('Zoo.Cage`1+Door', dog), 2))).toBe('Zoo.Cage`1+Door[Zoo.Dog][,]');
  });

  test('the wrong number of generic arguments is a managed error', () => {
    expect(() => typeNamed('Zoo.Cage`1', dog, dog)).toThrow(
      expect.objectContaining({ exceptionType: 'System.TypeLoadException' }),
    );
  });
});

describe('layout', () => {
  test('structs have the sizes and offsets that they have on dotnet', async () => {
    const expected = (await execute('dotnet', [shapesPath])).stdout.trim().split('\n');
    const actual = expected.map((line) => {
      const type = typeNamed(line.split(' ')[0]);
      const offsets = type.instanceFields.map((field) => `${field.name}@${offsetOf(field)}`);
      return [typeName(type), sizeOf(type), ...offsets].join(' ');
    });
    expect(actual).toHaveLength(12);
    expect(actual).toEqual(expected);
  });

  test('references include those of base classes and of every repeat of an inline array', () => {
    expect(layoutOf(dog).references).toEqual([8]);
    expect(layoutOf(typeNamed('Layouts.Three')).references).toEqual([0, 8, 24, 32, 48, 56]);
  });
});

describe('casts', () => {
  const vector = (type) => system.vector(type);
  const cases = [
    [corgi, animal, true],
    [animal, dog, false],
    [dog, named, true],
    [dog, sourceOf(animal), true],
    [dog, sourceOf(corgi), false],
    [sourceOf(system.int32), sourceOf(system.object), false],
    [vector(dog), vector(named), true],
    [vector(dog), typeNamed('System.Collections.Generic.IList`1', animal), true],
    [vector(system.int32), vector(typeNamed('System.UInt32')), true],
    [vector(typeNamed('System.DayOfWeek')), vector(system.int32), true],
    [vector(system.int32), vector(system.object), false],
    [system.array(dog, 2), vector(dog), false],
  ];
  for (const [source, target, expected] of cases) {
    test(`${typeName(source)} is${expected ? '' : ' not'} a ${typeName(target)}`, () => {
      expect(canCast(source, target)).toBe(expected);
    });
  }
});

describe('dispatch', () => {
  const cases = [
    ['an inherited override', corgi, animal, 'Name', 'Zoo.Dog::Name'],
    ['a slot that a new one hides', corgi, animal, 'Speed', 'Zoo.Animal::Speed'],
    ['the new slot', corgi, dog, 'Speed', 'Zoo.Corgi::Speed'],
    ['a chain of covariant returns', corgi, animal, 'Young', 'Zoo.Corgi::Young'],
    ['an interface that a base class maps', dog, named, 'Name', 'Zoo.Dog::Name'],
    ['an interface that is mapped again', corgi, named, 'Name', 'Zoo.Corgi::Zoo.INamed.Name'],
    ['a default method', dog, named, 'Greeting', 'Zoo.INamed::Greeting'],
    ['the most specific default method', corgi, named, 'Greeting', 'Zoo.IFormal::Zoo.INamed.Greeting'],
    ['a variant interface', corgi, sourceOf(animal), 'Next', 'Zoo.Dog::Next'],
  ];
  for (const [title, receiver, owner, name, expected] of cases) {
    test(title, () => expect(methodName(resolveVirtual(receiver, methodNamed(owner, name)))).toBe(expected));
  }

  test('overloads stay apart when an instantiation makes their signatures equal', () => {
    const hutch = typeNamed('Zoo.Hutch`1', system.int32);
    const targets = ['Pick(T)', 'Pick(Int32)'].map((key) => resolveVirtual(hutch, methodNamed(hutch.base, key)));
    expect(targets.map((target) => `${target.owner.definition.name} ${memberKey(target)}`)).toEqual([
      'Hutch`1 Pick(T)',
      'Cage`1 Pick(Int32)',
    ]);
  });
});
