// Removes null, bounds, form and class constructor checks that an earlier one has made.
//
// What a check has shown ends in three ways:
// - all of it, when one of its variables is assigned;
// - that the object is writable, when another thread may have run, since that thread may have released it;
// - that it is readable, at anything that may be an acquire. A mere yield does not end it: a copy that has been
//   invalidated keeps its contents, and they are right for this thread until it next synchronises.

import { constantValue } from '../ir/expressions.ts';
import type { Access, Block, Effect, IrFunction, Statement } from '../ir/nodes.ts';
import { effectOf, isSame, resultsOf } from '../ir/traversal.ts';
import type { Type } from '../types/type.ts';
import { predecessorsOf } from './flow-graph.ts';
import { allLoops, type Item, type Loop } from './loops.ts';

const Level = { present: 0, read: 1, write: 2 } as const;
const LEVEL_AFTER: Record<Effect, number> = {
  none: Level.write,
  collects: Level.write,
  yields: Level.read,
  any: Level.present,
};
const MAX_FACTS = 32;

interface Fact {
  readonly access: Pick<Access, 'place' | 'base' | 'extent' | 'offset'>;
  readonly level: number;
}

interface State {
  facts: readonly Fact[];
  initialized: readonly Type[];
}

function covers({ access: known }: Fact, wanted: Fact['access']): boolean {
  if (known.place !== wanted.place || !isSame(known.base, wanted.base)) return false;
  if (known.place !== 'pointer') return known.place === 'object' || isSame(known.extent, wanted.extent);
  const end = (access: Fact['access']): number => access.offset + (constantValue(access.extent) ?? Number.NaN);
  return known.offset <= wanted.offset && end(wanted) <= end(known);
}

function weaken(facts: readonly Fact[], level: number): readonly Fact[] {
  return facts.some((fact) => fact.level > level)
    ? facts.map((fact) => (fact.level > level ? { access: fact.access, level } : fact))
    : facts;
}

function forgetResults(facts: readonly Fact[], statement: Statement): readonly Fact[] {
  let remaining = facts;
  for (const result of resultsOf(statement)) {
    const isStale = ({ access }: Fact): boolean => access.base === result || access.extent === result;
    if (remaining.some(isStale)) remaining = remaining.filter((fact) => !isStale(fact));
  }
  return remaining;
}

const learn = (facts: readonly Fact[], fact: Fact): Fact[] => [...facts.slice(-MAX_FACTS), fact];

/** Weakens the check as far as the state allows, and returns whether anything is left of it. */
function reduce(state: State, access: Access): boolean {
  const wanted = access.intent ? Level[access.intent] : Level.present;
  const { base } = access;
  if (base.kind === 'link' || state.facts.some((fact) => isSame(fact.access.base, base))) access.mayBeNull = false;
  if (state.facts.some((fact) => fact.level >= wanted && covers(fact, access))) return false;
  if (!access.intent && !access.mayBeNull && access.place !== 'element') return false;
  const isNamed = base.kind === 'variable' || base.kind === 'link' || base.kind === 'constant';
  state.facts = weaken(state.facts, LEVEL_AFTER[effectOf(access)]);
  if (isNamed) state.facts = learn(state.facts, { access, level: wanted });
  return true;
}

function step(state: State, statement: Statement): boolean {
  if (statement.kind === 'access') return reduce(state, statement);
  if (statement.kind === 'initialize') {
    if (state.initialized.includes(statement.type)) return false;
    state.initialized = [...state.initialized, statement.type];
  }
  if (state.facts.length > 0)
    state.facts = forgetResults(weaken(state.facts, LEVEL_AFTER[effectOf(statement)]), statement);
  if (statement.kind === 'allocate') {
    const { target } = statement;
    state.facts = learn(state.facts, {
      access: { place: 'object', base: target, extent: target, offset: 0 },
      level: Level.write,
    });
  }
  return true;
}

function meet(states: readonly State[]): State {
  let { facts, initialized } = states[0];
  for (const other of states.slice(1)) {
    initialized = initialized.filter((type) => other.initialized.includes(type));
    if (other.facts === facts) continue;
    facts = facts.flatMap((fact) => {
      const levels = other.facts.filter((each) => covers(each, fact.access)).map((each) => each.level);
      return levels.length > 0 ? { access: fact.access, level: Math.min(fact.level, Math.max(...levels)) } : [];
    });
  }
  return { facts, initialized };
}

/** What survives any number of trips round a loop, each of which may yield at its poll. */
function surviving(facts: readonly Fact[], loop: Loop): readonly Fact[] {
  let remaining = weaken(facts, Level.read);
  for (const block of loop.blocks) {
    for (const statement of block.statements)
      remaining = forgetResults(weaken(remaining, LEVEL_AFTER[effectOf(statement)]), statement);
  }
  return remaining;
}

export function removeRedundantChecks(code: IrFunction, items: readonly Item[]): void {
  const predecessors = predecessorsOf(code);
  const loops = new Map(allLoops(items).map((loop) => [loop.header, loop]));
  const exits: State[] = [];
  const stateAtEntry = (block: Block): State => {
    const sources = predecessors[block.id];
    const states = sources.flatMap((source) => exits[source.id] ?? []);
    if (states.length === 0 || sources.some((source) => source.handler === block))
      return { facts: [], initialized: [] };
    const state = meet(states);
    const loop = loops.get(block);
    if (loop && state.facts.length > 0) state.facts = surviving(state.facts, loop);
    return state;
  };
  for (const block of code.blocks) {
    const state = stateAtEntry(block);
    block.statements = block.statements.filter((statement) => step(state, statement));
    exits[block.id] = state;
  }
}
