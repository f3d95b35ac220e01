// Stacks of certificates, trust stores, and the building of a chain.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { retain } from './certificates.ts';
import { type EntryTable, entry, integer, type Output, pointer, SUCCESS } from './entries.ts';
import {
  Cell,
  call,
  callback,
  callPointer,
  callText,
  decode,
  itemsOf,
  type Pointer,
  takeLastError,
  withObject,
} from './library.ts';

const VerifyFlags = { checkLeafRevocation: 0x4, checkAllRevocation: 0x8, checkSelfSignature: 0x4000 } as const;
const END_CERTIFICATE_ONLY = 0;
const UNABLE_TO_GET_CRL = 3;

export interface ChainFailure {
  readonly error: number;
  readonly depth: number;
}

let failures: ChainFailure[] = [];

const recordFailure = callback(['i32', 'pointer'], (isValid, context) => {
  if (!isValid)
    failures.push({
      error: call('X509_STORE_CTX_get_error', context),
      depth: call('X509_STORE_CTX_get_error_depth', context),
    });
  return SUCCESS;
});

/** Goes on past each failure, as the library's own callback does. */
export function verifyWholeChain(context: Pointer): { result: number; failures: ChainFailure[] } {
  failures = [];
  call('X509_STORE_CTX_set_verify_cb', context, recordFailure());
  const result = call('X509_verify_cert', context);
  takeLastError();
  return { result, failures };
}

function addAll(stack: Pointer, certificates: readonly Pointer[]): number {
  for (const certificate of certificates) call('OPENSSL_sk_push', stack, retain(certificate));
  return SUCCESS;
}

function empty(stack: Pointer): void {
  for (const certificate of itemsOf(stack)) call('X509_free', certificate);
  call('OPENSSL_sk_zero', stack);
}

/** A user's store has a PKCS #12 file for each certificate. As on .NET, one that cannot be read is left out. */
function addDirectory(stack: Pointer, folder: string): number {
  for (const file of readdirSync(folder, { withFileTypes: true })) {
    if (!file.isFile() || !file.name.endsWith('.pfx')) continue;
    const [key, certificate, others] = [new Cell(), new Cell(), new Cell()];
    withObject(decode('d2i_PKCS12', readFileSync(join(folder, file.name))), 'PKCS12_free', (bundle) =>
      call('PKCS12_parse', bundle, null, key.bytes, certificate.bytes, others.bytes),
    );
    for (const each of [certificate.value, ...itemsOf(others.value)])
      if (each !== 0) call('OPENSSL_sk_push', stack, each);
    call('OPENSSL_sk_free', others.value);
    call('EVP_PKEY_free', key.value);
  }
  return SUCCESS;
}

function start(context: Pointer, store: Pointer, leaf: Pointer, untrusted: Pointer): number {
  const result = call('X509_STORE_CTX_init', context, store, leaf, untrusted);
  if (result === SUCCESS) call('X509_STORE_CTX_set_flags', context, VerifyFlags.checkSelfSignature);
  return result;
}

function restart(context: Pointer): number {
  const [store, leaf, untrusted] = ['store', 'cert', 'untrusted'].map((part) =>
    callPointer(`X509_STORE_CTX_get0_${part}`, context),
  );
  call('X509_STORE_CTX_cleanup', context);
  return start(context, store, leaf, untrusted);
}

const rootsAt = (variable: string, byDefault: string) =>
  entry(['out'], (isDefault: Output) => {
    isDefault.setBytes(Uint8Array.of(Number(process.env[variable] === undefined)));
    return process.env[variable] ?? callText(byDefault);
  });

export const CHAIN_ENTRIES: EntryTable = {
  GetX509RootStorePath: rootsAt('SSL_CERT_DIR', 'X509_get_default_cert_dir'),
  GetX509RootStoreFile: rootsAt('SSL_CERT_FILE', 'X509_get_default_cert_file'),

  NewX509Stack: pointer('OPENSSL_sk_new_null'),
  PushX509StackField: (stack: Pointer, certificate: Pointer) => call('OPENSSL_sk_push', stack, certificate) > 0,
  GetX509StackFieldCount: integer('OPENSSL_sk_num'),
  GetX509StackField: pointer('OPENSSL_sk_value'),
  GetX509NameStackFieldCount: integer('OPENSSL_sk_num'),
  GetX509NameStackField: pointer('OPENSSL_sk_value'),
  X509StackAddMultiple: (stack: Pointer, source: Pointer) => addAll(stack, itemsOf(source)),
  X509StackAddDirectoryStore: entry(['number', 'text'], addDirectory),
  RecursiveFreeX509Stack: integer('OSSL_STACK_OF_X509_free'),

  X509ChainNew: (...trusted: Pointer[]) => {
    const store = callPointer('X509_STORE_new');
    for (const certificate of trusted.flatMap(itemsOf)) call('X509_STORE_add_cert', store, certificate);
    return store;
  },
  X509StoreDestroy: integer('X509_STORE_free'),
  X509StoreAddCrl: integer('X509_STORE_add_crl'),
  X509StoreSetRevocationFlag: (store: Pointer, scope: number) =>
    call(
      'X509_STORE_set_flags',
      store,
      VerifyFlags.checkLeafRevocation | (scope === END_CERTIFICATE_ONLY ? 0 : VerifyFlags.checkAllRevocation),
    ),
  X509StoreSetVerifyTime: (
    store: Pointer,
    year: number,
    month: number,
    day: number,
    hour: number,
    minute: number,
    second: number,
  ) => {
    const time = new Date(year, month - 1, day, hour, minute, second).getTime() / 1000;
    call('X509_VERIFY_PARAM_set_time', callPointer('X509_STORE_get0_param', store), time);
    return SUCCESS;
  },

  X509StoreCtxCreate: pointer('X509_STORE_CTX_new'),
  X509StoreCtxDestroy: integer('X509_STORE_CTX_free'),
  X509StoreCtxInit: start,
  X509StoreCtxReset: restart,
  X509VerifyCert: integer('X509_verify_cert'),
  X509StoreCtxRebuildChain: (context: Pointer) =>
    restart(context) === SUCCESS ? call('X509_verify_cert', context) : -1,
  X509StoreCtxGetError: integer('X509_STORE_CTX_get_error'),
  X509StoreCtxGetErrorDepth: integer('X509_STORE_CTX_get_error_depth'),
  X509VerifyCertErrorString: (error: number) => callText('X509_verify_cert_error_string', error),
  X509StoreCtxGetChain: pointer('X509_STORE_CTX_get1_chain'),
  X509StoreCtxGetCurrentCert: (context: Pointer) => retain(callPointer('X509_STORE_CTX_get_current_cert', context)),
  X509StoreCtxGetSharedUntrusted: pointer('X509_STORE_CTX_get0_untrusted'),
  // Later passes must find the same chain, so only its issuers stay as candidates.
  X509StoreCtxCommitToChain: (context: Pointer) => {
    const untrusted = callPointer('X509_STORE_CTX_get0_untrusted', context);
    empty(untrusted);
    return addAll(untrusted, itemsOf(callPointer('X509_STORE_CTX_get0_chain', context)).slice(1));
  },
  // No OCSP response is ever asked for in a handshake, or cached.
  X509ChainHasStapledOcsp: () => false,
  X509ChainGetCachedOcspStatus: () => UNABLE_TO_GET_CRL,
};
