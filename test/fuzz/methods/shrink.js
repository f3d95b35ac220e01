// Cuts the method of a failing seed down, and writes a program that shows the failure:
//   node_modules/.bin/node test/fuzz/methods/shrink.js SEED NODES Repro.cs

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildMethods, findFailures, programText } from './compare.js';
import { methodText, randomBody } from './method.js';

/** Every block that lacks one statement of `block`, at any depth. */
function* withoutOne(block) {
  for (const [index, parts] of block.entries()) {
    yield block.toSpliced(index, 1);
    for (const [position, part] of parts.entries()) {
      if (!Array.isArray(part)) continue;
      for (const smaller of withoutOne(part)) yield block.with(index, parts.with(position, smaller));
    }
  }
}

const [seed, nodeCount, output] = process.argv.slice(2);
if (!output) throw new Error('usage: shrink.js SEED NODES Repro.cs');
const folder = mkdtempSync(join(tmpdir(), 'ilmesh-shrink-'));
try {
  let body = randomBody(Number(seed));
  if ((await findFailures(await buildMethods(new Map([[0, body]]), folder), nodeCount)).size === 0)
    throw new Error(`seed ${seed} passes with --nodes ${nodeCount}`);
  for (;;) {
    const sizeOf = (each) => methodText(0, each).length;
    const candidates = new Map([...withoutOne(body)].sort((left, right) => sizeOf(left) - sizeOf(right)).entries());
    if (candidates.size === 0) break;
    const [smallest] = (await findFailures(await buildMethods(candidates, folder), nodeCount)).keys();
    if (smallest === undefined) break;
    body = candidates.get(smallest);
  }
  console.log(methodText(seed, body));
  writeFileSync(output, programText(new Map([[seed, body]])));
} finally {
  rmSync(folder, { recursive: true });
}
