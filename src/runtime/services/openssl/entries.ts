// The form of the functions that stand for `libSystem.Security.Cryptography.Native.OpenSsl` on the origin.

import { call, callPointer, encode, type Pointer } from './library.ts';

/**
 * How an argument of the P/Invoke reaches the function.
 * - `number`: an integer or a handle, which is OpenSSL's own pointer.
 * - `text`: zero-terminated UTF-8, as a string or null.
 * - `bytes`: a pointer and a length, as one `Buffer`.
 * - `buffer`: a pointer and a capacity, as one `Output`.
 * - `out`: a pointer to memory of the right size, as an `Output`.
 */
export type Parameter = 'number' | 'text' | 'bytes' | 'buffer' | 'out';

/** A string is returned to the library as a pointer to a lasting copy. */
export type Result = number | bigint | boolean | string | undefined;

export interface Entry {
  /** Numbers follow these, as many as the P/Invoke has. */
  readonly parameters: readonly Parameter[];
  readonly run: (...args: never[]) => Result | Promise<Result>;
}

/** By entry point, less `CryptoNative_`. A plain function takes only numbers. */
export type EntryTable = Readonly<Record<string, Entry | Entry['run']>>;

/** What goes back to the caller's memory. A string goes as a pointer, like a result. */
export class Output {
  /** -1 for a null pointer. */
  readonly capacity: number;
  value: Uint8Array | string | undefined;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  /** Returns their length. */
  setBytes(bytes: Uint8Array): number {
    this.value = bytes;
    return bytes.length;
  }

  setInt(value: number): void {
    this.value = new Uint8Array(Int32Array.of(value).buffer);
  }

  setPointer(value: Pointer): void {
    this.value = new Uint8Array(BigInt64Array.of(BigInt(value)).buffer);
  }

  /** `fill` gets room for `capacity` bytes, and returns how many it wrote, or a failure that is at most 0. */
  fill(fill: (room: Buffer) => number): number {
    const room = Buffer.alloc(Math.max(0, this.capacity));
    const count = fill(room);
    if (count > 0) this.value = room.subarray(0, count);
    return count;
  }
}

export const SUCCESS = 1;
export const FAILURE = 0;

export const entry = (parameters: readonly Parameter[], run: Entry['run']): Entry => ({ parameters, run });

/** An entry that is one function of OpenSSL's, with the same arguments. It returns an `int` or nothing. */
export const integer =
  (name: string): Entry['run'] =>
  (...args: number[]) =>
    call(name, ...args);

/** The same for one that returns a pointer. */
export const pointer =
  (name: string): Entry['run'] =>
  (...args: number[]) =>
    callPointer(name, ...args);

/** The library first asks with a null buffer, and is told the size as a negative number. */
export const sizedByAsking = (read: (object: Pointer) => Uint8Array): Entry =>
  entry(['number', 'buffer'], (object: Pointer, output: Output) => {
    const bytes = read(object);
    if (bytes.length > output.capacity) return -bytes.length;
    output.setBytes(bytes);
    return SUCCESS;
  });

/** The pair of entries that measure and write an object's DER, by an `i2d_` function. */
export const encoder = (size: string, write: string, name: string): EntryTable => ({
  [size]: (object: Pointer) => call(name, object, null),
  [write]: entry(['number', 'out'], (object: Pointer, output: Output) => output.setBytes(encode(name, object))),
});
