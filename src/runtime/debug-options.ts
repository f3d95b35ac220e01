/**
 * Switches for working on ilmesh itself, from `ILMESH_DEBUG`: `check`, `audit`, `throws`, `collect[=N]` and
 * `dump=TEXT`, with commas between. bin/engine.js reads one more, `sources`.
 */
export interface DebugOptions {
  /** Check the IR after every pass. */
  readonly checksIr: boolean;
  /** Compile what the code cache has, and end the run if the two differ. */
  readonly auditsCache: boolean;
  /** Print every exception as it is thrown. */
  readonly logsThrows: boolean;
  /** Collect at every so many allocations, and poison what is freed. 0 is off. */
  readonly collectEvery: number;
  /** Print the IR, and save the wasm, of methods whose names contain this. It turns the code cache off. */
  readonly dump: string | undefined;
}

export function parseDebugOptions(text = ''): DebugOptions {
  const switches = new Map(text.split(',').map((item) => item.split('=', 2) as [string, string | undefined]));
  return {
    checksIr: switches.has('check'),
    auditsCache: switches.has('audit'),
    logsThrows: switches.has('throws'),
    collectEvery: switches.has('collect') ? Number(switches.get('collect') ?? 1) : 0,
    dump: switches.get('dump'),
  };
}
