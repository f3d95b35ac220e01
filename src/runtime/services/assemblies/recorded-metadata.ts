// The tables of an emitted module, with a record of each change, so that other nodes can make the same changes.

import { EmittedMetadata } from '../../../metadata/emitted-metadata.ts';
import * as schema from '../../../metadata/tables.ts';

type Table = { readonly id: number };
type Cell = Parameters<EmittedMetadata['write']>[2];
type Cells = Parameters<EmittedMetadata['add']>[1];

export type TableChange =
  | readonly ['add' | 'findOrAdd', table: number, cells: Cells]
  | readonly ['adopt', table: number, column: number, owner: number, token: number]
  | readonly ['write', table: number, column: number, row: number, cell: Cell]
  | readonly ['addData', bytes: Buffer]
  /** UTF-16, since a literal may hold half of a surrogate pair. */
  | readonly ['addUserString', characters: Buffer];

const TABLES = new Map(
  Object.values<unknown>(schema)
    .filter((value): value is Table => typeof value === 'object' && value !== null && 'id' in value)
    .map((table) => [table.id, table]),
);

export class RecordedMetadata extends EmittedMetadata {
  /** Undefined while changes are not recorded. */
  onChange: ((change: TableChange) => void) | undefined;

  override add(table: Table, cells: Cells): number {
    this.onChange?.(['add', table.id, cells]);
    return super.add(table, cells);
  }

  override findOrAdd(table: Table, cells: Cells): number {
    const count = this.rowCount(table);
    const token = this.unrecorded(() => super.findOrAdd(table, cells));
    if (this.rowCount(table) > count) this.onChange?.(['findOrAdd', table.id, cells]);
    return token;
  }

  override adopt(column: schema.Column, owner: number, token: number): number {
    this.onChange?.(['adopt', column.table, column.index, owner, token]);
    return super.adopt(column, owner, token);
  }

  override write(column: schema.Column, row: number, cell: Cell): void {
    super.write(column, row, cell);
    this.onChange?.(['write', column.table, column.index, row, cell]);
  }

  override addData(bytes: Buffer): number {
    this.onChange?.(['addData', bytes]);
    return super.addData(bytes);
  }

  override addUserString(text: string): number {
    this.onChange?.(['addUserString', Buffer.from(text, 'utf16le')]);
    return super.addUserString(text);
  }

  /** Makes a change that another node has recorded. */
  replay(change: TableChange): void {
    this.unrecorded(() => {
      switch (change[0]) {
        case 'adopt':
          return this.adopt(schema.SCHEMA[change[1]][change[2]], change[3], change[4]);
        case 'write':
          return this.write(schema.SCHEMA[change[1]][change[2]], change[3], change[4]);
        case 'addData':
          return this.addData(change[1]);
        case 'addUserString':
          return this.addUserString(change[1].toString('utf16le'));
        default:
          return this[change[0]](TABLES.get(change[1]) as Table, change[2]);
      }
    });
  }

  private unrecorded<Result>(change: () => Result): Result {
    const { onChange } = this;
    this.onChange = undefined;
    try {
      return change();
    } finally {
      this.onChange = onChange;
    }
  }
}
