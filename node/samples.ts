// What a node tells a standing head about itself, once a second.

import type { Sample } from '../src/protocol/head-messages.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { MeshCluster } from './mesh-cluster.ts';
import { noTraffic, reportOf } from './report.ts';
import { loadOf } from './work/load-table.ts';

const SAMPLE_MS = 1000;
const HOT_CLASSES = 10;
const MAX_NAME_LENGTH = 1000;

/** Returns a function that sends one more at once. A run on one node has no `cluster`. */
export function sendSamples(vm: Vm, cluster: MeshCluster | undefined, send: (sample: Sample) => void): () => void {
  const sendOne = (): void => {
    const { cpuMs, threadsRun, tasksRun, hotspots } = cluster?.report() ?? reportOf(vm, noTraffic());
    const hotClasses = hotspots.classes
      .slice(0, HOT_CLASSES)
      .map((cost) => ({ ...cost, name: cost.name.slice(0, MAX_NAME_LENGTH) }));
    const { traffic = [], heard = [] } = cluster?.mesh ?? {};
    send({ kind: 'sample', cpuMs, ...loadOf(vm), threadsRun, tasksRun, traffic, hotClasses, heard });
  };
  setInterval(sendOne, SAMPLE_MS);
  return sendOne;
}
