// A view of a file that does not fit in the memory. It has no pages. Its address is a token, which says where in which
// file it starts, and each read or write of its accessor, stream or `SafeBuffer` is one of the file.
//
// The accessor and the stream ask for a pointer and add their position to it. So they first say what they will touch,
// those bytes are read into a buffer, and the pointer is made to lead there. A program that asks for one is refused.

import { il, loadArguments, type MethodCode } from '../../ir/assembler.ts';
import { ORIGIN } from '../../runtime/cluster.ts';
import { code, type HostFunction, type Implementation } from '../../runtime/implementations.ts';
import { outOfMemory } from '../../runtime/native-memory.ts';
import { isFailure } from '../../runtime/services/failures.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Thread } from '../../runtime/thread.ts';
import type { Vm } from '../../runtime/vm.ts';
import { fieldNamed } from '../../types/binding.ts';
import { ManagedError, unsupported } from '../../types/errors.ts';
import { sizeOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import type { MemberTable } from '../members.ts';

/** A token is this bit, the file's descriptor, and an offset in the file. */
export const TOKEN_BIT = 52;
const MAX_FILE_SIZE = 2 ** 40;
/** In place of whether it writes: the library spaces such elements out, to a multiple of four bytes. */
const SPACED = 2;
const SAFE_BUFFER = 'System.Runtime.InteropServices.SafeBuffer';

interface Access {
  /** From the start of the view. */
  readonly position: number;
  readonly size: number;
  readonly isWrite: boolean;
  /** Once the pointer has been given out: the buffer. */
  address?: number;
}

const accesses = new WeakMap<Thread, Access>();

export const isLargeView = (address: number): boolean => address >= 2 ** TOKEN_BIT;

export const descriptorOfView = (token: number): number => Math.floor((token - 2 ** TOKEN_BIT) / MAX_FILE_SIZE);

/** 0 if there can be none. */
export function largeViewOf(descriptor: number, offset: number, size: number): number {
  const token = 2 ** TOKEN_BIT + descriptor * MAX_FILE_SIZE + offset;
  return offset + size <= MAX_FILE_SIZE && Number.isSafeInteger(token + size) ? token : 0;
}

function* transfer(vm: Vm, token: number, address: number, size: number, isWrite: boolean): Steps {
  const [descriptor, position] = [descriptorOfView(token), token % MAX_FILE_SIZE];
  const outcome = isWrite
    ? yield* vm.services.ask(ORIGIN, 'writeFileWhole', descriptor, yield* vm.readBytes(address, size), position)
    : yield* vm.services.ask(ORIGIN, 'readFile', descriptor, size, position);
  if (isFailure(outcome))
    throw new ManagedError('System.IO.IOException', `A mapped file failed with ${outcome.error}.`);
  // The end of the last page is zeros.
  if (outcome) yield* vm.writeBytes(address, Buffer.concat([outcome], size));
}

/** The method's own IL, unless the `SafeBuffer` that `buffer` loads is a large view. Then `large` runs first, or in its place. */
function unlessLarge(
  method: Method,
  buffer: (string | object)[],
  large: (own: (string | object)[]) => (string | object)[],
): MethodCode {
  const { argumentTypes, signature, owner } = method;
  const own = [
    loadArguments(0, argumentTypes.length),
    'call',
    method.thunk('unlocked', signature.returnType, argumentTypes),
  ];
  return il`
    ${buffer}  brfalse ordinary
    ${buffer}  ldfld ${fieldNamed(owner.system.core(SAFE_BUFFER).base as Method['owner'], 'handle')}
    ldc.i4 ${TOKEN_BIT}  shr.un  conv.i4  ldc.i4 1  bne.un ordinary
    ${large(own)}  ret
    ordinary: ${own}  ret`;
}

/** Each takes the buffer, a position, a size, an address and whether it writes. */
const helperOf = ({ owner: { system } }: Method, name: keyof typeof HELPERS): Method =>
  system.core(SAFE_BUFFER).syntheticMethod(name, {
    hasThis: false,
    returnType: system.core('System.Int64'),
    parameters: [
      system.object,
      system.core('System.Int64'),
      system.core('System.Int64'),
      system.byRef(system.int32),
      system.int32,
    ],
  });

const tokenOf = (vm: Vm, buffer: number): number => vm.objects.get(buffer, 'handle');
const lengthOf = (vm: Vm, buffer: number): number => vm.objects.get(buffer, '_numBytes');

const HELPERS = {
  'announce access': (vm, buffer: number, position: bigint, size: bigint, _: number, isWrite: number) => {
    const inView = Math.max(0, Math.min(Number(size), lengthOf(vm, buffer) - Number(position)));
    accesses.set(vm.scheduler.current, { position: Number(position), size: inView, isWrite: isWrite !== 0 });
  },
  'begin access': function* (vm, buffer: number) {
    const access = accesses.get(vm.scheduler.current);
    if (!access || access.address !== undefined)
      throw new ManagedError(
        'System.NotSupportedException',
        `A view of ${lengthOf(vm, buffer)} bytes does not fit in the heap, so ilmesh cannot give a pointer to it. Map less of the file at once, or raise --max-heap.`,
      );
    access.address = vm.native.allocate(access.size);
    if (access.address === 0) throw outOfMemory();
    if (!access.isWrite) yield* transfer(vm, tokenOf(vm, buffer) + access.position, access.address, access.size, false);
    return access.address - access.position;
  },
  'end access': function* (vm, buffer: number) {
    const access = accesses.get(vm.scheduler.current);
    accesses.delete(vm.scheduler.current);
    if (!access?.address) return;
    try {
      if (access.isWrite) yield* transfer(vm, tokenOf(vm, buffer) + access.position, access.address, access.size, true);
    } finally {
      vm.native.free(access.address);
    }
  },
  'copy view': function* (vm, buffer: number, position: bigint, size: bigint, address: number, isWrite: number) {
    if (isWrite === SPACED)
      throw unsupported('spans of structs that are padded in a view that is larger than the heap');
    if (position < 0n || position + size > lengthOf(vm, buffer))
      throw new ManagedError('System.ArgumentException', 'Not enough space available in the buffer.');
    yield* transfer(vm, tokenOf(vm, buffer) + Number(position), address, Number(size), isWrite !== 0);
  },
} satisfies Record<string, HostFunction>;

function helper(method: Method, vm: Vm, name: keyof typeof HELPERS): (string | object)[] {
  return ['call', vm.environment.define(helperOf(method, name), HELPERS[name])];
}

const NO_ACCESS = 'ldc.i4 0  conv.i8  dup  ldnull  ldc.i4 0';

/** `size` loads how many bytes, and `position` is the argument or the field that says where. */
const announcing = (isWrite: boolean, size: (method: Method) => (string | object)[]): Implementation =>
  code((method, vm) => {
    const field = (name: string): (string | object)[] => ['ldarg 0  ldfld', fieldNamed(method.owner, name)];
    const isStream = method.owner.is('System.IO.UnmanagedMemoryStream');
    const position = [
      ...field('_offset'),
      'conv.i8',
      ...(isStream ? [...field('_position'), 'conv.i8'] : ['ldarg 1']),
      'add',
    ];
    const announce = [
      ...field('_buffer'),
      ...position,
      ...size(method),
      `conv.i8  ldnull  ldc.i4 ${Number(isWrite)}`,
      ...helper(method, vm, 'announce access'),
      'pop',
    ];
    const forget = [...field('_buffer'), NO_ACCESS, ...helper(method, vm, 'end access'), 'pop'];
    // The accessor's methods only check, and the stream's do the work, unless it is at its end.
    return unlessLarge(method, field('_buffer'), (own) =>
      isStream ? [...announce, ...own, ...forget] : [...own, ...announce],
    );
  });

const spanLength = ({ argumentTypes }: Method): (string | object)[] => [
  `ldarga ${argumentTypes.length - 1}  call`,
  methodNamed(argumentTypes[argumentTypes.length - 1], 'get_Length'),
];

const copying = (isWrite: boolean): Implementation =>
  code((method, vm) => {
    const {
      argumentTypes,
      methodArguments: [element],
      name,
    } = method;
    const size = sizeOf(element);
    const isSpaced = name.endsWith('Span') && size > 2 && size % 4 !== 0;
    const copy = [`ldc.i4 ${isSpaced ? SPACED : Number(isWrite)}`, ...helper(method, vm, 'copy view'), 'pop'];
    const start = `ldarg 0  ldarg 1  ldc.i4 ${size}  conv.i8`;
    return unlessLarge(method, ['ldarg 0'], () => {
      if (name === 'Write') return [start, 'ldarga 2', ...copy];
      if (name === 'Read') return ['.local', element, start, 'ldloca 0', ...copy, 'ldloc 0'];
      return [
        start,
        ...spanLength(method),
        'conv.i8  mul  ldarga 2  ldfld',
        fieldNamed(argumentTypes[2], '_reference'),
        ...copy,
      ];
    });
  });

/** It asks for a pointer only to see that the view's end does not overflow. */
const initializing = code((method, vm) =>
  unlessLarge(method, ['ldarg 1'], (own) => [
    'ldarg 1',
    NO_ACCESS,
    ...helper(method, vm, 'announce access'),
    'pop',
    ...own,
  ]),
);

export const LARGE_VIEW_MEMBERS: MemberTable = {
  'System.IO.UnmanagedMemoryAccessor': {
    'Initialize(SafeBuffer, Int64, Int64, FileAccess)': initializing,
    'EnsureSafeToRead(Int64, Int32)': announcing(false, () => ['ldarg 2']),
    'EnsureSafeToWrite(Int64, Int32)': announcing(true, () => ['ldarg 2']),
  },
  'System.IO.UnmanagedMemoryStream': {
    'Initialize(SafeBuffer, Int64, Int64, FileAccess)': initializing,
    'ReadByte()': announcing(false, () => ['ldc.i4 1']),
    'WriteByte(Byte)': announcing(true, () => ['ldc.i4 1']),
    'ReadCore(Span`1)': announcing(false, spanLength),
    'WriteCore(ReadOnlySpan`1)': announcing(true, spanLength),
  },
  // Its writes are in the file already.
  'System.IO.MemoryMappedFiles.MemoryMappedView': {
    'Flush(UIntPtr)': code((method) =>
      unlessLarge(method, ['ldarg 0  call', methodNamed(method.owner, 'get_ViewHandle')], () => []),
    ),
  },
  [SAFE_BUFFER]: {
    'AcquirePointer(Byte*&)': code((method, vm) =>
      unlessLarge(method, ['ldarg 0'], (own) => [
        'ldarg 1  ldarg 0',
        NO_ACCESS,
        ...helper(method, vm, 'begin access'),
        ...own,
        'stind.i',
      ]),
    ),
    'ReleasePointer()': code((method, vm) =>
      unlessLarge(method, ['ldarg 0'], (own) => [
        'ldarg 0',
        NO_ACCESS,
        ...helper(method, vm, 'end access'),
        'pop',
        ...own,
      ]),
    ),
    'Read(*)': copying(false),
    'ReadSpan(*)': copying(false),
    'Write(*)': copying(true),
    'WriteSpan(*)': copying(true),
  },
};
