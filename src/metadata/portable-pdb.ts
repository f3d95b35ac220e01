// Source positions from a portable PDB, in a file of its own or embedded in the assembly.

import { inflateRawSync } from 'node:zlib';
import { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';
import { MAX_SYMBOLS_BYTES } from './limits.ts';
import type { PeImage } from './pe-image.ts';
import { TableReader } from './table-reader.ts';
import { Document, MethodDebugInformation } from './tables.ts';

export interface SourcePosition {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

const DebugEntry = { codeView: 2, embeddedPdb: 17 } as const;
const ID_SIZE = 16;
const MAX_NAME_BYTES = 0x1_0000;

export class PortablePdb extends TableReader {
  /** The symbols of an image. A file that was built with another version of it is ignored. */
  static of(image: PeImage, readFile?: () => Buffer | undefined): PortablePdb | undefined {
    const embedded = image.debugEntry(DebugEntry.embeddedPdb);
    if (embedded) {
      // A signature and the full size come first.
      embedded.skip(4);
      const maxOutputLength = Math.min(embedded.u32(), MAX_SYMBOLS_BYTES);
      return new PortablePdb(new BlobReader(inflateRawSync(embedded.rest(), { maxOutputLength })));
    }
    const id = image
      .debugEntry(DebugEntry.codeView)
      ?.rest()
      .subarray(4, 4 + ID_SIZE);
    const bytes = id && readFile?.();
    const pdb = bytes && new PortablePdb(new BlobReader(bytes));
    return id && pdb?.heap('#Pdb', 0).take(ID_SIZE).equals(id) ? pdb : undefined;
  }

  /** The last visible sequence point at or before an IL offset. */
  positionOf(methodRow: number, ilOffset: number): SourcePosition | undefined {
    if (methodRow > this.rowCount(MethodDebugInformation)) return undefined;
    const blob = this.blob(MethodDebugInformation.sequencePoints, methodRow);
    if (blob.remaining === 0) return undefined;
    // The signature of the locals.
    blob.compressed();
    let document = this.read(MethodDebugInformation.document, methodRow) || blob.compressed();
    let found: { document: number; line: number; column: number } | undefined;
    for (let offset = 0, isFirst = true; blob.remaining > 0; isFirst = false) {
      const step = blob.compressed();
      if (step === 0 && !isFirst) {
        document = blob.compressed();
        continue;
      }
      offset += step;
      if (offset > ilOffset) break;
      const lines = blob.compressed();
      const columns = lines === 0 ? blob.compressed() : blob.compressedSigned();
      if (lines === 0 && columns === 0) continue;
      found = found
        ? { document, line: found.line + blob.compressedSigned(), column: found.column + blob.compressedSigned() }
        : { document, line: blob.compressed(), column: blob.compressed() };
    }
    return found && { file: this.documentName(found.document), line: found.line, column: found.column };
  }

  private documentName(row: number): string {
    const blob = this.blob(Document.name, row);
    const separator = blob.u8();
    const parts: string[] = [];
    for (let size = 0; blob.remaining > 0; ) {
      const part = this.blobAt(blob.compressed());
      size += part.remaining + 1;
      if (size > MAX_NAME_BYTES) throw new BadImageError('the name of a source file is too long');
      parts.push(part.rest().toString());
    }
    return parts.join(separator === 0 ? '' : String.fromCharCode(separator));
  }
}
