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
/** How many of V8's frames to look at first. Most exceptions are caught within them, and each frame costs time. */
const FIRST_FRAMES = 24;
const OVERFLOW_FRAMES_SHOWN = 20;

function callSites(limit: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Error.prepareStackTrace = (_, sites) => sites;
  Error.stackTraceLimit = limit;
  Error.captureStackTrace(holder);
  const sites = holder.stack ?? [];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites;
}

function framesOf(compiler: Compiler, sites: readonly NodeJS.CallSite[]): StackFrame[] {
  const frames: StackFrame[] = [];
  for (const callSite of sites) {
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

/** The running thread's frames, innermost first. */
export const captureFrames = (compiler: Compiler): StackFrame[] => framesOf(compiler, callSites(MAX_FRAMES));

/** The running thread's frames from its innermost method outwards, read only as far as they are asked for. */
export class FrameWalk {
  frames: StackFrame[] = [];
  private readonly compiler: Compiler;
  private limit = FIRST_FRAMES;
  private isWhole = false;

  constructor(compiler: Compiler) {
    this.compiler = compiler;
  }

  /** Returns false if there was no more to read. The thread must stand where it did at the last call. */
  readMore(): boolean {
    if (this.isWhole) return false;
    const sites = callSites(this.limit);
    const frames = framesOf(this.compiler, sites);
    const first = frames.findIndex((frame) => frame.method);
    this.frames = first < 0 ? [] : frames.slice(first);
    this.isWhole = sites.length < this.limit || this.limit === MAX_FRAMES;
    this.limit = Math.min(8 * this.limit, MAX_FRAMES);
    return true;
  }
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

/** What ends the run when the running thread has used up its stack. */
export const overflowText = (compiler: Compiler): string =>
  ['Stack overflow.', ...formatSites(sitesOf(captureFrames(compiler))).slice(0, OVERFLOW_FRAMES_SHOWN)].join('\n');

/** The same when V8's own stack ran out first. The thread is gone, and its error names the last functions. */
export function engineOverflowText(compiler: Compiler, error: Error): string {
  const methods = Array.from(
    `${error.stack}`.matchAll(/^\s+at \$?(.+) \(wasm:/gm),
    ([, name]) => compiler.codeMapOf(name)?.method,
  );
  const sites = methods.flatMap((method) => (method?.definition ? { method, offset: 0, caller: undefined } : []));
  return ['Stack overflow.', ...formatSites(sites)].join('\n');
}
