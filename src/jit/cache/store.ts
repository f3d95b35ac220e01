// The code cache's file: a SQLite table of entries by key, which all the processes of a user share.
//
// SQLite orders the writers and survives one that is killed. It is told not to wait for the disk, so a power cut can
// tear the file; therefore each entry has a checksum, which covers its key. No failure here reaches the program.

import { hash } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync, type StatementSync } from 'node:sqlite';
import { pathToFileURL } from 'node:url';

const FORMAT = 1;
const CHECKSUM_SIZE = 24;
const SAVE_DELAY_MS = 100;
const LOCK_WAIT_MS = 200;
/** A process that was suspended keeps its lock, so one that has waited in vain does without for this long. */
const BACK_OFF_MS = 2000;
/** Entries wait in memory while another process holds the lock, up to this many. */
const MAX_PENDING = 4096;

const SqliteError = {
  generic: 1,
  busy: 5,
  locked: 6,
  readOnly: 8,
  corrupt: 11,
  protocol: 15,
  notADatabase: 26,
} as const;
const PASSING_ERRORS: readonly number[] = [SqliteError.busy, SqliteError.locked, SqliteError.protocol];
/** One wrong byte of its header can make a file read-only. */
const DAMAGE_ERRORS: readonly number[] = [
  SqliteError.generic,
  SqliteError.readOnly,
  SqliteError.corrupt,
  SqliteError.notADatabase,
];

const SET_UP = `
  PRAGMA synchronous = OFF;
  PRAGMA journal_mode = WAL;
  CREATE TABLE IF NOT EXISTS code (key TEXT PRIMARY KEY, entry BLOB)`;
const BYTES_USED = `
  SELECT (page_count - freelist_count) * page_size AS bytes
  FROM pragma_page_count, pragma_freelist_count, pragma_page_size`;
const DELETE_OLDEST_QUARTER = `
  DELETE FROM code WHERE rowid IN (SELECT rowid FROM code ORDER BY rowid LIMIT (SELECT count(*) / 4 + 1 FROM code))`;

const checksumOf = (key: string, entry: Uint8Array): string =>
  hash('sha256', key + hash('sha256', entry)).slice(0, CHECKSUM_SIZE);

/** The low byte of an extended result code is the primary one. */
const primaryCodeOf = (error: unknown): number => ((error as { errcode?: number }).errcode ?? 0) & 0xff;

export class Store {
  private readonly folder: string;
  private readonly path: string;
  private readonly limitBytes: number;
  private readonly pending = new Map<string, Buffer>();
  private mode: 'writable' | 'readOnly' | 'unusable' = 'writable';
  private database: DatabaseSync | undefined;
  private select: StatementSync | undefined;
  private hasStartedAfresh = false;
  private readonly lockedUntilMs = { read: 0, write: 0 };
  private timer: NodeJS.Timeout | undefined;

  constructor(folder: string, limitBytes: number) {
    this.folder = folder;
    this.path = join(folder, `code-${FORMAT}.sqlite`);
    this.limitBytes = limitBytes;
  }

  get(key: string): Buffer<ArrayBuffer> | undefined {
    const stored = this.attempt('read', (database) => {
      this.select ??= database.prepare('SELECT entry FROM code WHERE key = ?');
      return this.select.get(key)?.entry;
    });
    if (!(stored instanceof Uint8Array)) return undefined;
    const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
    const entry = bytes.subarray(CHECKSUM_SIZE);
    return checksumOf(key, entry) === bytes.toString('latin1', 0, CHECKSUM_SIZE) ? entry : undefined;
  }

  /** Entries are written in batches, soon enough for the other nodes of the run to use them. */
  put(key: string, entry: Buffer): void {
    if (this.mode !== 'writable' || this.pending.size === MAX_PENDING) return;
    this.pending.set(key, Buffer.concat([Buffer.from(checksumOf(key, entry)), entry]));
    this.timer ??= setTimeout(() => this.save(), SAVE_DELAY_MS).unref();
  }

  save(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.pending.size === 0) return;
    this.attempt('write', (database) => {
      if (this.mode === 'writable') this.write(database);
      this.pending.clear();
    });
  }

  /** The last process to close the file folds its log into it, which saves the next from reading the log. */
  close(): void {
    this.lockedUntilMs.write = 0;
    this.save();
    this.disconnect();
  }

  private write(database: DatabaseSync): void {
    database.exec('BEGIN IMMEDIATE');
    const insert = database.prepare('REPLACE INTO code VALUES (?, ?)');
    for (const [key, entry] of this.pending) insert.run(key, entry);
    const used = database.prepare(BYTES_USED);
    while (Number(used.get()?.bytes) > this.limitBytes && database.prepare(DELETE_OLDEST_QUARTER).run().changes > 0);
    database.exec('COMMIT');
  }

  private connect(): DatabaseSync {
    if (this.mode === 'readOnly') {
      // Otherwise even a reader needs to make files beside the database.
      this.database = new DatabaseSync(new URL('?immutable=1', pathToFileURL(this.path)), { readOnly: true });
    } else {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      this.database = new DatabaseSync(this.path, { timeout: LOCK_WAIT_MS });
      this.database.exec(SET_UP);
    }
    return this.database;
  }

  private disconnect(): void {
    this.database?.close();
    this.database = undefined;
    this.select = undefined;
  }

  private attempt<Result>(purpose: 'read' | 'write', action: (database: DatabaseSync) => Result): Result | undefined {
    while (this.mode !== 'unusable' && performance.now() >= this.lockedUntilMs[purpose]) {
      try {
        return action(this.database ?? this.connect());
      } catch (error) {
        this.disconnect();
        const code = primaryCodeOf(error);
        if (PASSING_ERRORS.includes(code)) this.lockedUntilMs[purpose] = performance.now() + BACK_OFF_MS;
        else if (!(DAMAGE_ERRORS.includes(code) && this.startAfresh()))
          this.mode = this.mode === 'writable' ? 'readOnly' : 'unusable';
      }
    }
    return undefined;
  }

  /** Removes a damaged file, and says whether it could. A process that has it open keeps it to itself. */
  private startAfresh(): boolean {
    if (this.hasStartedAfresh) return false;
    this.hasStartedAfresh = true;
    try {
      for (const suffix of ['-wal', '-shm', '']) rmSync(this.path + suffix, { force: true });
      return true;
    } catch {
      return false;
    }
  }
}
