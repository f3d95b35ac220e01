// Keys, certificates and TLS connections refer to one another inside OpenSSL, so all of them live on the origin.

import { ManagedError } from '../../../types/errors.ts';
import { BASIC_ENTRIES } from './basics.ts';
import { CERTIFICATE_ENTRIES } from './certificates.ts';
import { CHAIN_ENTRIES, verifyWholeChain } from './chains.ts';
import { CURVE_ENTRIES } from './curves.ts';
import { type Entry, entry, Output, type Result } from './entries.ts';
import { KEY_ENTRIES } from './keys.ts';
import { takeLastError } from './library.ts';
import { NAME_ENTRIES } from './names.ts';
import { TLS_ENTRIES } from './tls.ts';

export const OPENSSL_ENTRIES: ReadonlyMap<string, Entry> = new Map(
  [BASIC_ENTRIES, KEY_ENTRIES, CURVE_ENTRIES, CERTIFICATE_ENTRIES, NAME_ENTRIES, CHAIN_ENTRIES, TLS_ENTRIES]
    .flatMap((table) => Object.entries(table))
    .map(([name, each]) => [name, typeof each === 'function' ? entry([], each) : each]),
);

export type Reply =
  | { readonly result: Result; readonly outputs: readonly Output['value'][]; readonly error: number }
  | { readonly exceptionType: string; readonly message: string };

/** The origin may be serving another node, so even a failure of the host's must go back as an answer. */
function failed(error: unknown): Reply {
  const exceptionType =
    error instanceof ManagedError ? error.exceptionType : 'System.Security.Cryptography.CryptographicException';
  return { exceptionType, message: (error as Error).message };
}

/** An `Output` arrives as its capacity. */
function callOpenSsl(name: string, values: readonly unknown[]): Reply | Promise<Reply> {
  const { parameters, run } = OPENSSL_ENTRIES.get(name) as Entry;
  const args = values.map((value, index) =>
    parameters[index] === 'buffer' || parameters[index] === 'out' ? new Output(value as number) : value,
  );
  const reply = (result: Result): Reply => ({
    result,
    outputs: args.filter((each) => each instanceof Output).map(({ value }) => value),
    error: takeLastError(),
  });
  try {
    takeLastError();
    const result = run(...(args as never[]));
    return result instanceof Promise ? result.then(reply, failed) : reply(result);
  } catch (error) {
    return failed(error);
  }
}

export const OPENSSL_SERVICES = { callOpenSsl, verifyWholeChain };
