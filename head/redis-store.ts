// The head's state in Redis. Values are JSON. They may gain optional fields; any other change to their forms needs a new
// version in the keys.
//
//   ilmesh:v1:live                 hash: run id → `RunRecord`
//   ilmesh:v1:statics:RUN          hash: class → `StaticsRecord`
//   ilmesh:v1:directory:RUN        hash: object id → `Location`
//   ilmesh:v1:history              sorted set of `RunStatus`, by the time that each ended
//
// Every write may be repeated without harm, since the client sends again what a broken connection left unanswered. Each
// command names one key, since a hosted Redis may keep keys in different hash slots.

import { isIP } from 'node:net';
import { Redis } from 'ioredis';
import type { RunRecord } from './run-record.ts';
import type { Journal } from './run-state.ts';
import type { RunStatus } from './status.ts';
import type { Saved, SavedRun, Store } from './store.ts';

const PREFIX = 'ilmesh:v1';
const Key = {
  live: `${PREFIX}:live`,
  history: `${PREFIX}:history`,
  statics: (run: string): string => `${PREFIX}:statics:${run}`,
  directory: (run: string): string => `${PREFIX}:directory:${run}`,
};

/** A head that has never reached Redis probably has the wrong address, and has no runs to lose. */
const FIRST_PATIENCE_SECONDS = 10;
const RETRY_MS = 250;
/** A connection that has been silent for this long may have lost its route, and a new one may find another. */
const REDIAL_MS = 4000;
const RUNS_PER_READ = 100;
/** What a server says while it takes over, hands over or loads. The next connection may lead to a better one. */
const PASSING_ERROR = /^(READONLY|MASTERDOWN|LOADING|TRYAGAIN|CLUSTERDOWN|BUSY|UNBLOCKED)\b/;
const RECONNECT_AND_RESEND = 2;

export interface RedisOptions {
  readonly url: URL;
  /** Redis is given up when it has not answered for this long. */
  readonly patienceSeconds: number;
  readonly historyLength: number;
}

export class RedisStore implements Store {
  readonly kind = 'redis';
  private readonly redis: Redis;
  private readonly options: RedisOptions;
  /** Without its password. */
  private readonly name: string;
  private readonly lost = Promise.withResolvers<string>();
  private saved: Promise<unknown> = Promise.resolve();
  private lastError = '';

  constructor(options: RedisOptions) {
    const { href, host, hostname, protocol } = options.url;
    // A hosted Redis is often found by the name in the TLS handshake. An address may not be sent as one.
    const servername = isIP(hostname.replace(/^\[|\]$/g, '')) ? undefined : hostname;
    this.options = options;
    this.name = `Redis at ${host}`;
    this.redis = new Redis(href, {
      tls: protocol === 'rediss:' ? { servername } : undefined,
      maxRetriesPerRequest: null,
      retryStrategy: () => RETRY_MS,
      connectTimeout: REDIAL_MS,
      socketTimeout: REDIAL_MS,
      reconnectOnError: ({ message }) => {
        if (!PASSING_ERROR.test(message)) return false;
        this.lastError = ` (${message})`;
        return RECONNECT_AND_RESEND;
      },
    });
    this.redis.on('error', ({ code, message, name }: NodeJS.ErrnoException) => {
      this.lastError = ` (${code ?? message})`;
      if (name === 'ReplyError' && !PASSING_ERROR.test(message)) this.refuse(message);
    });
    this.watchSilence();
  }

  load(onEnded: (status: RunStatus) => void): Promise<Saved> {
    const reading = this.read(onEnded).catch((error: Error) => {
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
    this.forgetLive(id);
    this.write(this.redis.zremrangebyrank(Key.history, 0, -this.options.historyLength - 1));
  }

  afterSaved(action: () => void): void {
    this.saved = this.saved.then(action);
  }

  watch(onReturn: () => void, onLost: (cause: string) => void): void {
    this.redis.on('ready', onReturn);
    void this.lost.promise.then(onLost);
  }

  private forgetLive(id: string): void {
    this.write(this.redis.unlink(Key.statics(id)));
    this.write(this.redis.unlink(Key.directory(id)));
    this.write(this.redis.hdel(Key.live, id));
  }

  private async read(onEnded: (status: RunStatus) => void): Promise<Saved> {
    const records = new Map(await this.readHash<RunRecord>(Key.live));
    const stored = await this.redis.zcard(Key.history);
    const surplus = Math.max(0, stored - this.options.historyLength);
    for (let first = surplus; first < stored; first += RUNS_PER_READ) {
      for (const text of await this.redis.zrange(Key.history, first, `${first + RUNS_PER_READ - 1}`)) {
        const status: RunStatus = JSON.parse(text);
        if (records.delete(status.id)) this.forgetLive(status.id);
        onEnded(status);
      }
    }
    const live: SavedRun[] = [];
    for (const [id, record] of records) {
      const statics = await this.readHash<never>(Key.statics(id));
      const directory = await this.readHash<never>(Key.directory(id));
      const byId = directory.map(([object, location]) => [Number(object), location] as const);
      live.push({ record, state: { statics: new Map(statics), directory: new Map(byId) } });
    }
    return { live, surplus };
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

  /** It counts its own beats, so that a head that was stopped does not blame Redis. A replica answers only pings. */
  private watchSilence(): void {
    const { patienceSeconds } = this.options;
    let patience = Math.min(FIRST_PATIENCE_SECONDS, patienceSeconds);
    let silentSeconds = 0;
    const answered = (): void => {
      patience = patienceSeconds;
      silentSeconds = 0;
      this.lastError = '';
    };
    this.redis.once('ready', answered);
    setInterval(() => {
      if (++silentSeconds > patience + 1)
        this.lost.resolve(`${this.name} has not answered for ${patience} s${this.lastError}`);
      Promise.all([this.redis.ping(), this.saved]).then(answered, () => {});
    }, 1000);
  }
}
