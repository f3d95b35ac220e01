// The system's C library, for tuning that changes nothing but speed.

type Signatures = Parameters<typeof import('node:ffi').dlopen>[1];

/** Runs `use` if the library is glibc, and has the functions. Another library has its own ways. */
export function withLibc<const Wanted extends NonNullable<Signatures>, Result>(
  signatures: Wanted,
  use: (functions: Record<keyof Wanted, (...args: (number | bigint)[]) => never>) => Result,
): Result | undefined {
  try {
    return use(process.getBuiltinModule('node:ffi').dlopen('libc.so.6', signatures).functions as never);
  } catch {
    return undefined;
  }
}
