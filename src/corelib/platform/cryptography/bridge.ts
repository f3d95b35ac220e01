// Carries the library's calls about keys, certificates and TLS to the origin's OpenSSL.

import { il } from '../../../ir/assembler.ts';
import { ORIGIN } from '../../../runtime/cluster.ts';
import { code } from '../../../runtime/implementations.ts';
import type { ChainFailure } from '../../../runtime/services/openssl/chains.ts';
import type { Entry, Result } from '../../../runtime/services/openssl/entries.ts';
import { OPENSSL_ENTRIES } from '../../../runtime/services/openssl/services.ts';
import { call, type Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import { ManagedError } from '../../../types/errors.ts';
import { methodNamed } from '../../../types/lookup.ts';
import type { Method } from '../../../types/members.ts';
import { Form } from '../../../types/object-layout.ts';
import { always, type MemberTable, type NativeTable } from '../../members.ts';
import { allocateUtf8, writeInt64 } from '../buffers.ts';
import { recordError } from './errors.ts';

const NULL_BUFFER = -1;

/** OpenSSL's constant strings, of which there are few. */
const constantTexts = new WeakMap<Vm, Map<string, number>>();

const constantText = (vm: Vm, text: string): number =>
  constantTexts.getOrInsertComputed(vm, () => new Map()).getOrInsertComputed(text, () => allocateUtf8(vm, text));

/** The text may be in an array of another node's, as a cipher list is. */
function* readText(vm: Vm, address: number): Steps<string | null> {
  const array = address && vm.heap.objectAt(address);
  if (array !== 0) yield* vm.openObject(array, Form.unreadable);
  return address === 0 ? null : vm.memory.utf8(address);
}

function* forward(vm: Vm, name: string, ...args: number[]): Steps<Result> {
  const values: unknown[] = [];
  const outputs: number[] = [];
  for (const parameter of (OPENSSL_ENTRIES.get(name) as Entry).parameters) {
    const value = args.shift() as number;
    const size = parameter === 'bytes' || parameter === 'buffer' ? (args.shift() as number) : 0;
    if (parameter === 'number') values.push(value);
    else if (parameter === 'text') values.push(yield* readText(vm, value));
    else if (parameter === 'bytes') values.push(yield* vm.readBytes(value, size));
    else {
      outputs.push(value);
      values.push(value === 0 ? NULL_BUFFER : size);
    }
  }
  const reply = yield* vm.services.ask(ORIGIN, 'callOpenSsl', name, [...values, ...args]);
  if ('exceptionType' in reply) throw new ManagedError(reply.exceptionType, reply.message);
  recordError(vm, reply.error);
  for (const [index, value] of reply.outputs.entries()) {
    if (typeof value === 'string') yield* writeInt64(vm, outputs[index], constantText(vm, value));
    else if (value) yield* vm.writeBytes(outputs[index], value);
  }
  return typeof reply.result === 'string' ? constantText(vm, reply.result) : reply.result;
}

// OpenSSL cannot call managed code. So a chain is verified whole, and then its failures are shown to the callback.

interface Verification {
  readonly callback: Method;
  readonly data: number;
  failure?: ChainFailure;
}

/** By `X509_STORE_CTX`. */
const verifications = new Map<number, Verification>();

function* verifyChain(vm: Vm, context: number): Steps<Result> {
  const verification = verifications.get(context);
  if (!verification) return yield* forward(vm, 'X509VerifyCert', context);
  try {
    const { result, failures } = yield* vm.services.ask(ORIGIN, 'verifyWholeChain', context);
    for (const failure of failures) {
      verification.failure = failure;
      const verdict = yield* call(verification.callback, 0, context);
      if (verdict <= 0) return verdict;
    }
    return result;
  } finally {
    verifications.delete(context);
  }
}

export const BRIDGED_NATIVES: NativeTable = {
  ...Object.fromEntries(
    OPENSSL_ENTRIES.keys().map((name) => [
      `CryptoNative_${name}`,
      (vm: Vm, ...args: number[]) => forward(vm, name, ...args),
    ]),
  ),
  CryptoNative_X509StoreCtxSetVerifyCallback: (vm, context: number, slot: number, data: number) => {
    verifications.set(context, { callback: vm.compiler.table.methodAt(slot) as Method, data });
    return true;
  },
  CryptoNative_X509StoreCtxGetAppData: (_, context: number) => verifications.get(context)?.data,
  CryptoNative_X509VerifyCert: verifyChain,
  CryptoNative_X509StoreCtxGetError: (vm, context: number) =>
    verifications.get(context)?.failure?.error ?? forward(vm, 'X509StoreCtxGetError', context),
  CryptoNative_X509StoreCtxGetErrorDepth: (vm, context: number) =>
    verifications.get(context)?.failure?.depth ?? forward(vm, 'X509StoreCtxGetErrorDepth', context),
  CryptoNative_EnsureLibSslInitialized: () => 0,
  // It only clears what the member below never sets.
  CryptoNative_SslSetData: () => true,
  // The library reports post-quantum algorithms as not supported.
  CryptoNative_EvpKemAvailable: () => false,
  CryptoNative_IsSignatureAlgorithmAvailable: () => false,
};

export const TLS_MEMBERS: MemberTable = {
  // The session cache is made of callbacks and GC handles.
  'System.Net.Security.SslStream': { 'get_DisableTlsResume()': always(true) },
  'Interop+Ssl': {
    // A server passes a GC handle of its application protocols, for a callback. OpenSSL gets the list itself.
    'SslSetData(SafeSslHandle, IntPtr)': code(({ owner }) => {
      const handle = owner.system.core('System.Runtime.InteropServices.GCHandle');
      return il`
        .local ${handle}
        ldarg 1  call ${methodNamed(handle, 'FromIntPtr')}  stloc 0
        ldarg 0  ldloca 0  call ${methodNamed(handle, 'get_Target')}
        call ${methodNamed(owner, 'SslSetAlpnProtos(SafeSslHandle, List`1)')}  ret`;
    }),
  },
};
