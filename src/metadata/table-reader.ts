import { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';
import { type Column, type ColumnFormat, rowOf, SCHEMA, tableOf, tokenOf } from './tables.ts';

const METADATA_MAGIC = 0x424a5342;
const TABLE_LIMIT = 64;
const MAX_ROWS = 0xff_ffff;
const GUID_SIZE = 16;
const WIDE_HEAP_FLAGS = { string: 1, guid: 2, blob: 4 };
const EXTRA_DATA_FLAG = 0x40;

interface TableLayout {
  readonly start: number;
  readonly rowSize: number;
  readonly offsets: number[];
  readonly widths: number[];
  readonly isSorted: boolean;
}

const tagBits = (tables: readonly number[]): number => 32 - Math.clz32(tables.length - 1);

/** The tables and heaps of a module or a portable PDB (ECMA-335 II.24). Rows are read in place, on demand. */
export class TableReader {
  private readonly bytes: Buffer;
  private readonly streams = new Map<string, BlobReader>();
  private readonly rowCounts: number[] = new Array(TABLE_LIMIT).fill(0);
  private readonly layouts: TableLayout[] = [];
  /** For the columns that are searched although their table is not sorted. */
  private readonly indexes = new Map<Column, Map<number, number[]>>();
  private readonly strings = new Map<number, string>();

  constructor(root: BlobReader) {
    const { bytes } = root;
    this.bytes = bytes;
    const rootStart = root.position;
    if (root.u32() !== METADATA_MAGIC) throw new BadImageError('its metadata has a bad signature');
    root.skip(8);
    root.skip(root.u32() + 2);
    for (let count = root.u16(); count > 0; count--) {
      const start = rootStart + root.u32();
      const end = start + root.u32();
      this.streams.set(root.zeroTerminated(), new BlobReader(bytes, start, end));
      root.align(4);
    }
    this.layOutTables(this.heap(this.streams.has('#-') ? '#-' : '#~', 0));
  }

  rowCount(table: { readonly id: number }): number {
    return this.rowCounts[table.id] ?? 0;
  }

  /** A cell as a number; a coded index comes back as a token. */
  read(column: Column, row: number): number {
    const raw = this.raw(column, row);
    const format = column.format;
    if (typeof format !== 'object') return raw;
    const bits = tagBits(format);
    const table = format[raw & ((1 << bits) - 1)];
    if (table === undefined) throw new BadImageError('a coded index names no table');
    return tokenOf(table, raw >>> bits);
  }

  string(column: Column, row: number): string {
    const index = this.raw(column, row);
    let text = this.strings.get(index);
    if (text === undefined) {
      text = this.heap('#Strings', index).zeroTerminated();
      this.strings.set(index, text);
    }
    return text;
  }

  blob(column: Column, row: number): BlobReader {
    return this.sized('#Blob', this.raw(column, row));
  }

  /** A blob that another blob refers to, by its place in the heap. */
  blobAt(index: number): BlobReader {
    return this.sized('#Blob', index);
  }

  guid(column: Column, row: number): Buffer {
    const index = this.raw(column, row);
    return index === 0 ? Buffer.alloc(GUID_SIZE) : this.heap('#GUID', (index - 1) * GUID_SIZE).take(GUID_SIZE);
  }

  userString(token: number): string {
    const blob = this.sized('#US', rowOf(token));
    return blob.take(blob.remaining & ~1).toString('utf16le');
  }

  /** The rows that a list column, such as a type's methods, owns. */
  members(column: Column, row: number): number[] {
    const isLast = row === this.rowCounts[column.table];
    const limit = this.rowCounts[column.format as number] + 1;
    const end = isLast ? limit : Math.min(limit, this.raw(column, row + 1));
    const rows: number[] = [];
    for (let member = this.raw(column, row); member < end; member++) rows.push(member);
    return rows;
  }

  /** The row whose list column owns `member`. */
  ownerOf(column: Column, member: number): number {
    return this.firstRowAbove(column, member) - 1;
  }

  /** Every row whose `column` holds `key`: a token for a coded index, otherwise a row number. */
  rowsWhere(column: Column, key: number): number[] {
    const format = column.format;
    const wanted = typeof format === 'object' ? (rowOf(key) << tagBits(format)) | format.indexOf(tableOf(key)) : key;
    if (!this.layouts[column.table].isSorted) return [...(this.indexOf(column).get(wanted) ?? [])];
    const rows: number[] = [];
    const last = this.rowCounts[column.table];
    for (let row = this.firstRowAbove(column, wanted - 1); row <= last && this.raw(column, row) === wanted; row++)
      rows.push(row);
    return rows;
  }

  private indexOf(column: Column): Map<number, number[]> {
    return this.indexes.getOrInsertComputed(column, () => {
      const rows = Array.from({ length: this.rowCounts[column.table] }, (_, index) => index + 1);
      return Map.groupBy(rows, (row) => this.raw(column, row));
    });
  }

  private firstRowAbove(column: Column, value: number): number {
    let low = 1;
    let high = this.rowCounts[column.table] + 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.raw(column, middle) > value) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  private raw(column: Column, row: number): number {
    if (!(row >= 1 && row <= this.rowCounts[column.table])) {
      throw new BadImageError(`token 0x${tokenOf(column.table, row).toString(16)} names no row`);
    }
    const layout = this.layouts[column.table];
    const bytes = this.bytes;
    const at = layout.start + (row - 1) * layout.rowSize + layout.offsets[column.index];
    const low = bytes[at] | (bytes[at + 1] << 8);
    return layout.widths[column.index] === 2 ? low : (low | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
  }

  protected heap(name: string, index: number): BlobReader {
    const stream = this.streams.get(name);
    if (!stream) throw new BadImageError(`its metadata lacks the ${name} stream`);
    return new BlobReader(this.bytes, stream.position + index, stream.end);
  }

  private sized(name: string, index: number): BlobReader {
    const heap = this.heap(name, index);
    return new BlobReader(this.bytes, heap.skip(heap.compressed()), heap.position);
  }

  private layOutTables(stream: BlobReader): void {
    stream.skip(6);
    const heapFlags = stream.u8();
    stream.skip(1);
    const present = stream.i64();
    const sorted = stream.i64();
    const hasBit = (mask: bigint, table: number): boolean => ((mask >> BigInt(table)) & 1n) === 1n;
    for (let table = 0; table < TABLE_LIMIT; table++) {
      if (hasBit(present, table)) this.rowCounts[table] = stream.u32();
      if (this.rowCounts[table] > MAX_ROWS) throw new BadImageError('a table has more rows than tokens can name');
    }
    if (heapFlags & EXTRA_DATA_FLAG) stream.skip(4);
    for (const [table, columns = []] of SCHEMA.entries()) {
      const widths = columns.map((column) => this.widthOf(column.format, heapFlags));
      const offsets: number[] = [];
      let rowSize = 0;
      for (const width of widths) {
        offsets.push(rowSize);
        rowSize += width;
      }
      const start = stream.skip(rowSize * this.rowCounts[table]);
      this.layouts.push({ start, rowSize, offsets, widths, isSorted: hasBit(sorted, table) });
    }
  }

  private widthOf(format: ColumnFormat, heapFlags: number): number {
    if (format === 'u16') return 2;
    if (format === 'u32') return 4;
    if (typeof format === 'string') return heapFlags & WIDE_HEAP_FLAGS[format] ? 4 : 2;
    const tables = typeof format === 'number' ? [format] : format;
    return tables.some((table) => this.rowCounts[table] >= 1 << (16 - tagBits(tables))) ? 4 : 2;
  }
}
