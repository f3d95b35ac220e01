import type { BlobReader } from './blob-reader.ts';
import { PeImage } from './pe-image.ts';
import { TableReader } from './table-reader.ts';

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
  }
}
