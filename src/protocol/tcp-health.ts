import type { Socket } from 'node:net';
import { libcFunctions } from '../runtime/libc.ts';

const TCP_INFO = { level: 6, option: 11, size: 60, unacknowledged: 24, sinceAcknowledgedMs: 56 } as const;
const SIGNATURES = { getsockopt: { arguments: ['i32', 'i32', 'i32', 'buffer', 'buffer'], return: 'i32' } } as const;
const RECENT_MS = 2000;

let libc: ReturnType<typeof libcFunctions<typeof SIGNATURES>>;

/** Whether the other end's system takes what is sent to it, whatever its process does. False where that is not known. */
export function isAcknowledging(socket: Socket): boolean {
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
  const info = Buffer.alloc(TCP_INFO.size);
  libc ??= libcFunctions(SIGNATURES);
  if (libc?.getsockopt(descriptor, TCP_INFO.level, TCP_INFO.option, info, Uint32Array.of(info.length)) !== 0)
    return false;
  return (
    info.readUInt32LE(TCP_INFO.unacknowledged) === 0 || info.readUInt32LE(TCP_INFO.sinceAcknowledgedMs) < RECENT_MS
  );
}
