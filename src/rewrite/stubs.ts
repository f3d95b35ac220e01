// The IL of stubs: methods that run on another node.
//
// A stub hands the runtime a frame, which is a list of the addresses of its arguments and of its result. The other
// node builds the same list, and a skeleton calls the method from it. So values of any shape pass through one path.

import { il, loadArguments, type MethodCode } from '../ir/assembler.ts';
import type { Method } from '../types/members.ts';
import { REFERENCE_SIZE } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';

/** Where a method runs: at its object's home, on the origin, or on every node. */
export type Venue = 'home' | 'origin' | 'everywhere';

const bothAccessors = (owner: string, venue: Venue, ...events: string[]): [string, Venue][] =>
  events.flatMap((event): [string, Venue][] => [
    [`${owner}::add_${event}`, venue],
    [`${owner}::remove_${event}`, venue],
  ]);

export const FIXED_VENUES = new Map<string, Venue>([
  // Each of these makes several atomic operations, and a round trip for each if it runs on a copy.
  ['System.Threading.Barrier::SignalAndWait', 'home'],
  ['System.Threading.CountdownEvent::Signal', 'home'],
  ['System.Threading.Tasks.Task::FinishStageTwo', 'home'],
  // So that the writer's home is where its file is.
  ['System.Console::CreateOutputWriter', 'origin'],
  // So that an interface has one proxy class.
  ['System.Reflection.DispatchProxyGenerator::CreateProxyInstance', 'origin'],
  // So that all views of a file are in one block.
  ['Interop+Sys::MMap', 'origin'],
  ['Interop+Sys::MSync', 'origin'],
  ['Interop+Sys::MUnmap', 'origin'],
  // Settings in the statics that each node has for itself: see `library-statics.ts`.
  ...bothAccessors(
    'System.AppDomain',
    'everywhere',
    'AssemblyLoad',
    'AssemblyResolve',
    'FirstChanceException',
    'ResourceResolve',
    'TypeResolve',
    'UnhandledException',
  ),
  ...bothAccessors(
    'System.Runtime.Loader.AssemblyLoadContext',
    'everywhere',
    'Resolving',
    'ResolvingUnmanagedDll',
    'Unloading',
  ),
  ...bothAccessors('System.Threading.Tasks.TaskScheduler', 'everywhere', 'UnobservedTaskException'),
  ['System.AppContext::SetData', 'everywhere'],
  ['System.AppContext::SetSwitch', 'everywhere'],
  ['System.Globalization.CultureInfo::set_DefaultThreadCurrentCulture', 'everywhere'],
  ['System.Globalization.CultureInfo::set_DefaultThreadCurrentUICulture', 'everywhere'],
  ['System.Reflection.Assembly::SetEntryAssembly', 'everywhere'],
  ['System.Runtime.GCSettings::set_LargeObjectHeapCompactionMode', 'everywhere'],
  ['System.Runtime.GCSettings::set_LatencyMode', 'everywhere'],
  ['System.Text.Encoding::RegisterProvider', 'everywhere'],
  ['System.Text.RegularExpressions.Regex::set_CacheSize', 'everywhere'],
  ['System.Threading.ThreadPool::SetMaxThreads', 'everywhere'],
  ['System.Threading.ThreadPool::SetMinThreads', 'everywhere'],
]);

export const fixedVenueOf = ({ definition, name }: Method): Venue | undefined =>
  definition?.assembly.isFramework ? FIXED_VENUES.get(`${definition.owner.fullName}::${name}`) : undefined;

export const isSpan = (type: Type): boolean => type.is('System.Span`1') || type.is('System.ReadOnlySpan`1');

export const isPlainValue = (type: Type): boolean =>
  !type.isByRefLike && type.kind !== 'byRef' && type.kind !== 'pointer';

/** A method that takes or returns other pointers runs where it is called, on a copy of its object. */
export function isShippable({ signature }: Method): boolean {
  const isPassable = (type: Type): boolean =>
    isPlainValue(type.kind === 'byRef' ? type.element : isSpan(type) ? type.typeArguments[0] : type);
  return isPlainValue(signature.returnType) && signature.parameters.every(isPassable);
}

/** `(where, ...arguments)`: builds the frame, and calls `send(where, frame)`. */
export function stubCode(target: Method, send: Method): MethodCode {
  const { argumentTypes, signature, owner } = target;
  const count = argumentTypes.length;
  const hasResult = !signature.returnType.isVoid;
  const store = (index: number, load: string): string =>
    `ldloc 0  ldc.i4 ${index * REFERENCE_SIZE}  add  ${load}  stind.i`;
  return il`
    .local ${owner.system.nativeInt}  .local ${hasResult ? signature.returnType : owner.system.int32}
    ldc.i4 ${(count + 1) * REFERENCE_SIZE}  localloc  stloc 0
    ${argumentTypes.map((_, index) => store(index, `ldarga ${index + 1}`)).join(' ')}  ${store(count, 'ldloca 1')}
    ldarg 0  ldloc 0  call ${send}
    ${hasResult ? 'ldloc 1' : ''}  ret`;
}

/** `(frame)`: calls the target. */
export function skeletonCode(target: Method): MethodCode {
  const { argumentTypes, signature } = target;
  const entry = (index: number): string => `ldarg 0  ldc.i4 ${index * REFERENCE_SIZE}  add  ldind.i`;
  const hasResult = !signature.returnType.isVoid;
  const values = [...argumentTypes, target, ...(hasResult ? [signature.returnType] : [])];
  const texts = [
    ...argumentTypes.map((_, index) => `${entry(index)}  ldobj`),
    'call',
    ...(hasResult ? ['stobj'] : []),
    'ret',
  ];
  if (hasResult) texts[0] = `${entry(argumentTypes.length)}  ${texts[0]}`;
  return il(Object.assign(texts, { raw: texts }), ...values);
}

/** Runs `own` here if `chooseNode(subject)` is negative, and otherwise calls the stub with that node. */
export function dispatchCode(own: Method, stub: Method, chooseNode: Method): MethodCode {
  const args = loadArguments(0, own.argumentTypes.length);
  return il`
    .local ${own.owner.system.int32}
    ${chooseNode.argumentTypes.length > 0 ? 'ldarg 0' : ''}  call ${chooseNode}  dup  stloc 0  ldc.i4 0  bge away
    ${args}  call ${own}  ret
    away: ldloc 0  ${args}  call ${stub}  ret`;
}

export const constructionCode = (method: Method): MethodCode =>
  il`${loadArguments(0, method.signature.parameters.length)}  newobj ${method}  ret`;
