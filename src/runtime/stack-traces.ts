// Managed stack traces. V8 walks the wasm frames, so compiled code keeps no record of its own.

import type { Site } from '../ir/nodes.ts';
import type { Compiler } from '../jit/compiler.ts';
import type { Method } from '../types/members.ts';
import { KERNEL_FRAME } from './kernel.ts';
import { decodeTrace, encodeSites, formatTrace } from './trace-text.ts';

/** A wasm frame: the method that it runs, and the call that it stands at. A frame of the kernel has neither. */
export interface StackFrame {
  readonly method: Method | undefined;
  readonly site: Site | undefined;
}

const MAX_FRAMES = 1000;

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
    for (let site = frame.site; site; site = site.caller)
      if (site.method.definition || site.method.isDynamic) sites.push(site);
  return sites;
}

/** One line for each site that .NET would show. */
export const formatSites = (sites: readonly Site[]): string[] =>
  sites.length === 0 ? [] : formatTrace(decodeTrace(sites[0].method.owner.system, encodeSites(sites)));
