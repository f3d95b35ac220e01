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
const FIRST_FRAMES = 18;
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

function frameOf(compiler: Compiler, callSite: NodeJS.CallSite): StackFrame | undefined {
  const given = callSite.getFunctionName() ?? '';
  const name = given.startsWith('$') ? given.slice(1) : given;
  const map = compiler.codeMapOf(name);
  if (!map) return name === KERNEL_FRAME ? { method: undefined, site: undefined } : undefined;
  const position = callSite.getPosition() - map.bodyOffset;
  return { method: map.method, site: map.callSites.findLast(({ offset }) => offset <= position)?.site };
}

const framesOf = (compiler: Compiler, sites: readonly NodeJS.CallSite[]): StackFrame[] =>
  sites.flatMap((callSite) => frameOf(compiler, callSite) ?? []);

/** The running thread's frames, innermost first. */
export const captureFrames = (compiler: Compiler): StackFrame[] => framesOf(compiler, callSites(MAX_FRAMES));

/** The running thread's frames from its innermost method outwards, read only as far as they are asked for. */
export class FrameWalk {
  frames: StackFrame[] = [];
  private readonly compiler: Compiler;
  private limit = 0;
  private sites: NodeJS.CallSite[] = [];
  private position = 0;

  constructor(compiler: Compiler) {
    this.compiler = compiler;
  }

  /** Returns false if there was no more to read. The thread must stand where it did at the last call. */
  readMore(): boolean {
    for (const { length } = this.frames; this.frames.length <= length; ) {
      if (this.position === this.sites.length && !this.captureMore()) return false;
      const frame = frameOf(this.compiler, this.sites[this.position++]);
      if (frame && (frame.method || this.frames.length > 0)) this.frames.push(frame);
    }
    return true;
  }

  /** The host's own frames on top may have changed, so it starts again. */
  private captureMore(): boolean {
    if (this.sites.length < this.limit || this.limit === MAX_FRAMES) return false;
    this.limit = Math.min(4 * this.limit || FIRST_FRAMES, MAX_FRAMES);
    this.sites = callSites(this.limit);
    this.position = 0;
    this.frames = [];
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
