// One case of the metadata fuzzer. Returns whether the damage was 'refused' at once, 'noticed' later, or 'harmless'.

import { openApplication } from '../../src/cli/application.ts';
import { BadImageError } from '../../src/metadata/errors.ts';
import { resourceStrings } from '../../src/metadata/resources.ts';
import { mutate } from './mutation.js';
import { embedSymbols, readSample, resourceFile } from './samples.js';
import { survey } from './survey.js';

/** A type system keeps all that it has loaded. */
const CASES_PER_SYSTEM = 500;

function unlessBad(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof BadImageError) return 'refused';
    throw error;
  }
}

export function prepare(paths) {
  const assemblies = paths.map(readSample);
  const [specimen] = assemblies;
  const pdb = readSample(paths[0].replace(/dll$/, 'pdb'));
  const resources = resourceFile({ Greeting: 'hello', Farewell: 'so long', Empty: '' });
  const whole = (bytes) => [{ start: 0, size: bytes.length }];
  const embedded = embedSymbols(specimen.bytes, pdb.bytes);
  const tail = [{ start: specimen.bytes.length, size: embedded.length - specimen.bytes.length }];
  let system;
  let count = 0;

  function load(bytes, symbols) {
    if (count++ % CASES_PER_SYSTEM === 0) ({ system } = openApplication(paths[0], undefined, []).program);
    const file = { path: '', bytes, isFramework: false, readSymbols: () => symbols };
    const assembly = unlessBad(() => system.addUnlistedAssembly(file));
    if (assembly === 'refused') return assembly;
    return survey(assembly).length > 0 ? 'noticed' : 'harmless';
  }

  return (seed) => {
    const { bytes, parts } = seed % 2 === 0 ? specimen : assemblies[(seed >> 1) % assemblies.length];
    switch (seed % 23) {
      case 0:
        return unlessBad(() => resourceStrings(mutate(resources, whole(resources), seed)) && 'harmless');
      case 1:
        return load(mutate(embedded, tail, seed));
      case 2:
      case 3:
        return load(specimen.bytes, mutate(pdb.bytes, pdb.parts, seed));
      default:
        return load(mutate(bytes, parts, seed), pdb.bytes);
    }
  };
}
