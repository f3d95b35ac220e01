// Joins the user's streams to a child process's.

import { Readable, Stream, type Writable } from 'node:stream';
import type { LoadOptions } from './index.js';

export function checkStreams({ stdin, stdout, stderr }: LoadOptions): void {
  const isInput = typeof stdin === 'string' || stdin instanceof Uint8Array || Symbol.asyncIterator in Object(stdin);
  if (stdin !== undefined && !isInput)
    throw new TypeError('ilmesh: the option stdin must be text, bytes or a readable stream.');
  for (const [name, output] of Object.entries({ stdout, stderr })) {
    if (output !== undefined && typeof output?.write !== 'function')
      throw new TypeError(`ilmesh: the option ${name} must be a writable stream.`);
  }
}

/** Returns a function that lets go of the input, and leaves a stream of the user's open. */
export function feed(
  input: NonNullable<LoadOptions['stdin']>,
  pipe: Writable,
  onError: (error: Error) => void,
): () => void {
  // A program need not read its input.
  pipe.on('error', () => {});
  const source = input instanceof Readable ? input : Readable.from(input instanceof Uint8Array ? [input] : input);
  source.once('error', onError).pipe(pipe);
  return () => {
    source.off('error', onError).unpipe(pipe);
    if (source !== input) source.destroy();
  };
}

/** If the user's stream closes, the program finds its output closed, as in a shell's pipeline. */
export function drain(
  pipe: Readable,
  output: NonNullable<LoadOptions['stdout']>,
  onError: (error: Error) => void,
): void {
  if (!(output instanceof Stream)) {
    pipe.on('data', (chunk) => {
      try {
        output.write(chunk);
      } catch (error) {
        onError(error as Error);
      }
    });
    return;
  }
  const stream = output as unknown as Writable;
  const close = (): void => void pipe.destroy();
  if (stream.destroyed) close();
  stream.once('close', close).once('error', onError);
  pipe.once('close', () => pipe.unpipe(stream.off('close', close).off('error', onError)));
  pipe.pipe(stream, { end: false });
}
