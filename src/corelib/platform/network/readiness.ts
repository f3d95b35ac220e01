// Waiting for sockets: `poll`, and the event port under asynchronous calls.

import { ORIGIN } from '../../../runtime/cluster.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { writeInt32, writeInt64 } from '../buffers.ts';
import { SUCCESS, socketCall } from './calls.ts';

const PollLayout = { descriptor: 0, wanted: 4, triggered: 6, end: 8 } as const;
const PollFlag = { read: 1, write: 4, error: 8 } as const;
const EventLayout = { token: 0, events: 8, end: 16 } as const;

/** The library tries whatever it has queued, and waits again if the socket is not ready after all. */
const READ_AND_WRITE = 3;

function* poll(vm: Vm, address: number, count: number, timeoutMs: number, triggeredCount: number): Steps<number> {
  const bytes = yield* vm.readBytes(address, count * PollLayout.end);
  const wanted = (index: number): number => bytes.readUInt16LE(index * PollLayout.end + PollLayout.wanted);
  const interests = Array.from({ length: count }, (_, index) => ({
    descriptor: bytes.readInt32LE(index * PollLayout.end + PollLayout.descriptor),
    inReading: (wanted(index) & PollFlag.read) !== 0,
    inWriting: (wanted(index) & PollFlag.write) !== 0,
  }));
  return yield* socketCall(vm.services.await('block', ORIGIN, 'pollSockets', interests, timeoutMs), function* (states) {
    const triggered = states.map(
      ({ canRead, canWrite, hasFailed }, index) =>
        (wanted(index) & ((canRead ? PollFlag.read : 0) | (canWrite ? PollFlag.write : 0))) |
        (hasFailed ? PollFlag.error : 0),
    );
    for (const [index, flags] of triggered.entries())
      bytes.writeUInt16LE(flags, index * PollLayout.end + PollLayout.triggered);
    yield* vm.writeBytes(address, bytes);
    yield* writeInt32(vm, triggeredCount, triggered.filter(Boolean).length);
  });
}

function* waitForEvents(vm: Vm, port: number, buffer: number, count: number): Steps<number> {
  const { memory } = vm;
  const tokens = yield* vm.services.await('block', ORIGIN, 'awaitSocketEvents', port, memory.word(count));
  for (const [index, token] of tokens.entries()) {
    memory.setPointer(buffer + index * EventLayout.end + EventLayout.token, token);
    memory.setWord(buffer + index * EventLayout.end + EventLayout.events, READ_AND_WRITE);
  }
  memory.setWord(count, tokens.length);
  return SUCCESS;
}

export const READINESS_NATIVES: NativeTable = {
  SystemNative_Poll: poll,
  SystemNative_CreateSocketEventPort: (vm, output: number) =>
    socketCall(vm.services.ask(ORIGIN, 'openEventPort'), (port) => writeInt64(vm, output, port)),
  SystemNative_CreateSocketEventBuffer: function* (vm, count: number, output: number) {
    yield* writeInt64(vm, output, vm.native.permanent(count * EventLayout.end));
    return SUCCESS;
  },
  // The library registers each socket once, for everything.
  SystemNative_TryChangeSocketEventRegistration: (
    vm,
    port: number,
    descriptor: number,
    _old: number,
    _wanted: number,
    token: number,
  ) => socketCall(vm.services.ask(ORIGIN, 'watchSocket', port, descriptor, token)),
  SystemNative_WaitForSocketEvents: waitForEvents,
};
