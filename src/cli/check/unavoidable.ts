import type { IlBlock } from '../../ir/import/flow.ts';
import { catches } from '../../ir/import/regions.ts';
import type { IlBody } from '../../metadata/il-body.ts';

type Successors = ReadonlyMap<IlBlock, readonly IlBlock[]>;

function pathToReturn(successors: Successors, returns: (block: IlBlock) => boolean): IlBlock[] {
  const [entry] = successors.keys();
  const previous = new Map<IlBlock, IlBlock | undefined>([[entry, undefined]]);
  for (const block of previous.keys())
    for (const next of successors.get(block) ?? []) previous.getOrInsert(next, block);
  const path: IlBlock[] = [];
  for (let block = previous.keys().find(returns); block; block = previous.get(block)) path.push(block);
  return path.length > 0 ? path.reverse() : [entry];
}

/**
 * The blocks that are on every path from the entry, which is the first key, to a return, and that no catch protects.
 * They are all on any one such path: those of its blocks that no detour from an earlier one leads past.
 */
export function unavoidableBlocks({ instructions, clauses }: IlBody, successors: Successors): Set<IlBlock> {
  const returns = ({ end }: IlBlock): boolean => instructions[end - 1].name === 'ret';
  const isGuarded = ({ start }: IlBlock): boolean =>
    clauses.some((clause) => catches(clause) && start >= clause.tryStart && start < clause.tryEnd);
  const places = new Map(pathToReturn(successors, returns).map((block, place) => [block, place]));
  const unavoidable = new Set<IlBlock>();
  const seen = new Set<IlBlock>();
  let furthest = 0;
  for (const [block, place] of places) {
    if (furthest <= place && !isGuarded(block)) unavoidable.add(block);
    const detour = [block];
    for (const each of detour) {
      if (returns(each)) furthest = places.size;
      for (const next of successors.get(each) ?? []) {
        if (places.has(next)) furthest = Math.max(furthest, places.get(next) ?? 0);
        else if (!seen.has(next)) detour.push(next);
        seen.add(next);
      }
    }
  }
  return unavoidable;
}
