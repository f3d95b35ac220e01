// Writes the nodes' profiles as one `.cpuprofile`: the `Profiler.Profile` of the Chrome DevTools Protocol.
// The format has a single timeline, so the nodes follow one another on it, each under a root frame of its own.

import { NO_CALLER, type Profile, type ProfileFrame } from '../runtime/profiler.ts';

interface TreeNode {
  readonly id: number;
  readonly callFrame: { functionName: string; scriptId: string; url: string; lineNumber: number; columnNumber: number };
  readonly children: number[];
}

type Reports = readonly { readonly id: number; readonly profile?: Profile }[];

/** Over all nodes, the commonest first. Viewers ignore the key. */
function hostCallsOf(reports: Reports): Record<string, number> {
  const totals = new Map<string, number>();
  for (const { profile } of reports)
    for (const [member, count] of profile?.hostCalls ?? []) totals.set(member, (totals.get(member) ?? 0) + count);
  return Object.fromEntries([...totals].sort(([, left], [, right]) => right - left));
}

export function formatCpuProfile(reports: Reports): string {
  const nodes: TreeNode[] = [];
  const add = (
    { name, file = '', line = 0 }: Partial<ProfileFrame> & { name: string },
    parent?: TreeNode,
  ): TreeNode => {
    const callFrame = { functionName: name, scriptId: '0', url: file, lineNumber: line - 1, columnNumber: -1 };
    const node = { id: nodes.length + 1, callFrame, children: [] };
    nodes.push(node);
    parent?.children.push(node.id);
    return node;
  };
  const root = add({ name: '(root)' });
  const samples: number[] = [];
  // A sample lasts until the next one.
  const timeDeltas = [0];
  for (const { id, profile } of reports) {
    if (!profile) continue;
    const top = add({ name: `node ${id}` }, root);
    const frames: TreeNode[] = [];
    for (const frame of profile.frames)
      frames.push(add(frame, frame.caller === NO_CALLER ? top : frames[frame.caller]));
    for (const [index, frame] of profile.samples.entries()) {
      samples.push(frames[frame].id);
      timeDeltas.push(profile.durationsUs[index]);
    }
  }
  samples.push(add({ name: '(idle)' }, root).id);
  const endTime = timeDeltas.reduce((total, delta) => total + delta, 0);
  return JSON.stringify({ nodes, startTime: 0, endTime, samples, timeDeltas, hostCalls: hostCallsOf(reports) });
}
