import { join } from 'node:path';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';

/** Builds a file of test/fixtures, and returns the path of its assembly. */
export const buildFixture = (file) => buildProgram(readProgram(join(import.meta.dirname, '../fixtures'), file));
