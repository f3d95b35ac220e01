// What the command itself prints. Results and errors are written before the call returns, since the process may exit
// at once. Logs and progress never wait, since a paused terminal or a full pipe must not stop a head or a node.

import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { printable } from '../protocol/printable.ts';
import { Log } from '../runtime/process/log.ts';

function write(descriptor: number, text: string | Uint8Array): void {
  const bytes = Buffer.from(text);
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      // A full pipe will drain. Anything else means that nobody is reading.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
    }
  }
}

const log = new Log(2, (bytes) => write(2, bytes));

export const printLine = (text: string): void => write(1, `${text}\n`);

export function printError(text: string): void {
  log.flush();
  write(2, `${text}\n`);
}

export const printWarning = (text: string): void => log.write(`ilmesh: ${printable(text)}\n`);

/** One line for each event of a head or an agent. */
export const logEvent = (text: string): void => log.write(`${new Date().toISOString()} ${printable(text)}\n`);

const CLEAR_LINE = '\r\x1b[K';
let progress = '';

/** On a terminal, each text takes the place of the last. An empty one leaves no trace. */
export function showProgress(text: string): void {
  if (text === progress || !isatty(2)) return;
  progress = text;
  log.write(text === '' ? CLEAR_LINE : `${CLEAR_LINE}ilmesh: ${text}`);
}
