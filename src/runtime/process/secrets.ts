/** The cluster's token, and the URL of its Redis, which may hold a password. */
const SECRET_VARIABLES = ['ILMESH_TOKEN', 'ILMESH_REDIS'];

/** Takes them out of the environment, so that neither the program nor any child process gets them. */
export function forgetSecrets(): void {
  for (const name of SECRET_VARIABLES) {
    const length = Buffer.byteLength(process.env[name] ?? '');
    if (length > 0) {
      // /proc/self/environ shows the memory that the variables arrived in.
      const ffi = process.getBuiltinModule('node:ffi');
      const { getenv } = ffi.dlopen(null, { getenv: { arguments: ['string'], return: 'pointer' } }).functions;
      const value = getenv(name);
      delete process.env[name];
      ffi.toBuffer(value, length, false).fill(0);
    }
  }
}
