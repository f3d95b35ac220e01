// Calls the OpenSSL that is inside Node, which exports it for add-ons. `node:crypto` and `node:tls` wrap too little of
// it: they cannot sign a ready hash, build a chain step by step, or drive a handshake through memory.

import type * as Ffi from 'node:ffi';
import { ManagedError } from '../../../types/errors.ts';

/** An address in the host process. It has at most 48 bits. */
export type Pointer = number;
export type Argument = number | bigint | string | Uint8Array | null;

const POINTER_SIZE = 8;

let ffi: typeof Ffi;
let library: Ffi.DynamicLibrary | undefined;
const functions = new Map<string, (...args: unknown[]) => bigint>();

function open(): Ffi.DynamicLibrary {
  ffi ??= process.getBuiltinModule('node:ffi');
  library ??= new ffi.DynamicLibrary(null);
  return library;
}

/** No function here is variadic or takes a float, so every argument can go as a machine word. */
function find(name: string, arity: number): (...args: unknown[]) => bigint {
  try {
    return open().getFunction(name, { arguments: new Array(arity).fill('pointer'), return: 'i64' }) as never;
  } catch (error) {
    throw new ManagedError(
      'System.PlatformNotSupportedException',
      `ilmesh needs OpenSSL's ${name}, which this build of Node.js does not export: ${(error as Error).message}`,
    );
  }
}

const wordOf = (value: Argument): unknown => (typeof value === 'number' ? BigInt.asUintN(64, BigInt(value)) : value);

export const callLong = (name: string, ...args: Argument[]): bigint =>
  functions.getOrInsertComputed(name, () => find(name, args.length))(...args.map(wordOf));

/** For a function that returns an `int`, or nothing. */
export const call = (name: string, ...args: Argument[]): number => Number(BigInt.asIntN(32, callLong(name, ...args)));

export const callPointer = (name: string, ...args: Argument[]): Pointer => Number(callLong(name, ...args));

export const textAt = (pointer: Pointer): string | undefined => ffi.toString(BigInt(pointer)) ?? undefined;

export const callText = (name: string, ...args: Argument[]): string | undefined => textAt(callPointer(name, ...args));

export const bytesAt = (pointer: Pointer, size: number): Buffer =>
  size > 0 ? ffi.toBuffer(BigInt(pointer), size, true) : Buffer.alloc(0);

/** What a function's `T**` or `size_t*` points to. */
export class Cell {
  readonly bytes = Buffer.alloc(POINTER_SIZE);

  constructor(value: number | bigint = 0) {
    this.bytes.writeBigInt64LE(BigInt(value));
  }

  get value(): number {
    return Number(this.bytes.readBigInt64LE());
  }
}

/** A C function that returns an `int`. It is made at its first use, and lives as long as the process. */
export function callback(parameters: readonly ('i32' | 'pointer')[], run: (...args: number[]) => number): () => bigint {
  let pointer: bigint | undefined;
  const signature = { arguments: parameters, return: 'i32' } as const;
  return () => (pointer ??= open().registerCallback(signature, (...args) => run(...args.map(Number))));
}

/** Runs `use`, and then frees the object with the function of that name. */
export function withObject<Result>(object: Pointer, free: string, use: (object: Pointer) => Result): Result {
  try {
    return use(object);
  } finally {
    call(free, object);
  }
}

/** Calls a `d2i_` function. */
export function decode(name: string, der: Buffer): Pointer {
  open();
  return der.length === 0 ? 0 : callPointer(name, null, new Cell(ffi.getRawPointer(der)).bytes, der.length);
}

/** Calls an `i2d_` function. It gives no bytes if that fails. */
export function encode(name: string, object: Pointer): Buffer {
  const der = Buffer.alloc(Math.max(0, call(name, object, null)));
  if (der.length > 0) call(name, object, new Cell(ffi.getRawPointer(der)).bytes);
  return der;
}

/** The items of a `STACK_OF`, which may be null. */
export const itemsOf = (stack: Pointer): Pointer[] =>
  Array.from({ length: Math.max(0, call('OPENSSL_sk_num', stack)) }, (_, index) =>
    callPointer('OPENSSL_sk_value', stack, index),
  );

/** The queue belongs to the process's thread, which all managed threads and Node itself share. */
export function takeLastError(): number {
  const error = callPointer('ERR_peek_last_error');
  call('ERR_clear_error');
  return error;
}
