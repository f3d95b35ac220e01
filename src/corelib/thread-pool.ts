// What is under `ThreadPool` and `Timer`.

import type { Vm } from '../runtime/vm.ts';
import { always, type MemberTable, NOTHING } from './members.ts';

function enqueue(vm: Vm, _queue: number, item: number, forceGlobal: number): void {
  const queue = !forceGlobal && vm.scheduler.current.isPoolWorker ? 'nested' : 'global';
  if (!vm.cluster.placeWorkItem(item, queue)) vm.pool.enqueue(item, queue, false);
}

export const THREAD_POOL_MEMBERS: MemberTable = {
  'System.Threading.ThreadPoolWorkQueue': {
    '.ctor()': NOTHING,
    'Enqueue(Object, Boolean)': enqueue,
    'EnqueueAtHighPriority(Object)': (vm, _queue: number, item: number) => vm.pool.enqueue(item, 'urgent', true),
    'LocalFindAndPop(Object)': (vm, item: number) => vm.scheduler.current.isPoolWorker && vm.pool.remove(item),
    'TransferAllLocalWorkItemsToHighPriorityGlobalQueue()': NOTHING,
  },
  'System.Threading.ThreadPool': {
    'NotifyWorkItemProgress()': NOTHING,
    'NotifyThreadBlocked()': always(false),
    'get_ThreadCount()': (vm) => vm.pool.workers.size,
    'get_PendingWorkItemCount()': (vm) => vm.pool.pendingCount,
    'get_CompletedWorkItemCount()': (vm) => vm.pool.itemsRun,
  },
  'System.Threading.TimerQueue': {
    'SetTimer(UInt32)': (vm, queue: number, delayMs: number) => {
      vm.pool.enqueueLater(queue, delayMs >>> 0);
      return true;
    },
  },
};
