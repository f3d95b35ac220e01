// Writes the smallest shared object whose functions are an instruction or two, such as a jump. The offsets are ELF64's.

import { writeSync } from 'node:fs';
import { memoryFile } from './c-library.ts';
import { PAGE_SIZE, Protection } from './layout.ts';
import { assemble } from './x64.ts';

const At = { segments: 0x40, dynamic: 0x100, hash: 0x1c0, symbols: 0x200, strings: 0x300, code: 0x400 } as const;
const Size = { header: 64, segment: 56, symbol: 24, function: 16 } as const;
const Segment = { load: 1, dynamic: 2, stack: 0x6474_e551 } as const;
const Tag = { needed: 1, hash: 4, strings: 5, symbols: 6, stringsSize: 10, symbolSize: 11 } as const;
const READ_WRITE = 6;
const SHARED_OBJECT = 3;
const X64 = 62;
const GLOBAL_FUNCTION = 0x12;

/**
 * Each function is an address to jump to, or the text of its instructions. Returns the path of a file in memory, which
 * stays open, since the system's loader knows a library by its path.
 */
export function jumpLibrary(
  targets: Readonly<Record<string, number | string>>,
  needed: readonly string[] = [],
): string {
  const names = Object.keys(targets);
  const file = Buffer.alloc(At.code + Size.function * names.length);
  const put = (offset: number, size: number, ...values: number[]): void => {
    for (const [index, value] of values.entries()) file.writeUIntLE(value, offset + index * size, Math.min(size, 6));
  };
  const segments = [
    [Segment.load, Protection.all, 0, file.length, PAGE_SIZE],
    [Segment.dynamic, READ_WRITE, At.dynamic, At.hash - At.dynamic, 8],
    [Segment.stack, READ_WRITE, 0, 0, 16],
  ];
  file.write('\x7fELF\x02\x01\x01', 'latin1');
  put(16, 2, SHARED_OBJECT, X64, 1);
  put(32, 8, At.segments);
  put(52, 2, Size.header, Size.segment, segments.length);
  for (const [index, [type, flags, start, size, alignment]] of segments.entries()) {
    put(At.segments + Size.segment * index, 4, type, flags);
    put(At.segments + Size.segment * index + 8, 8, start, start, start, size, size, alignment);
  }

  const strings = `\0${[...names, ...needed].join('\0')}\0`;
  const offsetOf = (name: string): number => strings.indexOf(`\0${name}\0`) + 1;
  file.write(strings, At.strings);
  const tags = [Tag.hash, At.hash, Tag.strings, At.strings, Tag.symbols, At.symbols];
  put(At.dynamic, 8, ...tags, Tag.stringsSize, strings.length, Tag.symbolSize, Size.symbol);
  put(At.dynamic + 80, 8, ...needed.flatMap((name) => [Tag.needed, offsetOf(name)]));
  // One bucket, whose chain goes from the last symbol down to the null one.
  put(At.hash, 4, 1, names.length + 1, names.length, 0, ...names.keys());
  for (const [index, name] of names.entries()) {
    const [symbol, code] = [At.symbols + Size.symbol * (index + 1), At.code + Size.function * index];
    put(symbol, 2, offsetOf(name), 0, GLOBAL_FUNCTION, 1);
    put(symbol + 8, 8, code, Size.function);
    const target = targets[name];
    assemble(0, typeof target === 'string' ? target : `mov rax, ${target}; jmp rax`).bytes.copy(file, code);
  }
  const descriptor = memoryFile('ilmesh-jumps');
  writeSync(descriptor, file);
  return `/proc/self/fd/${descriptor}`;
}
