// What `check` reports. docs/check.md describes it for users, and its JSON is these objects as they are.

import type { MethodDefinition, TypeDefinition } from '../../types/definitions.ts';
import { methodName } from '../../types/names.ts';
import { sourcePositionOf } from '../../types/symbols.ts';
import { offsetLabel } from '../../verify/rules.ts';

export type Severity = 'error' | 'warning';

export type Code =
  | 'invalid-il'
  | 'missing-assembly'
  | 'missing-type'
  | 'missing-member'
  | 'damaged-assembly'
  | 'link'
  | 'unsupported-native'
  | 'platform-invoke'
  | 'missing-library'
  | 'missing-entry-point'
  | 'cannot-marshal'
  | 'unverifiable'
  | 'constructor-cycle'
  | 'node-bound'
  | 'shared-static'
  | 'shared-lock';

/** An instruction of the program. */
export interface Site {
  readonly method: MethodDefinition;
  readonly offset: number;
}

export interface Location {
  readonly type?: string;
  readonly method?: string;
  readonly offset?: number;
  readonly file?: string;
  readonly line?: number;
}

export interface CheckFinding extends Location {
  readonly severity: Severity;
  readonly code: Code;
  readonly message: string;
  /** The verifier's. */
  readonly rule?: string;
  readonly expected?: string;
  readonly found?: string;
  /** The calls that lead to it, from `Main` on. */
  readonly path?: readonly Location[];
}

/** How far to look for the first instruction that has a line. A state machine starts with some that have none. */
const PROLOGUE_BYTES = 64;

export const nameOf = (method: MethodDefinition): string =>
  methodName(method.assembly.system.typeOf(method.owner).methodOf(method));

export function locationOf({ method, offset }: Site): Location {
  let position = sourcePositionOf(method, offset);
  for (let later = 1; !position && later <= PROLOGUE_BYTES; later++)
    position = sourcePositionOf(method, offset + later);
  return { method: nameOf(method), offset, file: position?.file, line: position?.line };
}

/** A PDB has no line for a class, so that of one of its methods stands in. */
export function locationOfType({ fullName, methods }: TypeDefinition): Location {
  const position = methods
    .values()
    .map((method) => sourcePositionOf(method, 0))
    .find(Boolean);
  return { type: fullName, file: position?.file, line: position?.line };
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Names come from the program, and must not be able to drive a terminal or forge a line. */
const printable = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);

function placeOf({ type, method, offset = 0, file, line }: Location): string {
  const code = method === undefined ? (type ?? '') : `${method} ${offsetLabel(offset)}`;
  return file === undefined ? code : `${code} (${file}:${line})`;
}

export function formatFinding(finding: CheckFinding): string {
  const { severity, code, message, path = [] } = finding;
  const place = placeOf(finding);
  const lines = [
    `${severity} ${code}: ${message}`,
    ...(place ? [`  in ${place}`] : []),
    ...path.map((step, index) => `  ${index === 0 ? 'from' : '   >'} ${placeOf(step)}`),
  ];
  return lines.map(printable).join('\n');
}
