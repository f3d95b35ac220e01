// The console is the origin's standard streams, and its terminal if they are one.

import { il } from '../../ir/assembler.ts';
import { ORIGIN } from '../../runtime/cluster.ts';
import { code } from '../../runtime/implementations.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Thread } from '../../runtime/thread.ts';
import type { Vm } from '../../runtime/vm.ts';
import { fieldNamed } from '../../types/binding.ts';
import { methodNamed } from '../../types/lookup.ts';
import { always, type MemberTable, type NativeTable, NOTHING } from '../members.ts';
import { bytesOf } from './buffers.ts';
import { fail } from './errors.ts';

/** By `ControlCharacterNames`: the usual keys for erasing and for the end of input. Node cannot ask the terminal. */
const CONTROL_CHARACTERS: Readonly<Record<number, number | undefined>> = { 2: 0x7f, 4: 0x04 };
const NO_CHARACTER = 0;
const MS_PER_DECISECOND = 100;

/** How long each thread's next read of keys may wait. */
const keyTimeoutsMs = new WeakMap<Thread, number>();

function prepareToRead(vm: Vm, leastCount: number, deciseconds: number): Steps {
  keyTimeoutsMs.set(vm.scheduler.current, leastCount === 0 ? deciseconds * MS_PER_DECISECOND : -1);
  return vm.services.ask(ORIGIN, 'enterRawMode');
}

function* readKeys(vm: Vm, buffer: number, size: number): Steps<number> {
  const bytes = yield* vm.services.await(
    'block',
    ORIGIN,
    'readKeys',
    size,
    keyTimeoutsMs.get(vm.scheduler.current) ?? -1,
  );
  yield* vm.writeBytes(buffer, bytes);
  return bytes.length;
}

function* windowSize(vm: Vm, _descriptor: number, output: number): Steps<number> {
  const size = yield* vm.services.ask(ORIGIN, 'getWindowSize');
  if (!size) return fail(vm, 'ENOTTY');
  yield* vm.writeBytes(output, bytesOf(Uint16Array.of(...size, 0, 0)));
  return 0;
}

function controlCharacters({ memory }: Vm, names: number, output: number, count: number, disabled: number): void {
  for (let index = 0; index < count; index++)
    memory.bytes[output + index] = CONTROL_CHARACTERS[memory.word(names + 4 * index)] ?? NO_CHARACTER;
  memory.bytes[disabled] = NO_CHARACTER;
}

/** `snprintf` of one value, for the formats that terminfo has. */
function* printValue(vm: Vm, output: number, capacity: number, format: number, value: number | string): Steps<number> {
  const convert = (_: string, flags: string, width: string, precision: string | undefined, kind: string): string => {
    const digits = value
      .toString({ o: 8, x: 16, X: 16 }[kind])
      .padStart(kind === 's' ? 0 : Number(precision ?? 0), '0');
    const text = kind === 'X' ? digits.toUpperCase() : digits;
    return flags.includes('-')
      ? text.padEnd(Number(width))
      : text.padStart(Number(width), flags.includes('0') ? '0' : ' ');
  };
  const bytes = Buffer.from(`${vm.memory.utf8(format).replace(/%([-0]*)(\d*)(?:\.(\d+))?([doxXs])/, convert)}\0`);
  yield* vm.writeBytes(output, bytes.subarray(0, capacity));
  return bytes.length - 1;
}

export const CONSOLE_MEMBERS: MemberTable = {
  'System.ConsolePal': {
    // Any node may move the cursor, and the window may be resized, so neither is remembered.
    'TryGetCachedCursorPosition(*)': always(false),
    'UpdatedCachedCursorPosition(Byte*, Int32, Int32)': NOTHING,
    'CheckTerminalSettingsInvalidated()': code(
      ({ owner }) =>
        il`call ${methodNamed(owner, 'EnsureConsoleInitialized')}  ldc.i4 -1  stsfld ${fieldNamed(owner, 's_windowWidth')}  ret`,
    ),
    // `Console.Out` is locked already, or the caller writes to the raw stream; either way the origin orders the writes.
    'WriteFromConsoleStream(SafeFileHandle, ReadOnlySpan`1)': code(
      ({ owner }) => il`ldarg 0  ldarg 1  ldc.i4 0  call ${methodNamed(owner, 'Write')}  ret`,
    ),
  },
};

export const CONSOLE_NATIVES: NativeTable = {
  SystemNative_IsATty: (vm, descriptor: number) => vm.services.ask(ORIGIN, 'isTerminal', descriptor),
  // Only the standard streams are duplicated, and closing one of those does nothing.
  SystemNative_Dup: (_, descriptor: number) => descriptor,
  SystemNative_InitializeConsoleBeforeRead: prepareToRead,
  SystemNative_ReadStdin: readKeys,
  SystemNative_StdinReady: (vm) => vm.services.ask(ORIGIN, 'hasKeys'),
  SystemNative_GetWindowSize: windowSize,
  SystemNative_GetControlCharacters: controlCharacters,
  SystemNative_GetSignalForBreak: (vm) => vm.services.ask(ORIGIN, 'getBreakSignals'),
  SystemNative_SetSignalForBreak: function* (vm, signals: number) {
    yield* vm.services.ask(ORIGIN, 'setBreakSignals', signals !== 0);
    return true;
  },
  SystemNative_SNPrintF_1I: printValue,
  SystemNative_SNPrintF_1S: (vm, output: number, capacity: number, format: number, text: number) =>
    printValue(vm, output, capacity, format, vm.memory.utf8(text)),
  // The terminal stays raw from the first read until Node restores it at exit, so there is nothing to set up or undo.
  SystemNative_InitializeTerminalAndSignalHandling: () => true,
  SystemNative_UninitializeConsoleAfterRead: () => {},
  SystemNative_UninitializeTerminal: () => {},
  SystemNative_SetTerminalInvalidationHandler: () => {},
  // The library reads the arrow keys in either mode of the keypad.
  SystemNative_SetKeypadXmit: () => {},
};
