// A node that moves arrays allocates and frees large buffers all the time. By default glibc gives their pages back to
// the system at once, and faulting them in again takes longer than sending them.

const SETTINGS = [
  { name: 'M_TRIM_THRESHOLD', parameter: -1, bytes: 256 << 20 },
  { name: 'M_TOP_PAD', parameter: -2, bytes: 16 << 20 },
  { name: 'M_MMAP_THRESHOLD', parameter: -3, bytes: 8 << 20 },
];

export function keepFreedPages(): void {
  try {
    const signatures = { mallopt: { arguments: ['i32', 'i32'], return: 'i32' } } as const;
    const { mallopt } = process.getBuiltinModule('node:ffi').dlopen('libc.so.6', signatures).functions;
    for (const { parameter, bytes } of SETTINGS) mallopt(parameter, bytes);
  } catch {
    // Another C library has its own ways.
  }
}
