import { BadImageError } from '../metadata/errors.ts';
import { PeImage } from '../metadata/pe-image.ts';
import { PortablePdb, type SourcePosition } from '../metadata/portable-pdb.ts';
import type { Assembly } from './assembly.ts';
import type { MethodDefinition } from './definitions.ts';

const symbols = new WeakMap<Assembly, PortablePdb | undefined>();

/** The errors of zlib and of the file system have a code. */
const isDamage = (error: unknown): boolean =>
  error instanceof BadImageError || (error instanceof Error && 'code' in error);

/** As on .NET, symbols that are missing, damaged or in the Windows format give no position, and no error. */
export function sourcePositionOf({ assembly, row }: MethodDefinition, ilOffset: number): SourcePosition | undefined {
  const { image } = assembly.metadata;
  try {
    return symbols
      .getOrInsertComputed(assembly, () =>
        image instanceof PeImage ? PortablePdb.of(image, assembly.file?.readSymbols) : undefined,
      )
      ?.positionOf(row, ilOffset);
  } catch (error) {
    if (!isDamage(error)) throw error;
    symbols.set(assembly, undefined);
    return undefined;
  }
}
