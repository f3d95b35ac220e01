// This process's view of the run's two clocks: the time of day, and the steady one of `Stopwatch` and `TickCount`.
//
// The nodes of one machine read the same clocks. Across machines each message carries its sender's readings, and a
// receiver that is behind them moves its own clocks forward, as in Lamport's logical clocks. So no thread sees a time
// from before an event that it has learnt of. A host's own time of day plays no part: its nodes start from the origin's.

const NS_PER_US = 1000n;
const NS_PER_MS = 1_000_000n;

/** Nanoseconds from 1970 to the start of the monotonic clock. Counting from there lets nodes compare timestamps. */
const EPOCH_NS =
  BigInt(Math.round((performance.timeOrigin + performance.now()) * 1000)) * NS_PER_US - process.hrtime.bigint();

/** In microseconds since 1970. */
export type ClockReadings = readonly [steadyUs: number, dayUs: number];

let steadyBaseNs = EPOCH_NS;
let steadyBaseMs = performance.timeOrigin;
let dayBaseNs = EPOCH_NS;
/** How far other nodes have moved the time of day ahead of the system's. */
let dayLeadNs = 0n;
let source: 'system' | 'awaited' | 'peers' = 'system';

export const steadyNs = (): bigint => steadyBaseNs + process.hrtime.bigint();

export const steadyMs = (): number => steadyBaseMs + performance.now();

/** The system clock has whole milliseconds only, so the monotonic one is used, and is set again when they part. */
export function timeOfDayNs(): bigint {
  if (source !== 'system') return dayBaseNs + process.hrtime.bigint() + dayLeadNs;
  const coarse = BigInt(Date.now()) * NS_PER_MS;
  const fine = dayBaseNs + process.hrtime.bigint();
  // The process may have been held up between the two readings.
  const isAhead = fine >= coarse + 2n * NS_PER_MS && fine >= BigInt(Date.now() + 2) * NS_PER_MS;
  if (!isAhead && fine >= coarse - NS_PER_MS) return fine + dayLeadNs;
  dayBaseNs += coarse - fine;
  return coarse + dayLeadNs;
}

/** For a node on a host: its clocks mean nothing until it has heard a peer's. */
export function awaitPeersClocks(): void {
  source = 'awaited';
}

export const readClocks = (): ClockReadings | undefined =>
  source === 'awaited' ? undefined : [Number(steadyNs() / NS_PER_US), Number(timeOfDayNs() / NS_PER_US)];

export function catchUpWith([steadyUs, dayUs]: ClockReadings): void {
  const isFirst = source === 'awaited';
  if (isFirst) source = 'peers';
  const steadyLagNs = BigInt(steadyUs) * NS_PER_US - steadyNs();
  const dayLagNs = BigInt(dayUs) * NS_PER_US - timeOfDayNs();
  if (isFirst || dayLagNs > 0n) dayLeadNs += dayLagNs;
  if (!isFirst && steadyLagNs <= 0n) return;
  steadyBaseNs += steadyLagNs;
  steadyBaseMs += Number(steadyLagNs) / Number(NS_PER_MS);
}
