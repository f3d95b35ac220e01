// Writes whole lines before it returns, since the process may exit at once.

import { writeSync } from 'node:fs';

function writeLine(descriptor: number, text: string): void {
  const bytes = Buffer.from(`${text}\n`);
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      // A full pipe will drain. Anything else means that nobody is reading.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
    }
  }
}

export const printLine = (text: string): void => writeLine(1, text);
export const printError = (text: string): void => writeLine(2, text);
