#!/usr/bin/env node
// The command. It hands over to the engine, and ends as that does. This file must run on any Node.js 20.

const CANNOT_RUN = 125;
const SIGNAL_BASE = 128;
const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };

function fail(message) {
  console.error(`ilmesh: ${message}`);
  process.exit(CANNOT_RUN);
}

if (!process.getBuiltinModule) fail(`Node.js 20.19 or later is needed, and this is ${process.versions.node}.`);

try {
  const { launchEngine } = await import('./launch.js');
  const child = launchEngine(['cli', ...process.argv.slice(2)], { stdio: ['inherit', 'inherit', 'inherit', 'pipe'] });
  for (const signal of Object.keys(SIGNALS)) process.on(signal, () => child.kill(signal));
  child.on('error', (error) => fail(`cannot start ${child.spawnfile}: ${error.message}`));
  child.on('exit', (code, signal) => {
    if (signal in SIGNALS) process.exit(SIGNAL_BASE + SIGNALS[signal]);
    if (signal)
      fail(`${process.argv[2] === 'run' ? 'node 0' : 'the engine'} (pid ${child.pid}) was killed by ${signal}`);
    process.exit(code);
  });
} catch (error) {
  fail(error.message);
}
