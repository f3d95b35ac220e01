// What a piece of code assumes about the run that compiled it. The compiler learns of a run only by asking its
// `ImportEnvironment`, so the answers that it relied on are recorded, and a later run asks the same questions again.

import type { ImportEnvironment } from '../../ir/import/environment.ts';
import type { Value } from '../../ir/import/values.ts';
import type { Expression, Site } from '../../ir/nodes.ts';
import type { Field, Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import type { MemberReader, MemberWriter } from './member-table.ts';

/** A static read-only field whose value is in the code. For an object that is only its class, since its address is a link. */
interface Settled {
  readonly field: Field;
  readonly text: string;
  readonly type: Type | undefined;
}

interface SeenClasses {
  readonly method: Method;
  readonly declared: Type;
  readonly types: readonly Type[];
}

export interface Assumptions {
  /** Where the rewriting loader was asked for a substitute, and had none. Another partitioner may have one. */
  readonly methods: Set<Method>;
  readonly allocations: { readonly method: Method; readonly site: Site }[];
  readonly initialized: Set<Type>;
  readonly settled: Map<Field, Settled>;
  /** Read-only fields that the code loads all the same, since their values have differed between runs. */
  readonly unsteady: Set<Field>;
  /** The classes that each virtual method had been called on. The code is right for any others too, but slower. */
  readonly receivers: SeenClasses[];
}

export type StoredAssumptions = readonly [
  methods: readonly number[],
  allocations: readonly (readonly [method: number, inMethod: number, offset: number])[],
  initialized: readonly number[],
  settled: readonly (readonly [field: number, text: string, type?: number])[],
  unsteady: readonly number[],
  receivers: readonly (readonly [method: number, declared: number, ...types: number[]])[],
];

export const noAssumptions = (): Assumptions => ({
  methods: new Set(),
  allocations: [],
  initialized: new Set(),
  settled: new Map(),
  unsteady: new Set(),
  receivers: [],
});

function textOf(expression: Expression): string {
  if (expression.kind === 'constant') return Object.is(expression.value, -0) ? '-0' : `${expression.value}`;
  return expression.kind === 'operation' ? `(${expression.operands.map(textOf)})` : expression.kind;
}

export function describeSettled(field: Field, value: Value): Settled {
  if (value.kind === 'leaves') return { field, text: value.parts.map(textOf).join(), type: undefined };
  const { expression, facts } = value as Extract<Value, { kind: 'scalar' }>;
  return { field, text: textOf(expression), type: facts.isExact ? facts.type : undefined };
}

/** `onUnsteady` hears of each field that has a value, but another than the code has. */
export function areTrue(
  { methods, allocations, initialized, settled }: Assumptions,
  environment: ImportEnvironment,
  onUnsteady: (field: Field) => void,
): boolean {
  for (const type of initialized) if (!environment.isInitialized(type)) return false;
  let areSame = true;
  for (const { field, text, type } of settled.values()) {
    const value = environment.settledValue(field);
    const present = value && describeSettled(field, value);
    if (present?.text === text && present.type === type) continue;
    areSame = false;
    if (present) onUnsteady(field);
  }
  if (!areSame) return false;
  for (const method of methods) if (environment.replacementOf(method)) return false;
  return allocations.every(({ method, site }) => !environment.factoryFor(method, site));
}

export function storeAssumptions(assumptions: Assumptions, { add }: MemberWriter): StoredAssumptions {
  return [
    Array.from(assumptions.methods, add),
    assumptions.allocations.map(({ method, site }) => [add(method), add(site.method), site.offset]),
    Array.from(assumptions.initialized, add),
    Array.from(assumptions.settled.values(), ({ field, text, type }) =>
      type ? [add(field), text, add(type)] : [add(field), text],
    ),
    Array.from(assumptions.unsteady, add),
    assumptions.receivers.map(({ method, declared, types }) => [add(method), add(declared), ...types.map(add)]),
  ];
}

export function readAssumptions(stored: StoredAssumptions, members: MemberReader): Assumptions {
  const assumptions = noAssumptions();
  for (const row of stored[0]) assumptions.methods.add(members.method(row));
  for (const [method, inMethod, offset] of stored[1]) {
    const site = { method: members.method(inMethod), offset, caller: undefined };
    assumptions.allocations.push({ method: members.method(method), site });
  }
  for (const row of stored[2]) assumptions.initialized.add(members.type(row));
  for (const [row, text, type] of stored[3]) {
    const field = members.member(row) as Field;
    assumptions.settled.set(field, { field, text, type: type === undefined ? undefined : members.type(type) });
  }
  for (const row of stored[4]) assumptions.unsteady.add(members.member(row) as Field);
  for (const rows of stored[5])
    assumptions.receivers.push({
      method: members.method(rows[0]),
      declared: members.type(rows[1]),
      types: members.types(rows, 2),
    });
  return assumptions;
}
