// Waiting for sockets: `poll`, and the event port under asynchronous calls.

import { ORIGIN } from '../../../runtime/cluster.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Thread } from '../../../runtime/thread.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { MemberTable, NativeTable } from '../../members.ts';
import { writeInt32, writeInt64 } from '../buffers.ts';
import { SUCCESS, socketCall } from './calls.ts';

const PollLayout = { descriptor: 0, wanted: 4, triggered: 6, end: 8 } as const;
const PollFlag = { read: 1, write: 4, error: 8 } as const;
const EventLayout = { token: 0, events: 8, end: 16 } as const;
const MAX_EVENTS = 1024;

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
  const tokens = yield* vm.services.await(
    'block',
    ORIGIN,
    'awaitSocketEvents',
    port,
    Math.min(memory.word(count), MAX_EVENTS),
  );
  for (const [index, token] of tokens.entries()) {
    memory.setPointer(buffer + index * EventLayout.end + EventLayout.token, token);
    memory.setWord(buffer + index * EventLayout.end + EventLayout.events, READ_AND_WRITE);
  }
  memory.setWord(count, tokens.length);
  return SUCCESS;
}

/** The library registers each socket once, for everything. */
function* watch(vm: Vm, port: number, descriptor: number, _old: number, _wanted: number, token: number): Steps<number> {
  // The token is an index into a table that the engine's thread may read on another node.
  yield* vm.release();
  return yield* socketCall(vm.services.ask(ORIGIN, 'watchSocket', port, descriptor, token));
}

const eventBuffers = new WeakMap<Thread, number>();

export const READINESS_MEMBERS: MemberTable = {
  'System.Net.Sockets.SocketAsyncEngine+SocketEventHandler': {
    'get_Buffer()': ({ scheduler, native }) =>
      eventBuffers.getOrInsertComputed(scheduler.current, () => native.permanent(MAX_EVENTS * EventLayout.end)),
  },
};

export const READINESS_NATIVES: NativeTable = {
  SystemNative_Poll: poll,
  SystemNative_CreateSocketEventPort: (vm, output: number) =>
    socketCall(vm.services.ask(ORIGIN, 'openEventPort'), (port) => writeInt64(vm, output, port)),
  // The engine's thread may run on another node, so it gets its buffer from `get_Buffer`.
  SystemNative_CreateSocketEventBuffer: () => SUCCESS,
  SystemNative_TryChangeSocketEventRegistration: watch,
  SystemNative_WaitForSocketEvents: waitForEvents,
};
