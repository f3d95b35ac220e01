// What a node process is told before it starts.

import type { Listening } from '../src/protocol/wire.ts';
import type { Manifest } from './files/manifest.ts';
import type { ModuleGraph } from './partitioner-loader.ts';
import type { ProgramDescription } from './program-files.ts';

export interface LinkSettings {
  /** Added to each message's way. */
  readonly linkDelayMs: number;
  /** How long a peer or the head may be silent. Processes of one machine are watched instead, and have none. */
  readonly linkTimeoutMs: number | undefined;
}

/** It is the same for every node of a run, and travels as JSON. */
export interface RunPlan extends LinkSettings {
  readonly description: ProgramDescription;
  readonly partitioner: string;
  readonly seed: string;
  /** By the origin's clock. */
  readonly epochMs: number;
  /** On a standing cluster, the origin's files. A node there reads no others. */
  readonly shipped?: { readonly files: Manifest; readonly modules: ModuleGraph | undefined };
}

/** It goes to the process's standard input, so that the secret is in no argument list or environment. */
export interface Assignment {
  readonly self: number;
  /** With the node's own path. */
  readonly headUrl: string;
  readonly headCertificates?: string;
  readonly secret: string;
  readonly listening?: Listening;
  readonly plan: RunPlan;
}
