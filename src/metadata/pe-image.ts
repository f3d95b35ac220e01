import { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';

const DOS_MAGIC = 0x5a4d;
const PE_MAGIC = 0x4550;
const PE32_PLUS = 0x20b;
const PE_POINTER_OFFSET = 0x3c;
const DEBUG_DIRECTORY_INDEX = 6;
const CLI_DIRECTORY_INDEX = 14;
const DEBUG_ENTRY_SIZE = 28;
/** ELF, and Mach-O of one processor or several. */
const NATIVE_MAGIC = /^(7f454c46|cffaedfe|cafebabe)/;
const NATIVE = 'it is a native binary with no .NET metadata';

interface Section {
  readonly address: number;
  readonly fileOffset: number;
  readonly fileSize: number;
}

/** The PE container of an assembly (ECMA-335 II.25): its sections and CLI header. */
export class PeImage {
  readonly bytes: Buffer;
  readonly machine: number;
  readonly is64Bit: boolean;
  readonly cliFlags: number;
  readonly metadataAddress: number;
  readonly metadataSize: number;
  readonly entryPointToken: number;
  readonly resourcesAddress: number;
  private readonly debugDirectory: { address: number; size: number };
  private readonly sections: Section[] = [];

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    if (bytes.length === 0) throw new BadImageError('it is empty');
    if (NATIVE_MAGIC.test(bytes.toString('hex', 0, 4))) throw new BadImageError(NATIVE);
    if (bytes.length < PE_POINTER_OFFSET + 4 || bytes.readUInt16LE(0) !== DOS_MAGIC) {
      throw new BadImageError('it has no PE header');
    }
    const header = new BlobReader(bytes, bytes.readUInt32LE(PE_POINTER_OFFSET));
    if (header.u32() !== PE_MAGIC) throw new BadImageError('it has no PE header');
    this.machine = header.u16();
    const sectionCount = header.u16();
    header.skip(12);
    const optionalSize = header.u16();
    header.skip(2);
    const optional = new BlobReader(bytes, header.skip(optionalSize), header.position);
    this.is64Bit = optional.u16() === PE32_PLUS;
    optional.skip((this.is64Bit ? 110 : 94) + DEBUG_DIRECTORY_INDEX * 8);
    this.debugDirectory = { address: optional.u32(), size: optional.u32() };
    optional.skip((CLI_DIRECTORY_INDEX - DEBUG_DIRECTORY_INDEX - 1) * 8);
    const cliAddress = optional.u32();
    if (cliAddress === 0) throw new BadImageError(NATIVE);

    for (let index = 0; index < sectionCount; index++) {
      header.skip(12);
      this.sections.push({ address: header.u32(), fileSize: header.u32(), fileOffset: header.u32() });
      header.skip(16);
    }
    if (this.sections.some(({ fileOffset, fileSize }) => fileSize > 0 && fileOffset + fileSize > bytes.length))
      throw new BadImageError('it is truncated');

    const cli = this.at(cliAddress);
    cli.skip(8);
    this.metadataAddress = cli.u32();
    this.metadataSize = cli.u32();
    this.cliFlags = cli.u32();
    this.entryPointToken = cli.u32();
    this.resourcesAddress = cli.u32();
  }

  /** The data of the debug directory's entry of one type. */
  debugEntry(type: number): BlobReader | undefined {
    const { address, size } = this.debugDirectory;
    for (let offset = 0; offset + DEBUG_ENTRY_SIZE <= size; offset += DEBUG_ENTRY_SIZE) {
      const entry = this.at(address + offset);
      entry.skip(12);
      if (entry.u32() !== type) continue;
      const length = entry.u32();
      entry.skip(4);
      const start = entry.u32();
      return new BlobReader(this.bytes, start, start + length);
    }
    return undefined;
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
