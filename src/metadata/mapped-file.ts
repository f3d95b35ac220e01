// Maps a file into memory. A run uses a small part of the framework, most of which is machine code for CoreCLR, and
// reading all of its core library took longer than running a small program. Node has no `mmap`, but the C library does.

import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';

const LIBRARIES: Partial<Record<NodeJS.Platform, string>> = { linux: 'libc.so.6', darwin: 'libSystem.dylib' };
const READ_AND_WRITE = 3;
const PRIVATE = 2;
const FAILED = 2n ** 64n - 1n;
/** File times are coarse, so a file that changed this recently could change again and keep its times. */
const SETTLING_MS = 2000;

const mapped = new Map<string, Buffer>();
const stamps = new WeakMap<Buffer, string>();
let map: ((file: number, size: number) => Buffer | undefined) | undefined;

function loadMap(): NonNullable<typeof map> {
  try {
    const ffi = process.getBuiltinModule('node:ffi');
    const { mmap } = ffi.dlopen(LIBRARIES[process.platform] ?? '', {
      mmap: { arguments: ['pointer', 'u64', 'i32', 'i32', 'i32', 'i64'], return: 'pointer' },
    }).functions;
    return (file, size) => {
      const address = mmap(0n, BigInt(size), READ_AND_WRITE, PRIVATE, file, 0n);
      return BigInt.asUintN(64, address) === FAILED ? undefined : ffi.toBuffer(address, size, false);
    };
  } catch {
    return () => undefined;
  }
}

/** For files that nobody rewrites in place while they are in use. It is never unmapped, and is read if it must be. */
export function mapFile(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const { dev, ino, size, mtimeMs, ctimeMs } = fstatSync(file);
    const stamp = JSON.stringify([path, dev, ino, size, mtimeMs, ctimeMs]);
    if (Math.abs(Date.now() - ctimeMs) < SETTLING_MS) return readFileSync(file);
    return mapped.getOrInsertComputed(stamp, () => {
      map ??= loadMap();
      const bytes = map(file, size) ?? readFileSync(file);
      stamps.set(bytes, stamp);
      return bytes;
    });
  } finally {
    closeSync(file);
  }
}

/** For what `mapFile` gave: text that differs whenever the file's content does, found without reading it. */
export const stampOf = (bytes: Buffer): string | undefined => stamps.get(bytes);
