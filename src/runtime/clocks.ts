// This process's view of the run's two clocks: the time of day, and the steady one of `Stopwatch` and `TickCount`.
//
// The nodes of one machine read the same clocks. Across machines each message carries its sender's readings, and a
// receiver that is behind them moves its own clocks forward, as in Lamport's logical clocks. So no thread sees a time
// from before an event that it has learnt of. A host's own time of day plays no part: its nodes start from the origin's.

const US_PER_MS = 1000;

/** In microseconds since 1970. */
export type ClockReadings = readonly [steadyUs: number, dayUs: number];

// Each clock is its base, in milliseconds since 1970, and the time since the process started.
let steadyBaseMs = performance.timeOrigin;
let dayBaseMs = performance.timeOrigin;
/** How far other nodes have moved the time of day ahead of the system's. */
let dayLeadMs = 0;
let runStartMs = 0;
let source: 'system' | 'awaited' | 'peers' = 'system';

/** The program's steady clock counts from here on every node. */
export function countSteadyTimeFrom(epochMs: number): void {
  runStartMs = epochMs;
}

export const steadyMs = (): number => steadyBaseMs - runStartMs + performance.now();

/** The system clock has whole milliseconds only, so the monotonic one is used, and is set again when they part. */
export function timeOfDayMs(): number {
  if (source !== 'system') return dayBaseMs + performance.now() + dayLeadMs;
  const coarse = Date.now();
  const fine = dayBaseMs + performance.now();
  // The process may have been held up between the two readings.
  const isAhead = fine >= coarse + 2 && fine >= Date.now() + 2;
  if (!isAhead && fine >= coarse - 1) return fine + dayLeadMs;
  dayBaseMs += coarse - fine;
  return coarse + dayLeadMs;
}

/** For a node on a host: its clocks mean nothing until it has heard a peer's. */
export function awaitPeersClocks(): void {
  source = 'awaited';
}

const steadySince1970Ms = (): number => steadyBaseMs + performance.now();

export const readClocks = (): ClockReadings | undefined =>
  source === 'awaited'
    ? undefined
    : [Math.floor(steadySince1970Ms() * US_PER_MS), Math.floor(timeOfDayMs() * US_PER_MS)];

export function catchUpWith([steadyUs, dayUs]: ClockReadings): void {
  const isFirst = source === 'awaited';
  if (isFirst) source = 'peers';
  const steadyLagMs = steadyUs / US_PER_MS - steadySince1970Ms();
  const dayLagMs = dayUs / US_PER_MS - timeOfDayMs();
  if (isFirst || dayLagMs > 0) dayLeadMs += dayLagMs;
  if (isFirst || steadyLagMs > 0) steadyBaseMs += steadyLagMs;
}
