// Decides, from a plain object's keys alone, how a record is made of it. Keys match names whatever their case.

import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import type { Path } from './errors.ts';
import { readableName } from './kinds.ts';
import { type DataMember, dataMembers, type Parameter, parametersOf, publicMethods } from './public-members.ts';

export interface RecordPlan {
  /** Without a constructor, a struct starts as zeros. */
  readonly create: Method | undefined;
  /** A parameter that has no key takes its default. */
  readonly args: readonly [Parameter, key: string | undefined][];
  readonly writes: readonly [DataMember, key: string][];
}

type Problem = readonly [name: string, problem: string];

const sameName = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();

function planWith(type: Type, create: Method | undefined, keys: readonly string[]): RecordPlan | Problem {
  const unused = new Set(keys);
  const take = (name: string): string | undefined => {
    const key = unused.has(name) ? name : unused.values().find((each) => sameName(each, name));
    if (key !== undefined) unused.delete(key);
    return key;
  };
  const args: [Parameter, string | undefined][] = [];
  for (const parameter of create ? parametersOf(create) : []) {
    const key = take(parameter.name);
    if (key === undefined && !parameter.isOptional) return [parameter.name, 'is missing'];
    args.push([parameter, key]);
  }
  const writes: [DataMember, string][] = [];
  for (const member of dataMembers(type)) {
    const key = take(member.name);
    // A member that cannot be set is passed over, so that a result can be passed back.
    if (key !== undefined && member.writer) writes.push([member, key]);
    else if (member.isRequired && !args.some(([{ name }]) => sameName(name, member.name)))
      return [member.name, 'is missing'];
  }
  const [unknown] = unused;
  return unknown === undefined ? { create, args, writes } : [unknown, `is not a member of ${readableName(type)}`];
}

/** It takes the public constructor with the most parameters that the keys satisfy. Undefined if there is none at all. */
export function planRecord(type: Type, keys: readonly string[], path: Path): RecordPlan | undefined {
  const constructors = publicMethods(type, '.ctor').sort(
    (left, right) => right.signature.parameters.length - left.signature.parameters.length,
  );
  let first: Problem | undefined;
  for (const create of type.isValueType ? [...constructors, undefined] : constructors) {
    const plan = planWith(type, create, keys);
    if ('args' in plan) return plan;
    first ??= plan;
  }
  if (first) throw path.to(first[0]).mismatch(first[1]);
  return undefined;
}
