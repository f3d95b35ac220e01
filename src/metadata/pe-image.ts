import { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';

const DOS_MAGIC = 0x5a4d;
const PE_MAGIC = 0x4550;
const PE32_PLUS = 0x20b;
const PE_POINTER_OFFSET = 0x3c;
const CLI_DIRECTORY_INDEX = 14;

interface Section {
  readonly address: number;
  readonly fileOffset: number;
  readonly fileSize: number;
}

/** The PE container of an assembly (ECMA-335 II.25): its sections and CLI header. */
export class PeImage {
  readonly bytes: Buffer;
  readonly metadataAddress: number;
  readonly entryPointToken: number;
  readonly resourcesAddress: number;
  private readonly sections: Section[] = [];

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    if (bytes.length < PE_POINTER_OFFSET + 4 || bytes.readUInt16LE(0) !== DOS_MAGIC) {
      throw new BadImageError('it has no PE header');
    }
    const header = new BlobReader(bytes, bytes.readUInt32LE(PE_POINTER_OFFSET));
    if (header.u32() !== PE_MAGIC) throw new BadImageError('it has no PE header');
    header.skip(2);
    const sectionCount = header.u16();
    header.skip(12);
    const optionalSize = header.u16();
    header.skip(2);
    const optional = new BlobReader(bytes, header.skip(optionalSize), header.position);
    optional.skip((optional.u16() === PE32_PLUS ? 110 : 94) + CLI_DIRECTORY_INDEX * 8);
    const cliAddress = optional.u32();
    if (cliAddress === 0) throw new BadImageError('it is a native binary with no .NET metadata');

    for (let index = 0; index < sectionCount; index++) {
      header.skip(12);
      this.sections.push({ address: header.u32(), fileSize: header.u32(), fileOffset: header.u32() });
      header.skip(16);
    }

    const cli = this.at(cliAddress);
    cli.skip(8);
    this.metadataAddress = cli.u32();
    cli.skip(8);
    this.entryPointToken = cli.u32();
    this.resourcesAddress = cli.u32();
  }

  /** A reader from a relative virtual address to the end of its section. */
  at(address: number): BlobReader {
    for (const section of this.sections) {
      const offset = address - section.address;
      if (offset >= 0 && offset < section.fileSize) {
        return new BlobReader(this.bytes, section.fileOffset + offset, section.fileOffset + section.fileSize);
      }
    }
    throw new BadImageError(`address 0x${address.toString(16)} lies in no section`);
  }
}
