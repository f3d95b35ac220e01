// The process's own C library, with which the way to native code is set up. Addresses are numbers: they have 47 bits.

import { ManagedError } from '../types/errors.ts';

export const ffi = (): typeof import('node:ffi') => process.getBuiltinModule('node:ffi');

export const cannotRunNativeCode = (reason: string): ManagedError =>
  new ManagedError('System.PlatformNotSupportedException', `ilmesh cannot run native libraries here: ${reason}.`);

const functions = new Map<string, (...args: bigint[]) => bigint>();
let library: InstanceType<ReturnType<typeof ffi>['DynamicLibrary']> | undefined;

function ownLibrary(): NonNullable<typeof library> {
  library ??= new (ffi().DynamicLibrary)(null);
  return library;
}

export const addressOf = (bytes: Uint8Array): number => Number(ffi().getRawPointer(bytes));

export const symbolAddress = (name: string): number => Number(ownLibrary().getSymbol(name));

/** Calls a function of integers and pointers. Text and buffers are passed by their addresses. */
export function libc(name: string, ...args: (number | string | Uint8Array)[]): number {
  const run = functions.getOrInsertComputed(name, () => {
    const signature = { arguments: new Array<'i64'>(args.length).fill('i64'), return: 'i64' } as const;
    return ownLibrary().getFunction(name, signature) as (...args: bigint[]) => bigint;
  });
  const held = args.map((each) => (typeof each === 'string' ? Buffer.from(`${each}\0`) : each));
  return Number(run(...held.map((each) => BigInt(typeof each === 'number' ? each : addressOf(each)))));
}

const CLOSE_ON_EXEC = 1;

export function memoryFile(name: string): number {
  const descriptor = libc('memfd_create', name, CLOSE_ON_EXEC) | 0;
  if (descriptor < 0) throw cannotRunNativeCode('the system refuses memfd_create');
  return descriptor;
}
