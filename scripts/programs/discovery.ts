// Finds one-file programs, and reads the comment lines that set up their runs. docs/development.md lists the keys.

import { readdirSync, readFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';

export interface SourceProgram {
  /** The folder that `path` starts from, and the program's working directory. */
  readonly root: string;
  readonly path: string;
  readonly name: string;
  readonly source: string;
  /** The text of every `// key: text` line. */
  lines(key: string): string[];
  words(key: string): string[];
}

export function readProgram(root: string, path: string): SourceProgram {
  const source = readFileSync(join(root, path), 'utf8');
  const lines = (key: string): string[] =>
    Array.from(source.matchAll(new RegExp(`^// ${key}: (.*)$`, 'gm')), (match) => match[1].trim());
  const words = (key: string): string[] => lines(key).flatMap((line) => line.split(/\s+/));
  return { root, path, name: basename(path, extname(path)), source, lines, words };
}

export function findPrograms(root: string): SourceProgram[] {
  return readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.(cs|fs|il)$/.test(path))
    .sort()
    .map((path) => readProgram(root, path));
}
