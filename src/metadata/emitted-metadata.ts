// The metadata of a module that `Reflection.Emit` is building. It has the tables of a file, and they can grow.

import { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';
import type { Image, ModuleMetadata } from './metadata.ts';
import { type Column, rowOf, tokenOf, USER_STRING } from './tables.ts';

/** A coded index is held as a token, and a heap's entry as itself. */
type Cell = number | string | Buffer;

type Cells<Table> = { readonly [Name in Exclude<keyof Table, 'id'>]?: Cell };

const NO_BYTES = Buffer.alloc(0);

export class EmittedMetadata implements ModuleMetadata {
  readonly image: Image = {
    entryPointToken: 0,
    resourcesAddress: 0,
    at: (address) => new BlobReader(this.data[address - 1]),
  };
  private readonly tables = new Map<number, Cell[][]>();
  /** By list column: the owner of each member row. Unlike a file's, an owner's members need not be neighbours. */
  private readonly owners = new Map<Column, Map<number, number>>();
  private readonly data: Buffer[] = [];
  private readonly userStrings: string[] = [];
  private readonly shared = new Map<string, number>();

  /** Returns the token of the new row. */
  add<Table extends { readonly id: number }>(table: Table, cells: Cells<Table>): number {
    const row: Cell[] = [];
    for (const [name, cell] of Object.entries<Cell | undefined>(cells))
      row[(table[name as keyof Table] as Column).index] = cell ?? 0;
    return tokenOf(table.id, this.tables.getOrInsertComputed(table.id, () => []).push(row));
  }

  /** The same, unless `findOrAdd` has added an equal row before. */
  findOrAdd<Table extends { readonly id: number }>(table: Table, cells: Cells<Table>): number {
    return this.shared.getOrInsertComputed(JSON.stringify([table.id, cells]), () => this.add(table, cells));
  }

  /** Puts the row that `token` names in a list column of the row `owner`. Returns the token. */
  adopt(column: Column, owner: number, token: number): number {
    this.owners.getOrInsertComputed(column, () => new Map()).set(rowOf(token), owner);
    return token;
  }

  write(column: Column, row: number, cell: Cell): void {
    this.cellsOf(column, row)[column.index] = cell;
  }

  setFlag(column: Column, row: number, flag: number): void {
    this.write(column, row, this.read(column, row) | flag);
  }

  /** Returns the address of a method body or a field's data. */
  addData(bytes: Buffer): number {
    return this.data.push(bytes);
  }

  addUserString(text: string): number {
    return tokenOf(USER_STRING, this.userStrings.push(text));
  }

  rowCount(table: { readonly id: number }): number {
    return this.tables.get(table.id)?.length ?? 0;
  }

  read(column: Column, row: number): number {
    return (this.cellsOf(column, row)[column.index] as number | undefined) ?? 0;
  }

  string(column: Column, row: number): string {
    return (this.cellsOf(column, row)[column.index] as string | undefined) ?? '';
  }

  guid(column: Column, row: number): Buffer {
    return this.blob(column, row).rest();
  }

  blob(column: Column, row: number): BlobReader {
    return new BlobReader((this.cellsOf(column, row)[column.index] as Buffer | undefined) ?? NO_BYTES);
  }

  userString(token: number): string {
    const text = this.userStrings[rowOf(token) - 1];
    if (text === undefined) throw new BadImageError(`token 0x${token.toString(16)} names no string`);
    return text;
  }

  members(column: Column, row: number): number[] {
    const rows: number[] = [];
    for (const [member, owner] of this.owners.get(column) ?? []) if (owner === row) rows.push(member);
    return rows;
  }

  ownerOf(column: Column, member: number): number {
    return this.owners.get(column)?.get(member) ?? 0;
  }

  rowsWhere(column: Column, key: number): number[] {
    const rows: number[] = [];
    for (const [index, cells] of this.tables.get(column.table)?.entries() ?? [])
      if (cells[column.index] === key) rows.push(index + 1);
    return rows;
  }

  private cellsOf(column: Column, row: number): Cell[] {
    const cells = this.tables.get(column.table)?.[row - 1];
    if (!cells) throw new BadImageError(`token 0x${tokenOf(column.table, row).toString(16)} names no row`);
    return cells;
  }
}
