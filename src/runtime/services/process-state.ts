/** Hears of the program's writes to its standard output and error, from every node. */
export interface OutputListener {
  beforeWrite?(): void;
  afterWrite(descriptor: number, bytes: Uint8Array): void;
}

/** What the program sees of its process. Like .NET, it keeps a copy of the environment of its own. */
export class ProcessState {
  exitCode = 0;
  isExiting = false;
  readonly outputListeners: OutputListener[] = [];
  /** Called when the reader of standard output has gone. */
  onOutputClosed: () => void = () => {};
  private readonly variables = new Map(Object.entries(process.env as Record<string, string>));

  readonly services = {
    getExitCode: (): number => this.exitCode,
    setExitCode: (code: number): void => {
      this.exitCode = code;
    },
    getProcessId: (): number => process.pid,
    /** The locale that the run started in. Setting a variable later does not change it. */
    getLocale: (): string => process.env.LC_ALL ?? process.env.LC_MESSAGES ?? process.env.LANG ?? 'C',
    getVariable: (name: string): string | undefined => this.variables.get(name),
    getVariables: (): [string, string][] => [...this.variables],
    setVariable: (name: string, value: string | undefined): void => {
      if (value === undefined) this.variables.delete(name);
      else this.variables.set(name, value);
    },
  };
}
