// What the launcher has found out about how the command was started: see bin/inheritance.js.

export interface Inheritance {
  /** The descriptors that the command was given, beyond the standard three, until the program closes them. */
  readonly descriptors: Set<number>;
  readonly ignoresHangUp: boolean;
  /** A socket to the launcher, if that is still there as this process's parent. */
  readonly lifeline?: number;
}

function take(): Inheritance {
  const text = process.env.ILMESH_LAUNCH;
  delete process.env.ILMESH_LAUNCH;
  const { descriptors, ignoresHangUp = false, lifeline } = JSON.parse(text ?? '{}');
  return { descriptors: new Set(descriptors), ignoresHangUp, lifeline };
}

export const inheritance = take();
