import { execFileSync, spawn } from 'node:child_process';
import { openSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Log } from '../../src/runtime/process/log.ts';
import { test } from '../support/scratch.js';

test('a log never waits for a full pipe, keeps its order, and says what it left out', async ({
  expect,
  scratch,
  onTestFinished,
}) => {
  const path = join(scratch, 'pipe');
  execFileSync('mkfifo', [path]);
  const log = new Log(openSync(path, 'r+'), () => expect.unreachable());
  const lineOf = (number) => `${number} ${'x'.repeat(10_000)}`;
  for (let number = 0; number < 500; number++) log.write(`${lineOf(number)}\n`);

  const reader = spawn('cat', [path]);
  onTestFinished(() => reader.kill());
  const lines = [];
  for await (const line of createInterface({ input: reader.stdout })) {
    if (lines.push(line) && line.startsWith('ilmesh')) break;
  }
  const note = lines.pop();
  expect(lines.every((line, number) => line === lineOf(number))).toBe(true);
  expect(note).toBe(`ilmesh: ${500 - lines.length} lines were left out while this stream was not read`);
});
