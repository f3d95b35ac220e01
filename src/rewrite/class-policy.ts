// How each class is split when the program runs on several nodes.

import { FieldFlags } from '../metadata/flags.ts';
import type { Field } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import { isCompilerCache, isLibrarySingleton } from './library-statics.ts';

/**
 * - `copy`: an instance has the forms local, proxy and stub, and other nodes cache it.
 * - `immutable`: it travels whole with the first reference to it, so it is never a stub and needs no checks.
 * - `private`: no other node can see it.
 */
export type Sharing = 'copy' | 'immutable' | 'private';

/** Classes that hold a handle or native state, which only its own node can use. */
const HANDLE_HOLDERS = new Set([
  'System.IO.Compression.DeflateStream',
  'System.IO.Compression.BrotliStream',
  'System.IO.UnmanagedMemoryAccessor',
  'System.IO.UnmanagedMemoryStream',
  'System.IO.MemoryMappedFiles.MemoryMappedViewAccessor',
  'System.IO.MemoryMappedFiles.MemoryMappedViewStream',
  'System.Net.Sockets.Socket',
  'System.Reflection.Emit.DynamicILGenerator',
  'System.Reflection.Emit.DynamicMethod',
  'System.Runtime.InteropServices.PosixSignalRegistration',
  'System.Runtime.Loader.AssemblyLoadContext',
  'System.Signature',
  'System.Threading.PortableThreadPool+WaitThread',
  'System.Threading.RegisteredWaitHandle',
]);

/** Whether its instances stay where they were made, and are always called there. */
export const isBoundToItsNode = ({ definition }: Type): boolean =>
  definition?.assembly.isFramework === true && HANDLE_HOLDERS.has(definition.fullName);

const PLUMBING = /^(Microsoft\.(AspNetCore|Extensions)|System\.(Net|IO\.Pipelines|IO\.FileSystem|Console))(\.|$)/;

/** Whether its threads and work items only move bytes to and from sockets and files, and are best left beside them. */
export const isPlumbing = ({ assembly }: Type): boolean => PLUMBING.test(assembly.name);

/** Racy caches and GC handles, which each node keeps for itself in its copy of a shared object. */
const NODE_LOCAL_FIELDS = new Set([
  'Microsoft.Win32.SafeHandles.SafeSslHandle::AlpnHandle',
  'System.Delegate::_methodBase',
  'System.Exception::_exceptionMethod',
  'System.Text.RegularExpressions.Regex::_runner',
  'System.Text.RegularExpressions.Regex::_replref',
]);

/** The library's thread statics that a program can observe. The rest are caches, or belong to the node's pool. */
const THREAD_STATE_HOLDERS = new Set([
  'System.Globalization.CultureInfo',
  'System.Threading.ReaderWriterLockSlim',
  'System.Threading.Tasks.Task',
  'System.Threading.ThreadLocal`1',
  'System.Transactions.ContextData',
]);

/** Whether the class's thread statics go along when part of a thread's work runs on another node. */
export const followsItsThread = ({ definition }: Type): boolean =>
  definition !== undefined && (!definition.assembly.isFramework || THREAD_STATE_HOLDERS.has(definition.fullName));

/** Whether the class has one `X$static`, and one run of its class constructor, in the whole cluster. */
export function hasClusterStatics(type: Type): boolean {
  const { definition } = type;
  if (!definition) return false;
  if (definition.assembly.isFramework) return isLibrarySingleton(definition);
  if (isCompilerCache(definition)) return false;
  const hasFields = definition.fields.some(
    (field) => field.isStatic && !field.isThreadStatic && !(field.flags & FieldFlags.literal),
  );
  return hasFields || type.classConstructor !== undefined;
}

/** For a struct, this is about the memory that a pointer to it may point into. */
export function sharingOf(type: Type): Sharing {
  if (type.kind === 'statics') return hasClusterStatics(type.element) ? 'copy' : 'private';
  if (type.kind === 'threadStatics' || type.isByRefLike || type.is('System.RuntimeType')) return 'private';
  // The library reads an array's length through this class, and even a stub has that.
  if (type.is('System.Runtime.CompilerServices.RawArrayData')) return 'private';
  const isDelegate = type.isDelegate || type.is('System.Delegate') || type.is('System.MulticastDelegate');
  return isDelegate || type === type.system.string ? 'immutable' : 'copy';
}

export const isNodeLocal = ({ owner, name }: Field): boolean =>
  owner.assembly.isFramework && NODE_LOCAL_FIELDS.has(`${owner.definition?.fullName}::${name}`);
