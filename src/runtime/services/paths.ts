// The system calls that take a path.

import * as fs from 'node:fs';
import { attempt, systemError } from './failures.ts';
import { statusOf } from './file-status.ts';
import { setPathTimes } from './system-calls.ts';

export interface DirectoryEntry {
  readonly name: string;
  readonly kind: 'file' | 'directory' | 'link' | 'other';
}

const kindOf = (entry: fs.Dirent): DirectoryEntry['kind'] =>
  entry.isFile() ? 'file' : entry.isDirectory() ? 'directory' : entry.isSymbolicLink() ? 'link' : 'other';

export function createPathServices() {
  /** Kept here, since a lazy listing may be read by several nodes in turn. */
  const directories = new Map<number, fs.Dir>();
  let lastHandle = 0;
  const directoryAt = (handle: number): fs.Dir => {
    const directory = directories.get(handle);
    if (!directory) throw systemError('EBADF');
    return directory;
  };
  return {
    openDirectory: attempt((path: string) => {
      directories.set(++lastHandle, fs.opendirSync(path));
      return lastHandle;
    }),
    readDirectory: attempt((handle: number): DirectoryEntry | undefined => {
      const entry = directoryAt(handle).readSync();
      return entry ? { name: entry.name, kind: kindOf(entry) } : undefined;
    }),
    closeDirectory: attempt((handle: number) => {
      directoryAt(handle).closeSync();
      directories.delete(handle);
    }),
    statusOfPath: attempt((path: string, followsLinks: boolean) =>
      statusOf((followsLinks ? fs.statSync : fs.lstatSync)(path, { bigint: true })),
    ),
    /** Bytes: free for this user, free, and in all. */
    spaceAt: attempt((path: string) => {
      const { bavail, bfree, blocks, bsize } = fs.statfsSync(path, { bigint: true });
      return [bavail * bsize, bfree * bsize, blocks * bsize];
    }),
    makeDirectory: attempt((path: string, mode: number) => void fs.mkdirSync(path, mode)),
    removeDirectory: attempt((path: string) => fs.rmdirSync(path)),
    removeFile: attempt((path: string) => fs.unlinkSync(path)),
    renameFile: attempt((from: string, to: string) => fs.renameSync(from, to)),
    makeHardLink: attempt((target: string, path: string) => fs.linkSync(target, path)),
    makeSymbolicLink: attempt((target: string, path: string) => fs.symlinkSync(target, path)),
    readLink: attempt((path: string) => fs.readlinkSync(path)),
    realPath: attempt((path: string) => fs.realpathSync.native(path)),
    checkAccess: attempt((path: string, mode: number) => fs.accessSync(path, mode)),
    setPathMode: attempt((path: string, mode: number) => fs.chmodSync(path, mode)),
    setPathTimes: attempt(setPathTimes),
    // `process.cwd` remembers its answer, though the folder may since have been moved or removed.
    currentDirectory: attempt(() => fs.realpathSync.native('.')),
    changeDirectory: attempt((path: string) => process.chdir(path)),
  };
}
