// The system's C library, for tuning that changes nothing but speed.

import type { DynamicLibraryResult, FunctionDefinitions } from 'node:ffi';

/** Undefined unless the library is glibc, and has them all. Another library has its own ways. */
export function libcFunctions<const Wanted extends FunctionDefinitions>(
  signatures: Wanted,
): DynamicLibraryResult<Wanted>['functions'] | undefined {
  try {
    return process.getBuiltinModule('node:ffi').dlopen('libc.so.6', signatures).functions;
  } catch {
    return undefined;
  }
}
