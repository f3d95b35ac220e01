// The fixed addresses and structures that compiled code and the runtime share.
//
//   0            a fake object that null points to: it has no length and is never readable
//   GLOBALS      the words below
//   LOOKUP_CACHE answers to dispatch and cast questions
//   HASH_CACHE   the identity hashes of shared objects
//   EXPOSED      one byte for every block of the heap, set when the program takes an address there as a number
//   MARK_STACK   objects that the collector has marked, and has yet to look into
//   NATIVE_GATE  the registers, words and machine code of calls to native libraries (`src/native/layout.ts`)
//   LIVE_CELLS   for each block of the heap, how many of its cells the collector has reached
//   CARDS        one byte for every 256 of memory, set when a reference is stored there
//   ACCESS_MAP   one byte of `Form` bits for every 16 bytes of memory; zero for all that is not shared
//   DYNAMIC      the heap, stacks, type data and native memory

import { NARROW_MEMORY_SIZE, WIDE_MEMORY_SIZE } from './addressing.ts';

const GLOBALS = 0x1_0000;

export const Global = {
  /** A frame below it has overflowed the stack. The ticker sets it to all ones to make the running thread yield. */
  stackLimit: GLOBALS,
  /** The innermost `HandlerRecord` of the running thread. */
  handlerChain: GLOBALS + 4,
  /** The running thread's table of thread-static holders. */
  threadStatics: GLOBALS + 8,
  threadId: GLOBALS + 12,
  /** The table slot being called, for the stub that compiles it. */
  callee: GLOBALS + 16,
  /** Set by a release that no other node could see; paid before this node next hands anything out. */
  releaseOwed: GLOBALS + 20,
  /** The exception in flight, and the record and clause that will catch it. */
  unwindException: GLOBALS + 24,
  unwindRecord: GLOBALS + 32,
  unwindClause: GLOBALS + 36,
  /** The slot of the adapter through which the kernel calls `callee` for the host. */
  invoker: GLOBALS + 40,
  /** This node's id. */
  node: GLOBALS + 44,
  /** Takes the stores of an atomic operation that turns out to run elsewhere. */
  scratch: GLOBALS + 48,
  /** Set while work on this node may have to leave it, so that an `await` asks whether it should suspend. */
  isSendingWorkAway: GLOBALS + 64,
  /** How many objects PLINQ's partitions have taken from their sources, modulo 2^32. */
  objectsQueried: GLOBALS + 68,
  /** What `stackLimit` is while the ticker has not raised it. */
  trueStackLimit: GLOBALS + 72,
  /** How many `quickLocks` there are. It takes as much room as one of them. */
  quickLockCount: GLOBALS + 0x78,
  /** The objects that the running thread has locked without telling the runtime, innermost last. */
  quickLocks: GLOBALS + 0x80,
  /** For each size class, the `AllocationRun` that objects are cut from. */
  allocationRuns: GLOBALS + 0x100,
  /** Arguments and results on their way between compiled code and the host, one `CELL_SIZE` cell each. */
  cells: GLOBALS + 0x5000,
} as const;

export const CELL_SIZE = 16;
export const MAX_QUICK_LOCKS = 12;

export const LOOKUP_CACHE = 0x2_0000;
export const LOOKUP_CACHE_ENTRIES = 1 << 14;
export const LookupEntry = { methodTable: 0, selector: 4, answer: 8, size: 16 } as const;

export const HASH_CACHE = 0x6_0000;
export const HASH_CACHE_ENTRIES = 1 << 12;
export const HashEntry = { object: 0, hash: 8, size: 16 } as const;

export const EXPOSED = 0x8_0000;
export const EXPOSED_SHIFT = 16;

/** A function pointer that a program holds is its slot plus this, so that it is known for one even in an `IntPtr`. */
export const FUNCTION_MARK = 0xc0de * 2 ** 32;

export const MARK_STACK = 0x10_0000;
export const MARK_STACK_END = 0x12_0000;
export const NATIVE_GATE = 0x14_0000;
export const NATIVE_GATE_END = 0x20_0000;
export const LIVE_CELLS = 0x20_0000;

export const CARDS = 0x40_0000;
export const CARD_SHIFT = 8;
export const CARD_SIZE = 1 << CARD_SHIFT;

export const ACCESS_MAP = CARDS + WIDE_MEMORY_SIZE / CARD_SIZE;
export const GRANULE_SHIFT = 4;
export const GRANULE_SIZE = 1 << GRANULE_SHIFT;
/** An object's form changes as a whole, or in chunks that are at least this long. */
export const MIN_CHUNK_SIZE = 2 << 10;
/** In wide memory the access map goes on past this, and nothing else is put there. */
export const DYNAMIC = ACCESS_MAP + NARROW_MEMORY_SIZE / GRANULE_SIZE;

/** Table slots of the kernel's functions. */
export const KernelSlot = { callHost: 1, rangeForms: 2, nextHole: 3, dirtyCards: 4, first: 5 } as const;

/** Cells are cut from `cursor` to `limit`. The block may have more free ones between that and `end`. */
export const AllocationRun = { cursor: 0, limit: 8, end: 16, size: 32 } as const;

/** A frame with catch clauses or filters links one of these into its thread's chain, for the first pass. */
export const HandlerRecord = { previous: 0, method: 4, activeClause: 8, variables: 16 } as const;

/** The class library reads the fields up to `nullableValueSize`; the rest are ours. */
export const MethodTable = {
  flags: 0,
  baseSize: 4,
  parent: 16,
  auxiliaryData: 32,
  elementType: 48,
  nullableValueOffset: 56,
  nullableValueSize: 60,
  /** The auxiliary data, which starts with flags whose low bit says that the class constructor has run. */
  auxiliaryFlags: 64,
  runtimeType: 80,
  typeId: 88,
  rank: 92,
  /** For an array of references: the cast selector of its element type. */
  elementSelector: 96,
  /** For a thread statics class: its place in each thread's table. */
  threadStaticsIndex: 100,
  /** For the collector: where its references are. */
  referenceMap: 104,
  /** A direct-mapped cache of (selector, answer) pairs. It serves virtual calls, interface calls and casts alike. */
  cache: 112,
} as const;

export const TYPE_CACHE_ENTRIES = 64;
export const CLASS_INITIALIZED = 1;

/** Cell sizes step by 16 bytes up to this; the collector has coarser classes above it. */
export const MAX_INLINE_ALLOCATION = 512;

/** Entries in a thread's table of holders. */
export const MAX_THREAD_STATICS = 4096;
