// Writes everything before it returns, since the process may exit at once.

import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';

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

/** Names come from programs and from other hosts, so anything that a terminal would act on is escaped. */
export const printable = (text: string): string =>
  text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);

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
