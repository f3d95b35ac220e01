// The tree of a method's exception regions (ECMA-335 I.12.4.2.5 to I.12.4.2.7).

import type { Clause, IlBody } from '../metadata/il-body.ts';
import { Rejection } from './rules.ts';

export interface Region {
  /** The handler of a filter is a `catch`, and a `fault` handler is a `finally`. */
  readonly kind: 'try' | 'catch' | 'finally' | 'filter';
  readonly start: number;
  readonly end: number;
  /** For a handler or filter: the try that it belongs to. */
  readonly protects?: Region;
  /** Its clause's place in the table. Several catch clauses may share one try, which has the last of theirs. */
  position: number;
  parent?: Region;
}

export const contains = ({ start, end }: Region, index: number): boolean => index >= start && index < end;

/** The region and those around it, innermost first. */
export function outward(innermost: Region | undefined): Region[] {
  const regions: Region[] = [];
  for (let region = innermost; region; region = region.parent) regions.push(region);
  return regions;
}

const badNesting = ({ start }: Region): Rejection => new Rejection('region-nesting', {}, start);

function listRegions(clauses: readonly Clause[]): Region[] {
  const tries = new Map<string, Region>();
  const handlers = clauses.flatMap((clause, position): Region[] => {
    const { tryStart: start, tryEnd: end, handlerStart, filterStart } = clause;
    const protects = tries.getOrInsert(`${start} ${end}`, { kind: 'try', start, end, position });
    const catches = (each: Clause): boolean => each.kind === 'catch' || each.kind === 'filter';
    if (protects.position !== position && !(catches(clause) && catches(clauses[protects.position])))
      throw badNesting(protects);
    protects.position = position;
    const kind = catches(clause) ? 'catch' : 'finally';
    const handler: Region = { kind, start: handlerStart, end: clause.handlerEnd, protects, position };
    if (clause.kind !== 'filter') return [handler];
    return [handler, { kind: 'filter', start: filterStart, end: handlerStart, protects, position }];
  });
  return [...handlers, ...tries.values()].sort((left, right) => left.start - right.start || right.end - left.end);
}

/** Gives the innermost region of each instruction. */
export function nestRegions({ clauses }: IlBody): readonly (Region | undefined)[] {
  const innermost: (Region | undefined)[] = [];
  const regions = listRegions(clauses);
  // Each comes after those around it, and so overwrites them.
  for (const region of regions) {
    const parent = innermost[region.start];
    if (region.end <= region.start || (parent && (region.end > parent.end || parent.kind === 'filter')))
      throw badNesting(region);
    region.parent = parent;
    for (let index = region.start; index < region.end; index++) innermost[index] = region;
  }
  for (const region of regions) {
    if (region.protects && region.protects.parent !== region.parent) throw badNesting(region);
    const outerTry = outward(region.parent).find(({ kind }) => kind === 'try');
    if (outerTry && outerTry.position < region.position) throw new Rejection('region-order', {}, region.start);
  }
  return innermost;
}
