// OpenSSL's error queue. The library reads only its last error, so that is what each managed thread keeps.

import type { Thread } from '../../../runtime/thread.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { writeInt32 } from '../buffers.ts';

const lastErrors = new WeakMap<Thread, number>();

export function recordError({ scheduler }: Vm, error: number): void {
  if (error !== 0) lastErrors.set(scheduler.current, error);
}

const peek = ({ scheduler }: Vm): number => lastErrors.get(scheduler.current) ?? 0;

function take(vm: Vm): number {
  const error = peek(vm);
  lastErrors.delete(vm.scheduler.current);
  return error;
}

export const ERROR_QUEUE_NATIVES: NativeTable = {
  CryptoNative_ErrClearError: take,
  CryptoNative_ErrPeekError: peek,
  CryptoNative_ErrPeekLastError: peek,
  CryptoNative_ErrGetExceptionError: function* (vm, isOutOfMemory: number) {
    yield* writeInt32(vm, isOutOfMemory, 0);
    return take(vm);
  },
};
