// Tells whether two installations of ilmesh have the same code, wherever they are and whatever their version is called.

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '../..');
const FOLDERS = ['head', 'node', 'partitioners', 'src'];

/** It reads the sources each time, which takes some 20 ms. */
export function codeDigest(): string {
  const hash = createHash('sha256');
  const paths = FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  );
  for (const path of paths.filter((each) => /(^|\/)[^./][^/]*\.ts$/.test(each)).sort())
    hash.update(`${path}\0`).update(readFileSync(join(ROOT, path)));
  return hash.digest('hex');
}
