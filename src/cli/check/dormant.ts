// Framework code that the call graph would reach, but only behind a condition that never holds on ilmesh. Each entry
// leads to a native member that we lack and never need.

import type { MethodDefinition } from '../../types/definitions.ts';

/** Classes of the core library, or `Class::Method`. */
export const DORMANT = new Set([
  // The thread pool is our own.
  'System.Threading.PortableThreadPool',
  // Event sources are never enabled.
  'System.Diagnostics.Tracing.NativeRuntimeEventSource',
  // The fast paths before these never fail.
  'System.Runtime.DependentHandle::InternalAllocWithGCTransition',
  'System.Runtime.DependentHandle::InternalFreeWithGCTransition',
  // A dynamic method lives as long as its node.
  'System.Reflection.Emit.DynamicResolver::Finalize',
  // Reflection is told that no static field has a fast path.
  'System.RuntimeFieldHandle::GetStaticFieldAddress',
  // The importer, and not the library, resolves the names in an `UnsafeAccessorType`.
  'System.Reflection.TypeNameResolver::ResolveGenericParamToTypeHandle',
]);

export const isDormant = ({ assembly, owner, name }: MethodDefinition): boolean =>
  assembly === assembly.system.coreLibrary &&
  (DORMANT.has(owner.fullName) || DORMANT.has(`${owner.fullName}::${name}`));
