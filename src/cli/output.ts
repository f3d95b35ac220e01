// Writes everything before it returns, since the process may exit at once.

import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { printable } from '../protocol/printable.ts';

function write(descriptor: number, text: string): void {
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

export const printLine = (text: string): void => write(1, `${text}\n`);
export const printError = (text: string): void => write(2, `${text}\n`);

/** One line for each event of a head or an agent. */
export const logEvent = (text: string): void => printError(`${new Date().toISOString()} ${printable(text)}`);

const CLEAR_LINE = '\r\x1b[K';
let progress = '';

/** On a terminal, each text takes the place of the last. An empty one leaves no trace. */
export function showProgress(text: string): void {
  if (text === progress || !isatty(2)) return;
  progress = text;
  write(2, text === '' ? CLEAR_LINE : `${CLEAR_LINE}ilmesh: ${text}`);
}
