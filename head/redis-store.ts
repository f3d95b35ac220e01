// The head's state in Redis. Values are JSON, and a change to any of their forms needs a new version in the keys.
//
//   ilmesh:v1:live                 hash: run id → `RunRecord`
//   ilmesh:v1:statics:RUN          hash: class → `StaticsRecord`
//   ilmesh:v1:directory:RUN        hash: object id → `Location`
//   ilmesh:v1:history              sorted set of `RunStatus`, by the time that each ended
//
// Every write may be repeated without harm, since the client sends again what a broken connection left unanswered.

import { Redis } from 'ioredis';
import type { RunRecord } from './run-record.ts';
import type { Journal } from './run-state.ts';
import type { RunStatus } from './status.ts';
import { HISTORY_LENGTH, type SavedRun, type Store } from './store.ts';

const PREFIX = 'ilmesh:v1';
const Key = {
  live: `${PREFIX}:live`,
  history: `${PREFIX}:history`,
  statics: (run: string): string => `${PREFIX}:statics:${run}`,
  directory: (run: string): string => `${PREFIX}:directory:${run}`,
};

/** Redis is given up when it has not answered for this many seconds. */
const PATIENCE = 10;
const RETRY_MS = 250;

export class RedisStore implements Store {
  readonly kind = 'redis';
  private readonly redis: Redis;
  /** Without its password. */
  private readonly name: string;
  private readonly lost = Promise.withResolvers<string>();
  private saved: Promise<unknown> = Promise.resolve();
  private lastError = '';

  constructor(url: string) {
    this.name = `Redis at ${new URL(url).host}`;
    this.redis = new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => RETRY_MS });
    this.redis.on('error', ({ code, message, name }: NodeJS.ErrnoException) => {
      this.lastError = ` (${code ?? message})`;
      if (name === 'ReplyError') this.refuse(message);
    });
    this.watchSilence();
  }

  load(): Promise<{ live: SavedRun[]; history: RunStatus[] }> {
    const reading = this.read().catch((error: Error) => {
      throw new Error(`${this.name} cannot be read: ${error.message}`);
    });
    return Promise.race([reading, this.lost.promise.then((cause) => Promise.reject(new Error(cause)))]);
  }

  journalOf(run: string): Journal {
    const { redis } = this;
    return {
      saveStatics: (type, record) => this.write(redis.hset(Key.statics(run), type, JSON.stringify(record))),
      saveLocation: (id, location) => this.write(redis.hset(Key.directory(run), id, JSON.stringify(location))),
      forgetLocations: (ids) => ids.length > 0 && this.write(redis.hdel(Key.directory(run), ...ids.map(String))),
    };
  }

  saveRun(record: RunRecord): void {
    this.write(this.redis.hset(Key.live, record.id, JSON.stringify(record)));
  }

  /** If the head dies between these, `read` finds the run in the history and finishes the job. */
  endRun(status: RunStatus): void {
    const { id, endedMs = 0 } = status;
    this.write(this.redis.zadd(Key.history, endedMs, JSON.stringify(status)));
    this.write(this.redis.unlink(Key.statics(id), Key.directory(id)));
    this.write(this.redis.hdel(Key.live, id));
  }

  afterSaved(action: () => void): void {
    this.saved = this.saved.then(action);
  }

  watch(onReturn: () => void, onLost: (cause: string) => void): void {
    this.redis.on('ready', onReturn);
    void this.lost.promise.then(onLost);
  }

  private async read(): Promise<{ live: SavedRun[]; history: RunStatus[] }> {
    const texts = await this.redis.zrevrange(Key.history, 0, HISTORY_LENGTH - 1);
    const history = texts.map((text): RunStatus => JSON.parse(text));
    const records = new Map(await this.readHash<RunRecord>(Key.live));
    for (const status of history) if (records.delete(status.id)) this.endRun(status);
    const live: SavedRun[] = [];
    for (const [id, record] of records) {
      const statics = await this.readHash<never>(Key.statics(id));
      const directory = await this.readHash<never>(Key.directory(id));
      const byId = directory.map(([object, location]) => [Number(object), location] as const);
      live.push({ record, state: { statics: new Map(statics), directory: new Map(byId) } });
    }
    return { live, history };
  }

  private async readHash<Value>(key: string): Promise<[string, Value][]> {
    return Object.entries(await this.redis.hgetall(key)).map(([field, text]) => [field, JSON.parse(text)]);
  }

  /** After a write that failed, nothing counts as saved. */
  private write(command: Promise<unknown>): void {
    const done = new Promise((resolve) => command.then(resolve, ({ message }: Error) => this.refuse(message)));
    this.saved = this.saved.then(() => done);
  }

  private refuse(message: string): void {
    this.lost.resolve(`${this.name} refused: ${message}`);
  }

  /** It counts its own beats, so that a head that was stopped does not blame Redis. */
  private watchSilence(): void {
    let silentSeconds = 0;
    setInterval(() => {
      if (++silentSeconds > PATIENCE)
        this.lost.resolve(`${this.name} has not answered for ${PATIENCE} s${this.lastError}`);
      const answered = (): void => {
        silentSeconds = 0;
        this.lastError = '';
      };
      this.redis.ping().then(answered, () => {});
    }, 1000);
  }
}
