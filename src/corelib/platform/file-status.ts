// The library's `FileStatus` and `TimeSpec`.

import { type Failure, isFailure } from '../../runtime/services/failures.ts';
import type { FileStatus } from '../../runtime/services/file-status.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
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
const TIME_SIZE = 16;
const HAS_BIRTH_TIME = 1;
const NS_PER_SECOND = 1_000_000_000n;

export function* storeStatus(vm: Vm, output: number, steps: Steps<FileStatus | Failure>): Steps<number> {
  const status = yield* steps;
  if (isFailure(status)) return fail(vm, status.error);
  const bytes = Buffer.alloc(StatusLayout.end);
  const [, , , birth] = status.times;
  bytes.writeInt32LE(BigInt(birth) === 0n ? 0 : HAS_BIRTH_TIME, StatusLayout.flags);
  for (const field of ['mode', 'uid', 'gid'] as const) bytes.writeUInt32LE(status[field], StatusLayout[field]);
  for (const field of ['size', 'device', 'inode'] as const)
    bytes.writeBigInt64LE(BigInt.asIntN(64, BigInt(status[field])), StatusLayout[field]);
  for (const [index, time] of status.times.entries()) {
    bytes.writeBigInt64LE(BigInt(time) / NS_PER_SECOND, StatusLayout.times + TIME_SIZE * index);
    bytes.writeBigInt64LE(BigInt(time) % NS_PER_SECOND, StatusLayout.times + TIME_SIZE * index + 8);
  }
  yield* vm.writeBytes(output, bytes);
  return 0;
}

/** The times of access and of modification, from the stack, in nanoseconds. */
export function timesAt({ memory: { view } }: Vm, address: number): [bigint, bigint] {
  const timeAt = (at: number): bigint => view.getBigInt64(at, true) * NS_PER_SECOND + view.getBigInt64(at + 8, true);
  return [timeAt(address), timeAt(address + TIME_SIZE)];
}
