import { int32 } from '../ir/expressions.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { fromParts } from '../ir/import/values.ts';
import type { Atomic } from '../ir/nodes.ts';
import { expand, type Implementation } from '../runtime/implementations.ts';
import { storageOf } from '../types/layout.ts';
import { type MemberTable, NOTHING } from './members.ts';

/** The library's IL turns floats into integers, and rejects other types. */
const atomic = (operation: Atomic['operation']): Implementation =>
  expand((builder, [location, ...operands], { signature: { returnType } }) => {
    const storage = storageOf(returnType);
    if (!storage || storage === 'f32' || storage === 'f64') return DECLINED;
    const [value, comparand] = operands.map((operand) => builder.expressionOf(operand));
    const address = builder.accessPointer(builder.scalarOf(location), 0, int32(0));
    return fromParts(returnType, [builder.atomic(operation, storage, address, value, comparand)]);
  });

const fence = (isFull: boolean): Implementation =>
  expand((builder) => {
    builder.fence(isFull);
    return undefined;
  });

export const INTERLOCKED_MEMBERS: MemberTable = {
  'System.Threading.Interlocked': {
    'Exchange(*)': atomic('exchange'),
    'CompareExchange(*)': atomic('compareExchange'),
    'ExchangeAdd(*)': atomic('add'),
    'MemoryBarrier()': fence(true),
    'MemoryBarrierProcessWide()': function* (vm) {
      yield* vm.release();
      if (vm.cluster.isDistributed) yield* vm.cluster.visitPeers('release');
    },
  },
  'System.Threading.Volatile': { 'ReadBarrier()': fence(false), 'WriteBarrier()': fence(true) },
  'System.Threading.Thread': { 'FastPollGC()': NOTHING, 'PollGC()': NOTHING },
};
