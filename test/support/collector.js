import { Writable } from 'node:stream';

/** A stream whose `text` is what has been written to it. */
export function collector() {
  const chunks = [];
  const stream = new Writable({
    write(chunk, _encoding, done) {
      chunks.push(chunk);
      done();
    },
  });
  return Object.defineProperty(stream, 'text', { get: () => Buffer.concat(chunks).toString() });
}
