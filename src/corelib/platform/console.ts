// The console is the origin's standard streams. The terminal is not put into raw mode: it edits lines itself.

import { il } from '../../ir/assembler.ts';
import { ORIGIN } from '../../runtime/cluster.ts';
import { code } from '../../runtime/implementations.ts';
import { methodNamed } from '../../types/lookup.ts';
import { type MemberTable, type NativeTable, NOTHING } from '../members.ts';

export const CONSOLE_MEMBERS: MemberTable = {
  'System.ConsolePal': {
    'EnsureConsoleInitialized()': NOTHING,
    'UpdatedCachedCursorPosition(Byte*, Int32, Int32)': NOTHING,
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
};
