#!/usr/bin/env node
// The command. It hands over to the engine, and ends as that does. This file must run on any Node.js 20.

const CANNOT_RUN = 125;

function fail(message) {
  if (process.getBuiltinModule) process.getBuiltinModule('node:fs').writeSync(2, `ilmesh: ${message}\n`);
  else console.error(`ilmesh: ${message}`);
  process.exit(CANNOT_RUN);
}

if (!process.getBuiltinModule) fail(`Node.js 20.19 or later is needed, and this is ${process.versions.node}.`);

try {
  await (await import('./hand-over.js')).handOver(process.argv.slice(2), fail);
} catch (error) {
  fail(error.message);
}
