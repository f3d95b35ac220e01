// Managed stack traces. V8 walks the wasm frames, so compiled code keeps no record of its own.

import type { Site } from '../ir/nodes.ts';
import type { Compiler } from '../jit/compiler.ts';
import { ImplementationFlags } from '../metadata/flags.ts';
import type { MethodDefinition, TypeDefinition } from '../types/definitions.ts';
import type { Method } from '../types/members.ts';
import { shortTypeName } from '../types/names.ts';
import { KERNEL_FRAME } from './kernel.ts';

/** A wasm frame: the method that it runs, and the call that it stands at. A frame of the kernel has neither. */
export interface StackFrame {
  readonly method: Method | undefined;
  readonly site: Site | undefined;
}

const MAX_FRAMES = 1000;
const HIDDEN = 'System.Diagnostics.StackTraceHiddenAttribute';

const lines = new WeakMap<MethodDefinition, string>();

function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Error.prepareStackTrace = (_, sites) => sites;
  Error.stackTraceLimit = MAX_FRAMES;
  Error.captureStackTrace(holder);
  const sites = holder.stack ?? [];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites;
}

/** The running thread's frames, innermost first. */
export function captureFrames(compiler: Compiler): StackFrame[] {
  const frames: StackFrame[] = [];
  for (const callSite of callSites()) {
    const name = callSite.getFunctionName()?.replace(/^\$/, '') ?? '';
    const map = compiler.codeMapOf(name);
    if (map) {
      const position = callSite.getPosition() - map.bodyOffset;
      frames.push({ method: map.method, site: map.callSites.findLast(({ offset }) => offset <= position)?.site });
    } else if (name === KERNEL_FRAME) {
      frames.push({ method: undefined, site: undefined });
    }
  }
  return frames;
}

/** The places in the program that frames stand for, those of inlined methods included. */
export function sitesOf(frames: readonly StackFrame[]): Site[] {
  const sites: Site[] = [];
  for (const frame of frames)
    for (let site = frame.site; site; site = site.caller) if (site.method.definition) sites.push(site);
  return sites;
}

/** For the `MoveNext` of an async method or iterator: the method that the programmer wrote. */
function stateMachineSource({ name, owner }: MethodDefinition): MethodDefinition | undefined {
  const original = name === 'MoveNext' ? /^<(.+)>d(__\d+)?(`\d+)?$/.exec(owner.name)?.[1] : undefined;
  return original === undefined ? undefined : owner.enclosing?.methodsNamed(original)[0];
}

export const isAsyncStep = ({ definition }: Method): boolean =>
  definition !== undefined &&
  stateMachineSource(definition)?.attribute('System.Runtime.CompilerServices.AsyncStateMachineAttribute') !== undefined;

const dottedName = (type: TypeDefinition): string => type.fullName.replaceAll('+', '.');

function describe(definition: MethodDefinition): string {
  const isHidden =
    definition.implementationFlags & ImplementationFlags.aggressiveInlining ||
    definition.attribute(HIDDEN) ||
    definition.owner.attribute(HIDDEN);
  if (isHidden) return '';
  const source = stateMachineSource(definition) ?? definition;
  const declared = source.assembly.system.typeOf(source.owner).methodOf(source);
  const names = source.parameterNames;
  const parameters = declared.signature.parameters.map((type, index) =>
    `${shortTypeName(type)} ${names[index] ?? ''}`.trimEnd(),
  );
  const generics = source.genericParameters.length > 0 ? `[${source.genericParameters.map(({ name }) => name)}]` : '';
  const isIterator =
    source !== definition && !source.attribute('System.Runtime.CompilerServices.AsyncStateMachineAttribute');
  return `   at ${dottedName(source.owner)}.${source.name}${generics}(${parameters.join(', ')})${isIterator ? '+MoveNext()' : ''}`;
}

/** One line for each site that .NET would show. */
export function formatSites(sites: readonly Site[]): string[] {
  return sites
    .map(({ method }) => lines.getOrInsertComputed(method.definition as MethodDefinition, describe))
    .filter(Boolean);
}
