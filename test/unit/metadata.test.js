import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { BlobReader } from '../../src/metadata/blob-reader.ts';
import { BadImageError, InvalidProgramError } from '../../src/metadata/errors.ts';
import { decodeBody } from '../../src/metadata/il-body.ts';
import { Metadata } from '../../src/metadata/metadata.ts';
import { embeddedResources, resourceStrings } from '../../src/metadata/resources.ts';
import { AssemblyDef, MethodDef, rowOf, TypeDef } from '../../src/metadata/tables.ts';
import { seededRandom } from '../support/random.js';
import { entryAssembly, shapesPath, system } from '../support/shapes.js';

const readerOf = (hex) => new BlobReader(Buffer.from(hex.replaceAll(' ', ''), 'hex'));
const rowsOf = (metadata, table) => Array.from({ length: metadata.rowCount(table) }, (_, index) => index + 1);

describe('blobs', () => {
  test.for([
    ['7f', 0x7f],
    ['8080', 0x80],
    ['bfff', 0x3fff],
    ['c0004000', 0x4000],
    ['dfffffff', 0x1fffffff],
  ])('%s is the compressed integer %i', ([hex, value]) => {
    const reader = readerOf(hex);
    expect([reader.compressed(), reader.remaining]).toEqual([value, 0]);
  });

  test('a reader stops at its own end, not that of the file', () => {
    expect(() => new BlobReader(Buffer.alloc(8), 0, 3).u32()).toThrow(BadImageError);
  });
});

describe('method bodies', () => {
  test('branch targets become indices, and prefixes fold into their instruction', () => {
    const { instructions } = decodeBody(readerOf('22  02  2c04  02  fe13 4a  2a'));
    expect(instructions.map(({ offset }) => offset)).toEqual([0, 1, 3, 4, 7]);
    expect(instructions[1].targets).toEqual([4]);
    expect(instructions.map(({ prefixes }) => prefixes !== 0)).toEqual([false, false, false, true, false]);
  });

  test.for([
    ['a branch into an instruction', '16  2b01  1f05  2a'],
    ['an instruction that is cut short', '06  20'],
  ])('%s is an invalid program', ([, hex]) => {
    expect(() => decodeBody(readerOf(hex))).toThrow(InvalidProgramError);
  });

  test('clauses come innermost first, and literals keep their text', () => {
    const { body } = entryAssembly.findType('Zoo.Sums').methodsNamed('Guarded')[0];
    expect(body.clauses.map(({ kind }) => kind)).toEqual(['filter', 'finally']);
    const literal = body.instructions.find(({ name }) => name === 'ldstr');
    expect(entryAssembly.metadata.userString(literal.operand)).toBe('naïve ☃');
  });
});

describe('assemblies', () => {
  const bytes = readFileSync(shapesPath);

  function readNames(image) {
    const metadata = new Metadata(image);
    const names = (table) => rowsOf(metadata, table).map((row) => metadata.string(table.name, row));
    return [...names(AssemblyDef), ...names(TypeDef), ...names(MethodDef)];
  }

  test('the tables name the assembly, its types and its entry point', () => {
    expect(readNames(bytes)).toEqual(expect.arrayContaining(['Shapes', 'Cage`1', 'Guarded']));
    const metadata = new Metadata(bytes);
    expect(metadata.string(MethodDef.name, rowOf(metadata.image.entryPointToken))).toBe('Main');
  });

  test('a damaged file is read, or is reported as a bad image', () => {
    const random = seededRandom(1);
    const root = bytes.indexOf('BSJB');
    let refusals = 0;
    for (let round = 0; round < 2000; round++) {
      const damaged = Buffer.from(round % 10 === 0 ? bytes.subarray(0, random(bytes.length)) : bytes);
      damaged[random(2) * root + random(512)] = random(256);
      try {
        readNames(damaged);
      } catch (error) {
        expect(error, `round ${round}`).toBeInstanceOf(BadImageError);
        refusals++;
      }
    }
    expect(refusals).toBeGreaterThan(200);
  });

  test('every method body of the core library decodes', () => {
    const { metadata } = system.coreLibrary;
    const definitions = rowsOf(metadata, TypeDef).map((row) =>
      system.coreLibrary.definitionOf((TypeDef.id << 24) | row),
    );
    const bodies = definitions.flatMap(({ methods }) => methods.flatMap(({ body }) => body ?? []));
    expect(bodies.length).toBeGreaterThan(30_000);
    const endings = new Set(bodies.map(({ instructions }) => instructions.at(-1).name));
    expect([...endings].filter((name) => !/^(ret|throw|rethrow|br|leave|endfinally)/.test(name))).toEqual([]);
  });

  test("the core library's messages are in its resources", () => {
    const file = embeddedResources(system.coreLibrary.metadata).get('System.Private.CoreLib.Strings.resources');
    expect(resourceStrings(file).get('Arg_DivideByZero')).toBe('Attempted to divide by zero.');
  });
});
