// `GC`, `GCHandle` and `DependentHandle`. An old object is said to be in generation 2.

import { HandleKind, HandleLayout } from '../runtime/handles.ts';
import { expand } from '../runtime/implementations.ts';
import type { Vm } from '../runtime/vm.ts';
import { always, type MemberTable, NOTHING } from './members.ts';
import { allocateHandle, dependentOf, freeHandle, setInHandle } from './shared-handles.ts';

const MAX_GENERATION = 2;
const INTERACTIVE_LATENCY = 1;
const TICKS_PER_MS = 10_000;

const DEFAULT_COMPACTION = 1;
const NO_GC_REGION_LATENCY = 4;

/** Hints, which the collector has no use for. They are kept so that they read back. */
const settings = new WeakMap<Vm, { latency: number; compaction: number }>();
const settingsOf = (vm: Vm): { latency: number; compaction: number } =>
  settings.getOrInsert(vm, { latency: INTERACTIVE_LATENCY, compaction: DEFAULT_COMPACTION });

const heapBytes = ({ collector, heap }: Vm): number => collector.liveBytes + heap.allocatedBytes;
const totalAllocated = (vm: Vm): number => vm.heap.totalAllocatedBytes;

function describeMemory(vm: Vm, data: number): void {
  const available = vm.heap.capacityBytes;
  const figures = {
    _totalAvailableMemoryBytes: available,
    _highMemoryLoadThresholdBytes: Math.floor(0.9 * available),
    _memoryLoadBytes: vm.heap.reservedBytes,
    _heapSizeBytes: vm.collector.liveBytes,
    _totalCommittedBytes: vm.heap.reservedBytes,
    _index: vm.collector.collections,
    _generation: MAX_GENERATION,
  };
  for (const [field, value] of Object.entries(figures)) vm.objects.set(data, field, value);
}

export const GC_MEMBERS: MemberTable = {
  'System.GC': {
    'KeepAlive(Object)': expand((builder, [value]) => {
      if (value.kind === 'scalar') builder.emit({ kind: 'keepAlive', value: value.expression });
      return undefined;
    }),
    '_Collect(Int32, Int32, Boolean)': (vm) => vm.collectEverywhere(),
    '_CollectionCount(Int32, Int32)': ({ collector }, generation: number) =>
      generation >= MAX_GENERATION ? collector.fullCollections : collector.collections,
    'GetMaxGeneration()': always(MAX_GENERATION),
    'GetGenerationInternal(Object)': (vm, object: number) => (vm.collector.isMarked(object) ? MAX_GENERATION : 0),
    'GetTotalMemory()': heapBytes,
    'GetTotalAllocatedBytesApproximate()': totalAllocated,
    'GetTotalAllocatedBytesPrecise()': totalAllocated,
    'GetAllocatedBytesForCurrentThread()': totalAllocated,
    'GetMemoryInfo(GCMemoryInfoData, Int32)': describeMemory,
    '_GetTotalPauseDuration()': (vm) => Math.round(vm.collector.pauseMs * TICKS_PER_MS),
    '_StartNoGCRegion(Int64, Boolean, Int64, Boolean)': (vm, bytes: bigint) =>
      vm.services.noGcRegion.start(Number(bytes)),
    '_EndNoGCRegion()': (vm) => vm.services.noGcRegion.end(),
    '_AddMemoryPressure(UInt64)': NOTHING,
    '_RemoveMemoryPressure(UInt64)': NOTHING,
    '_WaitForPendingFinalizers()': function* (vm) {
      yield* vm.finalizers.waitForPending();
      if (vm.cluster.isDistributed) yield* vm.cluster.visitPeers('finalizers');
    },
    'SuppressFinalizeInternal(Object)': (vm, object: number) => vm.setFinalizable(object, false),
    'ReRegisterForFinalize(ObjectHandleOnStack)': (vm, handle: number) =>
      vm.setFinalizable(vm.memory.pointer(handle), true),
  },
  'System.Runtime.GCSettings': {
    'get_IsServerGC()': always(false),
    'GetGCLatencyMode()': (vm) => (vm.services.noGcRegion.isIntact ? NO_GC_REGION_LATENCY : settingsOf(vm).latency),
    'SetGCLatencyMode(GCLatencyMode)': (vm, mode: number) => {
      const isRefused = vm.services.noGcRegion.isIntact;
      if (!isRefused) settingsOf(vm).latency = mode;
      return isRefused;
    },
    'GetLOHCompactionMode()': (vm) => settingsOf(vm).compaction,
    'SetLOHCompactionMode(GCLargeObjectHeapCompactionMode)': (vm, mode: number) =>
      void Object.assign(settingsOf(vm), { compaction: mode }),
  },
  // It trims the shared array pools after each collection, which is not worth a finalizer thread in every program.
  'System.Gen2GcCallback': { 'Register(*)': NOTHING },
  'System.Runtime.InteropServices.GCHandle': {
    'InternalAlloc(Object, GCHandleType)': allocateHandle,
    'InternalFree(IntPtr)': freeHandle,
    'InternalSet(IntPtr, Object)': setInHandle,
    'InternalCompareExchange(IntPtr, Object, Object)': (
      { memory },
      handle: number,
      object: number,
      expected: number,
    ) => {
      const old = memory.pointer(handle);
      if (old === expected) memory.setPointer(handle, object);
      return old;
    },
  },
  'System.Runtime.DependentHandle': {
    'InternalAlloc(Object, Object)': (vm, target: number, dependent: number) =>
      allocateHandle(vm, target, HandleKind.dependent, dependent),
    'InternalGetDependent(IntPtr)': dependentOf,
    'InternalGetTargetAndDependent(IntPtr, Object&)': function* (vm, handle: number, output: number) {
      const dependent = yield* dependentOf(vm, handle);
      const target = vm.memory.pointer(handle);
      vm.scheduler.currentRoots.push(target, dependent);
      yield* setInHandle(vm, output, dependent);
      return target;
    },
    'InternalSetDependent(IntPtr, Object)': (vm, handle: number, dependent: number) =>
      setInHandle(vm, handle + HandleLayout.dependent, dependent),
    'InternalSetTargetToNull(IntPtr)': (vm, handle: number) => setInHandle(vm, handle, 0),
    'InternalFree(IntPtr)': function* (vm, handle: number) {
      yield* freeHandle(vm, handle) ?? [];
      return true;
    },
  },
};
