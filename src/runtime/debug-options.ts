/**
 * Switches for working on ilmesh itself, from `ILMESH_DEBUG`: `check`, `throws`, `collect[=N]` and `dump=TEXT`, with
 * commas between. bin/engine.js reads one more, `sources`.
 */
export interface DebugOptions {
  /** Check the IR after every pass. */
  readonly checksIr: boolean;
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
    logsThrows: switches.has('throws'),
    collectEvery: switches.has('collect') ? Number(switches.get('collect') ?? 1) : 0,
    dump: switches.get('dump'),
  };
}
