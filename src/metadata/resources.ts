import { BlobReader } from './blob-reader.ts';
import type { ModuleMetadata } from './metadata.ts';
import { ManifestResource, rowOf } from './tables.ts';

const STRING_TYPE_CODE = 1;

/** The resources that are embedded in an assembly, by name. */
export function embeddedResources(metadata: ModuleMetadata): Map<string, Buffer> {
  const resources = new Map<string, Buffer>();
  for (let row = 1; row <= metadata.rowCount(ManifestResource); row++) {
    if (rowOf(metadata.read(ManifestResource.implementation, row)) !== 0) continue;
    const reader = metadata.image.at(metadata.image.resourcesAddress + metadata.read(ManifestResource.offset, row));
    resources.set(metadata.string(ManifestResource.name, row), reader.take(reader.u32()));
  }
  return resources;
}

function sevenBitInteger(reader: BlobReader): number {
  let value = 0;
  for (let shift = 0; ; shift += 7) {
    const byte = reader.u8();
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
}

/** The strings of a `.resources` file, version 2. */
export function resourceStrings(file: Buffer): Map<string, string> {
  const reader = new BlobReader(file);
  reader.skip(8);
  reader.skip(reader.u32() + 4);
  const count = reader.u32();
  for (let types = reader.u32(); types > 0; types--) reader.skip(sevenBitInteger(reader));
  reader.align(8);
  // A hash and a position for each name: they serve binary search, and we read the names in order.
  reader.skip(count * 8);
  const dataStart = reader.u32();
  const strings = new Map<string, string>();
  for (let index = 0; index < count; index++) {
    const name = reader.take(sevenBitInteger(reader)).toString('utf16le');
    const data = new BlobReader(file, dataStart + reader.u32());
    if (sevenBitInteger(data) === STRING_TYPE_CODE) strings.set(name, data.take(sevenBitInteger(data)).toString());
  }
  return strings;
}
