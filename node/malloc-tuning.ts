// A node that moves arrays allocates and frees large buffers all the time. By default glibc gives their pages back to
// the system at once, and faulting them in again takes longer than sending them.

import { adviseHugePages } from '../src/runtime/huge-pages.ts';
import { withLibc } from '../src/runtime/libc.ts';

const RESERVE_BYTES = 192 << 20;

const SETTINGS = [
  { name: 'M_TRIM_THRESHOLD', parameter: -1, bytes: 2 * RESERVE_BYTES },
  { name: 'M_TOP_PAD', parameter: -2, bytes: RESERVE_BYTES },
  { name: 'M_MMAP_THRESHOLD', parameter: -3, bytes: 8 << 20 },
];

const SIGNATURES = {
  mallopt: { arguments: ['i32', 'i32'], return: 'i32' },
  malloc: { arguments: ['u64'], return: 'pointer' },
  free: { arguments: ['pointer'], return: 'void' },
  sbrk: { arguments: ['i64'], return: 'pointer' },
} as const;

/** The main arena grows by a reserve of huge pages, which is only address space until it is used. */
export function keepFreedPages(): void {
  withLibc(SIGNATURES, ({ mallopt, malloc, free, sbrk }) => {
    for (const { parameter, bytes } of SETTINGS) mallopt(parameter, bytes);
    const start: bigint = sbrk(0n);
    free(malloc(7n << 20n));
    const end: bigint = sbrk(0n);
    adviseHugePages(start, end - start);
  });
}
