// The library's `FileStatus` and `TimeSpec`.

import { type Failure, isFailure } from '../../runtime/services/failures.ts';
import { type FileStatus, splitTime } from '../../runtime/services/file-status.ts';
import type { FileTimes } from '../../runtime/services/system-calls.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { bytesOf } from './buffers.ts';
import { fail } from './errors.ts';

const StatusLayout = {
  flags: 0,
  mode: 4,
  uid: 8,
  gid: 12,
  size: 16,
  times: 24,
  device: 88,
  inode: 104,
  end: 116,
} as const;

export function* storeStatus(vm: Vm, output: number, steps: Steps<FileStatus | Failure>): Steps<number> {
  const status = yield* steps;
  if (isFailure(status)) return fail(vm, status.error);
  const bytes = Buffer.alloc(StatusLayout.end);
  // The flags stay zero. On Linux .NET asks for no time of birth, and takes the older of the last write and change.
  for (const field of ['mode', 'uid', 'gid'] as const) bytes.writeUInt32LE(status[field], StatusLayout[field]);
  for (const field of ['size', 'device', 'inode'] as const)
    bytes.writeBigInt64LE(BigInt.asIntN(64, BigInt(status[field])), StatusLayout[field]);
  bytes.set(bytesOf(BigInt64Array.from(status.times.map(BigInt).flatMap(splitTime))), StatusLayout.times);
  yield* vm.writeBytes(output, bytes);
  return 0;
}

/** Two `TimeSpec`s on the stack. */
export const timesAt = ({ memory }: Vm, address: number): FileTimes =>
  Array.from({ length: 4 }, (_, index) => memory.view.getBigInt64(address + 8 * index, true));
