// The verifier's rules, and what it says when one is broken. docs/check.md lists them for users.

import type { ManagedError } from '../types/errors.ts';

/** .NET refuses to compile a method that breaks one of these, or else compiles it to nonsense. */
export const INVALID_RULES = {
  encoding: 'the body cannot be decoded',
  'undefined-opcode': 'the opcode is not defined',
  'runs-off-end': 'control can run off the end of the method',
  'bad-prefix': 'the instruction cannot take its prefix',
  'bad-variable': 'there is no such argument or local',
  'bad-token': 'the token does not name what the instruction needs',
  'unusable-type': 'the type cannot be used here',
  'open-generic': 'a generic definition is used without arguments',
  'stack-underflow': 'the stack is empty',
  'stack-overflow': 'the stack is deeper than the header says',
  'stack-not-empty': 'values are left on the stack',
  'stack-depth': 'paths meet with stacks of different depths',
  'stack-merge': 'a value is used that paths give unrelated types',
  'operand-type': 'a value cannot be converted to what the instruction needs',
  'region-nesting': 'exception regions are empty, overlap, or are apart from their handlers',
  'region-order': 'an outer try is listed before an inner one',
  'region-entry': 'control enters a handler, or the middle of a try',
  'region-exit': 'control leaves an exception region in a way that it does not allow',
  'misplaced-instruction': 'the instruction does not belong in this region',
  'tail-call': 'a tail call is not followed by ret',
  'jump-signature': 'jmp names a method with another signature',
  'bad-construction': 'newobj needs a constructor, and only newobj can use that of an array',
  'abstract-class': 'an abstract class is instantiated',
  'abstract-call': 'an abstract method is called directly',
  'static-callvirt': 'a static method is called virtually',
  'instance-field': 'an instance field is used as a static one',
  'literal-field': 'a constant is used as a field, but it has no storage',
  'byref-like-box': 'a byref-like value is boxed',
  'byref-like-array': 'an array is made of byref-like values',
  vararg: 'the vararg calling convention does not exist on Linux',
} as const;

/** A method that breaks only these runs, but nothing shows that it is type-safe. */
export const UNVERIFIABLE_RULES = {
  'type-mismatch': 'a value is used as another type',
  'mixed-operands': 'the operands are of types that the instruction does not combine',
  'merge-mismatch': 'paths meet with values of different types',
  'backward-stack': 'only a backward branch leads here, and the stack is not empty',
  'unmanaged-pointer': 'memory is used through an unmanaged pointer',
  'unsafe-instruction': 'the instruction is never verifiable',
  'escaping-address': 'the address of a variable outlives its frame',
  'readonly-pointer': 'a read-only pointer is used for writing',
  'readonly-field': 'a read-only field is set outside its constructor',
  'uninitialized-locals': 'the locals are not zeroed',
  'uninitialized-this': 'the object is used before a base constructor has run',
  'non-virtual-call': "a virtual method is called directly, and not on the method's own object",
  'delegate-target': 'the function does not fit the delegate',
  'generic-constraint': 'a generic argument breaks a constraint',
  inaccessible: 'the member is not visible from here',
} as const;

export type InvalidRule = keyof typeof INVALID_RULES;
export type UnverifiableRule = keyof typeof UNVERIFIABLE_RULES;

export interface Details {
  readonly expected?: string;
  readonly found?: string;
}

interface Place {
  /** The instruction. A finding about the method as a whole has 0 here, and the place of its cause in `offset`. */
  readonly index: number;
  readonly offset: number;
}

export type Finding = Place &
  Details &
  (
    | { readonly kind: 'invalid'; readonly rule: InvalidRule }
    | { readonly kind: 'unverifiable'; readonly rule: UnverifiableRule }
    /** Something that the instruction names cannot be loaded, so nothing is known of the path from there on. */
    | { readonly kind: 'unbound'; readonly error: ManagedError }
  );

export type Invalidity = Extract<Finding, { kind: 'invalid' }>;

/** Thrown to end the path that is being followed. */
export class Rejection {
  readonly rule: InvalidRule;
  readonly details: Details;
  /** Absent if it is the instruction being verified. */
  readonly index: number | undefined;

  constructor(rule: InvalidRule, details: Details = {}, index?: number) {
    this.rule = rule;
    this.details = details;
    this.index = index;
  }
}

export function describeFinding(finding: Finding): string {
  if (finding.kind === 'unbound') return finding.error.programMessage.trim();
  const { expected, found } = finding;
  const text = finding.kind === 'invalid' ? INVALID_RULES[finding.rule] : UNVERIFIABLE_RULES[finding.rule];
  if (found === undefined) return text;
  return expected === undefined ? `${text}: ${found}` : `${text}: expected ${expected}, found ${found}`;
}

export const offsetLabel = (offset: number): string => `IL_${offset.toString(16).padStart(4, '0')}`;
