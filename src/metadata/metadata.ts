import type { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';
import { PeImage } from './pe-image.ts';
import { TableReader } from './table-reader.ts';
import {
  AssemblyDef,
  EventPointer,
  FieldPointer,
  MethodPointer,
  Module,
  ParamPointer,
  PropertyPointer,
} from './tables.ts';

const POINTER_TABLES = [FieldPointer, MethodPointer, ParamPointer, EventPointer, PropertyPointer];

/** Where a module keeps its method bodies, field data and resources. */
export interface Image {
  readonly entryPointToken: number;
  readonly resourcesAddress: number;
  at(address: number): BlobReader;
}

/** What the type system reads of a module, whether it comes from a file or from `Reflection.Emit`. */
export interface ModuleMetadata
  extends Pick<
    TableReader,
    'rowCount' | 'read' | 'string' | 'blob' | 'guid' | 'userString' | 'members' | 'ownerOf' | 'rowsWhere'
  > {
  readonly image: Image;
}

/** The metadata of an assembly's file. */
export class Metadata extends TableReader implements ModuleMetadata {
  readonly image: PeImage;

  constructor(bytes: Buffer) {
    const image = new PeImage(bytes);
    super(image.at(image.metadataAddress));
    this.image = image;
    if (this.rowCount(AssemblyDef) === 0) throw new BadImageError('it is a module with no assembly manifest');
    // Stack traces name an assembly by this, and must not fail.
    this.guid(Module.mvid, 1);
    if (POINTER_TABLES.some((table) => this.rowCount(table) > 0))
      throw new BadImageError('its metadata has the indirect tables of edit-and-continue, which ilmesh does not read');
  }
}
