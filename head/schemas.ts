// What the head accepts from its clients. Anything else ends the link that it came on.

import * as z from 'zod/mini';
import {
  FILE_CHUNK_BYTES,
  type FromAgent,
  type FromNode,
  type FromOrigin,
  MAX_HOT_CLASSES,
  MAX_IDS,
  MaxLength,
} from '../src/protocol/head-messages.ts';
import { ID_STRIDE as MAX_NODES } from '../src/sharing/unit.ts';

const MAX_LABELS = 64;
const MAX_PROCESSES = 1 << 16;
const MAX_LOOPS = 64;

const text = (maxLength: number) => z.string().check(z.maxLength(maxLength));
const between = (least: number, most: number) => z.int().check(z.gte(least), z.lte(most));

/** The length is checked first: a list of a million bad items must not make a million complaints. */
const list = <Item extends z.ZodMiniType>(item: Item, maxLength: number) =>
  z.pipe(
    z.custom<z.input<Item>[]>((value) => Array.isArray(value) && value.length <= maxLength),
    z.array(item),
  );

const whole = z.int().check(z.gte(0));
const amount = z.number().check(z.gte(0));
const name = text(256);
const nodeId = between(0, MAX_NODES - 1);
const id = z.string().check(z.regex(/^[0-9a-f]{12}$/));
const sha256 = z.string().check(z.regex(/^[0-9a-f]{64}$/));
const hostName = z.string().check(z.regex(/^[\w.:-]{1,255}$/));
const labels = z.pipe(
  z.custom<Record<string, string>>((value) => Object.keys(value ?? {}).length <= MAX_LABELS),
  z.record(name, text(1024)),
);

const build = { version: name, code: name };
const loop = z.object({
  id: name,
  source: text(1024),
  done: amount,
  total: amount,
  elapsedMs: amount,
  rate: amount,
  remainingMs: z.optional(amount),
});

const message = <Kind extends string, Shape extends z.core.$ZodLooseShape>(kind: Kind, shape: Shape) =>
  z.object({ kind: z.literal(kind), ...shape });

const fromEveryNode = [
  message('claimStatics', { ticket: whole, type: z.string(), thread: whole }),
  message('finishStatics', { ticket: whole, type: z.string() }),
  message('locate', { ticket: whole, id: whole }),
  message('moved', { ticket: whole, moves: list(z.tuple([whole, whole]), MAX_IDS) }),
  message('collected', { ticket: whole, ids: list(whole, MAX_IDS) }),
  message('sample', {
    cpuMs: amount,
    runnable: amount,
    heapBytes: amount,
    threadsRun: whole,
    tasksRun: whole,
    traffic: list(z.object({ to: nodeId, messages: whole, bytes: whole }), MAX_NODES),
    hotClasses: list(z.object({ name: text(1024), count: amount, bytes: amount, waitMs: amount }), MAX_HOT_CLASSES),
    heard: list(nodeId, MAX_NODES),
  }),
  message('progress', { loops: list(loop, MAX_LOOPS) }),
] as const;

const fromNode = z.discriminatedUnion('kind', [
  ...fromEveryNode,
  message('join', { ticket: whole, url: z.string().check(z.regex(/^wss?:\/\/[\w.:[\]-]{1,300}$/)) }),
]);

const fromOrigin = z.discriminatedUnion('kind', [
  ...fromEveryNode,
  message('open', {
    ...build,
    isResumed: z.boolean(),
    secret: z.string().check(z.regex(/^[\w-]{16,256}$/)),
    program: name,
    host: name,
    pid: whole,
    nodeCount: z.optional(between(1, MAX_NODES)),
    timeoutMs: amount,
    plan: z.string(),
  }),
  message('membership', { ticket: whole, node: nodeId, state: z.enum(['running', 'draining', 'left', 'lost']) }),
  message('end', {
    ticket: whole,
    exitCode: z.int(),
    failure: z.optional(text(MaxLength.failure)),
    error: z.optional(text(MaxLength.error)),
    stderr: z.optional(text(MaxLength.stderr)),
  }),
  message('stderr', { text: text(MaxLength.stderr) }),
  message('threads', { listing: z.string() }),
  message('chunk', {
    ticket: whole,
    bytes: z.union([
      text(4096),
      z.custom<Uint8Array>((value) => value instanceof Buffer && value.length <= FILE_CHUNK_BYTES),
    ]),
  }),
]);

const processEnd = z.object({ how: text(4096), isOrderly: z.boolean() });
const hostState = {
  isDraining: z.boolean(),
  nodes: list(z.object({ run: id, id: nodeId, pid: whole, end: z.optional(processEnd) }), MAX_PROCESSES),
};

const fromAgent = z.discriminatedUnion('kind', [
  message('offer', {
    ...hostState,
    ...build,
    isResumed: z.boolean(),
    id,
    name,
    host: hostName,
    port: between(1, 0xffff),
    cores: between(1, MAX_NODES),
    labels,
  }),
  message('state', hostState),
  message('busy', { run: id, id: nodeId }),
  message('read', { ticket: whole, run: id, sha256, offset: whole }),
]);

function parserOf<Message>(schema: z.ZodMiniType<Message>): (message: unknown) => Message {
  return (value) => {
    const { data, error } = schema.safeParse(value);
    if (!error) return data;
    throw new Error(`its ${error.issues[0].path.join('.').slice(0, 100) || 'form'} is wrong`);
  };
}

export const parseFromNode = parserOf<FromNode>(fromNode);
export const parseFromOrigin = parserOf<FromOrigin>(fromOrigin);
export const parseFromAgent = parserOf<FromAgent>(fromAgent);
