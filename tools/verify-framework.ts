// Verifies every IL body of the framework, and exits with 1 if any is invalid.
//
//   node_modules/.bin/node tools/verify-framework.ts [--only TEXT] [--every N] [--show RULE] [--framework DIR]

import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { assembliesIn, openProgram } from '../node/program-files.ts';
import { findFramework } from '../src/cli/framework.ts';
import { methodName } from '../src/types/names.ts';
import { describeFinding, offsetLabel } from '../src/verify/rules.ts';
import { verifyMethod } from '../src/verify/verifier.ts';

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', default: '' },
    every: { type: 'string', default: '1' },
    show: { type: 'string' },
    framework: { type: 'string' },
  },
});

const frameworkDirectory = findFramework(flags.framework);
const entryPath = join(frameworkDirectory, 'System.Private.CoreLib.dll');
const { system } = openProgram({ entryPath, frameworkDirectory, otherAssemblies: [], args: [], properties: {} });
const assemblies = assembliesIn(frameworkDirectory)
  .map((path) => basename(path, '.dll'))
  .filter((name) => name.includes(flags.only))
  .flatMap((name) => system.findAssembly(name) ?? []);

const counts = { bodies: 0, invalid: 0, unbound: 0, unverifiable: 0 };
for (const type of assemblies.flatMap((assembly) => [assembly.moduleType, ...assembly.definedTypes])) {
  for (const definition of type.methods) {
    if (definition.codeSize === 0 || definition.row % Number(flags.every) !== 0) continue;
    const method = system.typeOf(type).methodOf(definition);
    const findings = verifyMethod(method);
    counts.bodies++;
    for (const kind of new Set(findings.map((finding) => finding.kind))) counts[kind]++;
    for (const finding of findings.filter((each) => each.kind !== 'unverifiable' || each.rule === flags.show))
      console.log(`${finding.kind}: ${methodName(method)} ${offsetLabel(finding.offset)}: ${describeFinding(finding)}`);
  }
}
const { bodies, invalid, unbound, unverifiable } = counts;
console.log(
  `${bodies} bodies in ${assemblies.length} assemblies: ${invalid} invalid, ${unbound} unbound, ${unverifiable} unverifiable`,
);
process.exitCode = invalid > 0 ? 1 : 0;
