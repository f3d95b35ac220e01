// The user's cache folder, and files in it that are either whole or absent. See docs/code-cache.md.

// An `import` of a built-in module would also load all that it exports lazily.
const { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } =
  process.getBuiltinModule('node:fs');
const { dirname, isAbsolute, join, resolve } = process.getBuiltinModule('node:path');
const { hash } = process.getBuiltinModule('node:crypto');

const CHECKSUM_LENGTH = 32;
/** `//`, a checksum of the rest and a space. The header follows on the same line, so a script stays a script. */
const PREFIX_LENGTH = 2 + CHECKSUM_LENGTH + 1;
const NEWLINE = 0x0a;
const MAX_FILES = 24;
/** The user may have chosen a folder that holds other things. A draft ends in the id of its process. */
const OWN_FILE = /^[0-9a-f]{32}\.(js|bytecode)(\.\d+)?$/;

export const checksumOf = (content) => hash('sha256', content).slice(0, CHECKSUM_LENGTH);

/** Undefined if the user wants no cache, or has no home. */
export function findCacheFolder() {
  const { ILMESH_CACHE: chosen, XDG_CACHE_HOME: caches = '', HOME: home = '' } = process.env;
  if (chosen) return chosen === 'off' ? undefined : resolve(chosen);
  if (isAbsolute(caches)) return join(caches, 'ilmesh');
  if (!isAbsolute(home)) return undefined;
  return join(home, process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'ilmesh');
}

/** Undefined if the file is missing, unreadable or damaged. */
export function readCacheFile(path) {
  try {
    const bytes = readFileSync(path);
    if (bytes.toString('latin1', 0, PREFIX_LENGTH) !== `//${checksumOf(bytes.subarray(PREFIX_LENGTH))} `)
      return undefined;
    const end = bytes.indexOf(NEWLINE);
    return { header: JSON.parse(bytes.toString('utf8', PREFIX_LENGTH, end)), content: bytes.subarray(end + 1) };
  } catch {
    return undefined;
  }
}

function removeOldest(folder) {
  const files = readdirSync(folder)
    .filter((name) => OWN_FILE.test(name))
    .map((name) => join(folder, name))
    .map((path) => ({ path, writtenMs: statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((left, right) => right.writtenMs - left.writtenMs);
  for (const { path } of files.slice(MAX_FILES)) rmSync(path, { force: true });
}

/** A folder that is read-only or full only makes the next start slower, so a failure is silent. */
export function writeCacheFile(path, header, content) {
  const rest = Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), content]);
  const draft = `${path}.${process.pid}`;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(draft, Buffer.concat([Buffer.from(`//${checksumOf(rest)} `), rest]));
    renameSync(draft, path);
    removeOldest(dirname(path));
  } catch (error) {
    if (!error.syscall) throw error;
  }
}
