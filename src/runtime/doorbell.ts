// Lets another thread see that the main thread's event loop has something to do. libuv waits on one descriptor, which
// is readable whenever any of its sockets is.

/** Waits until the event loop has work, or the time is up, and says whether it has. */
export type Doorbell = (timeoutMs: number) => boolean;

/** -1 if it cannot be found. */
export function eventLoopDescriptor(): number {
  try {
    const ffi = process.getBuiltinModule('node:ffi');
    const { functions } = ffi.dlopen(null, { uv_backend_fd: { arguments: ['pointer'], return: 'i32' } });
    return functions.uv_backend_fd(ffi.getCurrentEventLoop());
  } catch {
    return -1;
  }
}

/** It is sent to a worker as text, so it may use nothing from this module. Where it cannot see, it always rings. */
export function openDoorbell(descriptor: number): Doorbell {
  if (descriptor < 0) return () => true;
  const POLLIN = 1;
  const ffi = process.getBuiltinModule('node:ffi');
  const { poll, syscall } = ffi.dlopen(null, {
    poll: { arguments: ['pointer', 'u64', 'i32'], return: 'i32' },
    syscall: { arguments: ['i64', 'i64', 'pointer', 'i64'], return: 'i64' },
  }).functions;

  // Linux lets a waking thread displace a running one only if it has asked for a shorter time slice.
  const setAttributes = process.platform === 'linux' && { x64: 314n, arm64: 274n }[process.arch as string];
  if (setAttributes) {
    const attributes = Buffer.alloc(48);
    attributes.writeUInt32LE(attributes.length, 0);
    attributes.writeInt32LE(process.getBuiltinModule('node:os').getPriority(), 16);
    attributes.writeBigUInt64LE(100_000n, 24);
    syscall(setAttributes, 0n, attributes, 0n);
  }

  const request = Buffer.from(Int32Array.of(descriptor, POLLIN).buffer);
  return (timeoutMs) => poll(request, 1n, timeoutMs) > 0;
}
