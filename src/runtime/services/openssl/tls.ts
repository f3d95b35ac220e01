// TLS. The library moves the records between its stream and two memory BIOs, and judges the peer's certificate itself.

import { type EntryTable, entry, integer, type Output, pointer, SUCCESS } from './entries.ts';
import { bytesAt, Cell, call, callback, callPointer, callText, type Pointer } from './library.ts';

const Control = {
  addContextChainCertificate: 14,
  setCacheMode: 44,
  setHostName: 55,
  addChainCertificate: 89,
  setMinimumVersion: 123,
} as const;
const Option = { noTicket: 1 << 14, noCompression: 1 << 17 } as const;
const Version = { lowest: 0, tls12: 0x303, tls13: 0x304 } as const;
const Extension = { accepted: 0, refused: 2 } as const;
const VERIFY_PEER = 1;
const NEGOTIATED = 1;
const REQUIRE_ENCRYPTION = 0;

/** For SSL 3 to TLS 1.3: its bits in `SslProtocols`, and the option that turns it off. */
const PROTOCOLS = [
  [0x30, 1 << 25],
  [0xc0, 1 << 26],
  [0x300, 1 << 28],
  [0xc00, 1 << 27],
  [0x3000, 1 << 29],
] as const;

/** By a server's connection: its application protocols in their wire form, best first. */
const serverProtocols = new Map<Pointer, Buffer>();

const selectProtocol = callback(
  ['pointer', 'pointer', 'pointer', 'pointer', 'i32', 'pointer'],
  (connection, chosen, chosenLength, offered, offeredLength) => {
    const own = serverProtocols.get(connection) ?? Buffer.alloc(0);
    const outcome = call('SSL_select_next_proto', chosen, chosenLength, own, own.length, offered, offeredLength);
    return outcome === NEGOTIATED ? Extension.accepted : Extension.refused;
  },
);
const acceptAnyCertificate = callback(['i32', 'pointer'], () => SUCCESS);
/** The handshake pauses, so that the program can choose a certificate. */
const askForCertificate = callback(['pointer', 'pointer'], () => -1);

function createContext(method: Pointer): Pointer {
  const context = callPointer('SSL_CTX_new', method);
  if (context === 0) return 0;
  call('SSL_CTX_set_options', context, Option.noCompression);
  call('SSL_CTX_ctrl', context, Control.setMinimumVersion, Version.tls12, null);
  return context;
}

function setProtocols(context: Pointer, allowed: number): undefined {
  if (allowed === 0) return;
  call('SSL_CTX_ctrl', context, Control.setMinimumVersion, Version.lowest, null);
  for (const [bits, option] of PROTOCOLS) if ((allowed & bits) !== bits) call('SSL_CTX_set_options', context, option);
}

/** Gives the library the reason of a failure at once, before another thread's call can change it. */
function withReason(connection: Pointer, reason: Output, result: number): number {
  reason.setInt(result > 0 ? 0 : call('SSL_get_error', connection, result));
  return result;
}

const requirePeerCertificate = (connection: Pointer): number =>
  call('SSL_set_verify', connection, VERIFY_PEER, acceptAnyCertificate());

/** It is how a server asks for the client's certificate after the handshake. */
function renegotiate(connection: Pointer, reason: Output): number {
  requirePeerCertificate(connection);
  const isTls13 = call('SSL_version', connection) === Version.tls13;
  return withReason(
    connection,
    reason,
    call(isTls13 ? 'SSL_verify_client_post_handshake' : 'SSL_renegotiate', connection),
  );
}

const finishedMessage = (name: string) =>
  entry(['number', 'buffer'], (connection: Pointer, output: Output) =>
    output.fill((room) => call(name, connection, room, room.length)),
  );

