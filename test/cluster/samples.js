// One valid message of each kind that the head reads.

const run = '0123456789ab';
const sha256 = 'f'.repeat(64);

export const OFFER = {
  kind: 'offer',
  version: '1.2.3',
  code: sha256,
  isResumed: false,
  id: 'ba9876543210',
  name: 'north',
  host: '127.0.0.1',
  port: 1,
  cores: 4,
  labels: { rack: '7' },
  isDraining: false,
  nodes: [{ run, id: 1, pid: 4321, end: { how: 'was killed by SIGKILL', isOrderly: false } }],
};

export const OPENING = {
  kind: 'open',
  version: '1.2.3',
  code: sha256,
  isResumed: false,
  secret: 'a'.repeat(43),
  program: 'App.dll',
  host: 'laptop',
  pid: 1234,
  nodeCount: undefined,
  timeoutMs: 30_000,
  plan: '{}',
};

const FROM_EVERY_NODE = [
  { kind: 'claimStatics', ticket: 1, type: '["named","App",33554434,[]]', thread: 258 },
  { kind: 'finishStatics', ticket: 2, type: '["named","App",33554434,[]]' },
  { kind: 'locate', ticket: 3, id: 2 ** 40 + 1 },
  { kind: 'moved', ticket: 4, moves: [[513, 2]] },
  { kind: 'collected', ticket: 5, ids: [257, 513, 70_001] },
  {
    kind: 'sample',
    cpuMs: 1500,
    runnable: 2,
    heapBytes: 1 << 26,
    threadsRun: 3,
    tasksRun: 900,
    traffic: [{ to: 2, messages: 12, bytes: 3400 }],
    hotClasses: [{ name: 'Shop.Cart', count: 4, bytes: 96, waitMs: 0.75 }],
    heard: [0, 2],
  },
  {
    kind: 'progress',
    loops: [{ id: '0-4', source: 'Waves.cs:12', done: 5, total: 90, elapsedMs: 2500, rate: 2, remainingMs: 42_500 }],
  },
];

export const FROM_NODE = [...FROM_EVERY_NODE, { kind: 'join', ticket: 0, url: 'wss://[::1]:7710' }];

export const FROM_ORIGIN = [
  ...FROM_EVERY_NODE,
  OPENING,
  { kind: 'membership', ticket: 6, node: 1, state: 'draining' },
  { kind: 'end', ticket: 7, exitCode: 125, failure: 'node 1 was killed', error: 'Stack overflow.', stderr: 'oh' },
  { kind: 'stderr', text: 'a warning' },
  { kind: 'threads', listing: '{}' },
  { kind: 'chunk', ticket: 8, bytes: Buffer.from('MZ and so on') },
];

export const FROM_AGENT = [
  OFFER,
  { kind: 'state', isDraining: true, nodes: [{ run, id: 2, pid: 99, end: undefined }] },
  { kind: 'busy', run, id: 2 },
  { kind: 'read', ticket: 9, run, sha256, offset: 1 << 20 },
];
