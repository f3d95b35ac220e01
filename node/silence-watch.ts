// Tells the user of a run on one machine when a node has stopped answering. The run goes on waiting for it, since the
// node may be in a debugger or a long native call, and its death would be noticed at once.

import { BEAT_MS } from '../src/protocol/lasting-wire.ts';
import { activityOf } from './process-activity.ts';

/** A node whose process is stopped is named sooner than one that may only be slow. */
const STOPPED_MS = 5000;

export interface Watched {
  /** By node, from 1. */
  readonly pids: () => readonly (number | undefined)[];
  /** Nothing is said of a node that is still starting, unless it is stopped. */
  readonly hasJoined: (node: number) => boolean;
  readonly heard: () => readonly number[];
  readonly timeoutMs: number;
  readonly onChange: (node: number, isSilent: boolean, text: string) => void;
}

/** It counts its own beats, so time that the whole job spends stopped is held against nobody. */
export function watchSilence({ pids, hasJoined, heard, timeoutMs, onChange }: Watched): void {
  const silentMs = new Map<number, number>();
  const named = new Set<number>();
  const stopped = new Set<number>();
  let awakeMs = 0;
  setInterval(() => {
    const answering = heard();
    awakeMs += BEAT_MS;
    for (const [index, pid = 0] of pids().entries()) {
      const node = index + 1;
      const title = `node ${node} (pid ${pid})`;
      // A node that calls native code counts as heard while its socket is open, so each is looked at now and then.
      if (awakeMs % STOPPED_MS === 0 || stopped.has(node) || !answering.includes(node))
        stopped[activityOf(pid)?.isStopped ? 'add' : 'delete'](node);
      const isStopped = stopped.has(node);
      const ms = answering.includes(node) && !isStopped ? 0 : (silentMs.get(node) ?? 0) + BEAT_MS;
      silentMs.set(node, ms);
      if (ms === 0 && named.delete(node)) onChange(node, false, `${title} answers again`);
      if (named.has(node) || ms < STOPPED_MS) continue;
      if (!isStopped && !(hasJoined(node) && ms >= timeoutMs)) continue;
      named.add(node);
      const cause = isStopped ? ', since its process is stopped' : '';
      onChange(node, true, `${title} has not answered for ${ms / 1000} s${cause}. The run is waiting for it`);
    }
  }, BEAT_MS);
}