export const TLS_ENTRIES: EntryTable = {
  Tls13Supported: () => true,
  SslV2_3Method: pointer('TLS_method'),
  SslCtxCreate: createContext,
  SslCtxDestroy: integer('SSL_CTX_free'),
  SslCtxSetProtocolOptions: setProtocols,
  SslCtxSetEncryptionPolicy: (context: Pointer, policy: number) => {
    if (policy !== REQUIRE_ENCRYPTION) call('SSL_CTX_set_security_level', context, 0);
    return SUCCESS;
  },
  SslCtxSetCiphers: entry(
    ['number', 'text', 'text'],
    (context: Pointer, older: string | null, suites: string | null) =>
      (!older || call('SSL_CTX_set_cipher_list', context, older)) &&
      (suites === null || call('SSL_CTX_set_ciphersuites', context, suites)),
  ),
  SslCtxSetQuietShutdown: (context: Pointer) => call('SSL_CTX_set_quiet_shutdown', context, 1),
  // Sessions are never resumed, so the library only ever turns the cache off.
  SslCtxSetCaching: (context: Pointer) => {
    call('SSL_CTX_ctrl', context, Control.setCacheMode, 0, null);
    call('SSL_CTX_set_options', context, Option.noTicket);
    return call('SSL_CTX_set_num_tickets', context, 0);
  },
  SslCtxSetAlpnSelectCb: (context: Pointer) => call('SSL_CTX_set_alpn_select_cb', context, selectProtocol(), null),
  SslCtxUseCertificate: integer('SSL_CTX_use_certificate'),
  SslCtxUsePrivateKey: integer('SSL_CTX_use_PrivateKey'),
  SslCtxCheckPrivateKey: integer('SSL_CTX_check_private_key'),
  SslCtxAddExtraChainCert: (context: Pointer, certificate: Pointer) =>
    call('SSL_CTX_ctrl', context, Control.addContextChainCertificate, 0, certificate),

  SslCreate: pointer('SSL_new'),
  SslDestroy: (connection: Pointer) => {
    serverProtocols.delete(connection);
    return call('SSL_free', connection);
  },
  SslSetBio: integer('SSL_set_bio'),
  SslSetConnectState: integer('SSL_set_connect_state'),
  SslSetAcceptState: integer('SSL_set_accept_state'),
  SslSetQuietShutdown: integer('SSL_set_quiet_shutdown'),
  SslSetTlsExtHostName: entry(['number', 'text'], (connection: Pointer, host: string) =>
    call('SSL_ctrl', connection, Control.setHostName, 0, host),
  ),
  SslSetAlpnProtos: entry(['number', 'bytes'], (connection: Pointer, protocols: Buffer) => {
    if (!call('SSL_is_server', connection)) return call('SSL_set_alpn_protos', connection, protocols, protocols.length);
    serverProtocols.set(connection, Buffer.from(protocols));
    return 0;
  }),
  SslSetVerifyPeer: requirePeerCertificate,
  SslSetClientCertCallback: (connection: Pointer, isSet: number) =>
    call('SSL_set_cert_cb', connection, isSet ? askForCertificate() : null, null),
  SslSetPostHandshakeAuth: integer('SSL_set_post_handshake_auth'),
  SslUseCertificate: integer('SSL_use_certificate'),
  SslUsePrivateKey: integer('SSL_use_PrivateKey'),
  SslAddExtraChainCert: (connection: Pointer, certificate: Pointer) =>
    call('SSL_ctrl', connection, Control.addChainCertificate, 0, certificate),

  SslDoHandshake: entry(['number', 'out'], (connection: Pointer, reason: Output) =>
    withReason(connection, reason, call('SSL_do_handshake', connection)),
  ),
  SslWrite: entry(['number', 'bytes', 'out'], (connection: Pointer, bytes: Buffer, reason: Output) =>
    withReason(connection, reason, call('SSL_write', connection, bytes, bytes.length)),
  ),
  SslRead: entry(['number', 'buffer', 'out'], (connection: Pointer, output: Output, reason: Output) =>
    withReason(
      connection,
      reason,
      output.fill((room) => call('SSL_read', connection, room, room.length)),
    ),
  ),
  SslRenegotiate: entry(['number', 'out'], renegotiate),
  IsSslRenegotiatePending: (connection: Pointer) => {
    // It lets OpenSSL handle the records that it has been given.
    call('SSL_peek', connection, null, 0);
    return call('SSL_renegotiate_pending', connection) !== 0;
  },
  SslShutdown: integer('SSL_shutdown'),
  SslGetError: integer('SSL_get_error'),

  IsSslStateOK: integer('SSL_is_init_finished'),
  SslSessionReused: integer('SSL_session_reused'),
  SslGetVersion: (connection: Pointer) => callText('SSL_get_version', connection),
  SslGetCertificate: pointer('SSL_get_certificate'),
  SslGetPeerCertificate: pointer('SSL_get1_peer_certificate'),
  SslGetPeerCertChain: pointer('SSL_get_peer_cert_chain'),
  SslGetClientCAList: pointer('SSL_get_client_CA_list'),
  SslGetFinished: finishedMessage('SSL_get_finished'),
  SslGetPeerFinished: finishedMessage('SSL_get_peer_finished'),
  SslGet0AlpnSelected: entry(['number', 'out', 'out'], (connection: Pointer, protocol: Output, length: Output) => {
    const [start, size] = [new Cell(), new Cell()];
    call('SSL_get0_alpn_selected', connection, start.bytes, size.bytes);
    protocol.value = bytesAt(start.value, size.value).toString();
    length.setInt(size.value);
    return undefined;
  }),
  SslGetCurrentCipherId: entry(['number', 'out'], (connection: Pointer, id: Output) => {
    const cipher = callPointer('SSL_get_current_cipher', connection);
    id.setInt(cipher && call('SSL_CIPHER_get_protocol_id', cipher) & 0xffff);
    return cipher !== 0;
  }),
  GetOpenSslCipherSuiteName: entry(['number', 'number', 'out'], (connection: Pointer, id: number, isOlder: Output) => {
    const cipher = callPointer('SSL_CIPHER_find', connection, Uint8Array.of(id >> 8, id));
    isOlder.setInt(Number(cipher !== 0 && callText('SSL_CIPHER_get_version', cipher) !== 'TLSv1.3'));
    return cipher === 0 ? undefined : callText('SSL_CIPHER_get_name', cipher);
  }),
};
