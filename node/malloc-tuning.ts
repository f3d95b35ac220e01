// A node that moves arrays allocates and frees large buffers all the time. By default glibc gives their pages back to
// the system at once, and faulting them in again takes longer than sending them.

import { adviseHugePages } from '../src/runtime/huge-pages.ts';
import { libcFunctions } from '../src/runtime/libc.ts';

const RESERVE_BYTES = 192 << 20;
/** A larger block is mapped by itself. */
const MMAP_BYTES = 8 << 20;

const SETTINGS = [
  { name: 'M_TRIM_THRESHOLD', parameter: -1, bytes: 2 * RESERVE_BYTES },
  { name: 'M_TOP_PAD', parameter: -2, bytes: RESERVE_BYTES },
  { name: 'M_MMAP_THRESHOLD', parameter: -3, bytes: MMAP_BYTES },
];

const SIGNATURES = {
  mallopt: { arguments: ['i32', 'i32'], return: 'i32' },
  malloc: { arguments: ['u64'], return: 'pointer' },
  free: { arguments: ['pointer'], return: 'void' },
  sbrk: { arguments: ['i64'], return: 'pointer' },
} as const;

/** The main arena grows by a reserve of huge pages, which is only address space until it is used. */
export function keepFreedPages(): void {
  const libc = libcFunctions(SIGNATURES);
  if (!libc) return;
  for (const { parameter, bytes } of SETTINGS) libc.mallopt(parameter, bytes);
  const start = libc.sbrk(0n);
  libc.free(libc.malloc(BigInt(MMAP_BYTES - (1 << 20))));
  adviseHugePages(start, libc.sbrk(0n) - start);
}
