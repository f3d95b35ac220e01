// What a node tells a standing head about itself, once a second.

import { MAX_HOT_CLASSES, type Progress, type Sample } from '../src/protocol/head-messages.ts';
import type { Run } from './boot.ts';
import type { MeshCluster } from './mesh-cluster.ts';
import { noTraffic, reportOf } from './report.ts';
import { loadOf } from './work/load-table.ts';

const SAMPLE_MS = 1000;
const MAX_NAME_LENGTH = 1000;

/** Returns a function that sends one more at once. A run on one node has no `cluster`. */
export function sendSamples(
  { vm, inspector }: Pick<Run, 'vm' | 'inspector'>,
  cluster: MeshCluster | undefined,
  send: (message: Sample | Progress) => void,
): () => void {
  const sendOne = (): void => {
    const { cpuMs, threadsRun, tasksRun, hotspots } = cluster?.report() ?? reportOf(vm, noTraffic());
    // One node waits for a class and another sends it, so the head can rank them only if it has them all.
    const hotClasses = hotspots.classes
      .slice(0, MAX_HOT_CLASSES)
      .map((cost) => ({ ...cost, name: cost.name.slice(0, MAX_NAME_LENGTH) }));
    const { traffic = [], heard = [] } = cluster?.mesh ?? {};
    send({ kind: 'sample', cpuMs, ...loadOf(vm), threadsRun, tasksRun, traffic, hotClasses, heard });
  };
  let hadLoops = false;
  const sendProgress = async (): Promise<void> => {
    const loops = (await inspector.ask(vm.cluster.self, 'loops')) ?? [];
    if (hadLoops || loops.length > 0) send({ kind: 'progress', loops });
    hadLoops = loops.length > 0;
    setTimeout(sendProgress, SAMPLE_MS);
  };
  setInterval(sendOne, SAMPLE_MS);
  setTimeout(sendProgress, SAMPLE_MS);
  return sendOne;
}
