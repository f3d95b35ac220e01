// Numbers that depend on a type alone, and that compiled code asks for often. The host works each one out once, and
// leaves it in the type's own cache, beside the answers for virtual calls and casts.

import { toInt32 } from '../ir/address.ts';
import { int32, linked, load, loadIn, operate } from '../ir/expressions.ts';
import type { Builder } from '../ir/import/builder.ts';
import { cacheEntry } from '../ir/import/lookups.ts';
import { scalar } from '../ir/import/values.ts';
import { MethodTable, TYPE_CACHE_ENTRIES } from '../ir/memory-map.ts';
import type { Call, Expression } from '../ir/nodes.ts';
import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import type { TypeSystem } from '../types/type-system.ts';
import { expand, type Implementation } from './implementations.ts';
import type { Vm } from './vm.ts';

type Compute = (type: Type, vm: Vm, key: number) => number | boolean;

/** By the names of the synthetic methods: two for each fact. */
const implementations = new Map<string, Implementation>();

export const factImplementation = ({ owner, name }: Method): Implementation | undefined =>
  owner === owner.system.object ? implementations.get(name) : undefined;

export class TypeFact {
  private readonly name: string;
  private readonly hasKey: boolean;

  /** A fact that `hasKey` also depends on a positive number, and only one such fact may be asked of a type. */
  constructor(name: string, compute: Compute, hasKey = false) {
    this.name = `fact ${name}`;
    this.hasKey = hasKey;
    implementations.set(
      this.name,
      expand((builder, args) =>
        scalar(this.ask(builder, ...(args.map((each) => builder.expressionOf(each)) as [Expression]))),
      ),
    );
    implementations.set(`${this.name} miss`, (vm, handle: number, selector: number) => {
      const answer = Number(compute(vm.tables.typeOfHandle(handle >>> 0), vm, -selector));
      const entry = (handle >>> 0) + MethodTable.cache + 8 * (selector & (TYPE_CACHE_ENTRIES - 1));
      vm.memory.write('i32', entry, selector);
      vm.memory.write('i32', entry + 4, answer);
      return answer;
    });
  }

  /** For IL: a function of a type's handle, and then of the key. */
  method({ object, int32: returnType, nativeInt }: TypeSystem): Method {
    const parameters = this.hasKey ? [nativeInt, returnType] : [nativeInt];
    return object.syntheticMethod(this.name, { hasThis: false, returnType, parameters });
  }

  ask(builder: Builder, handle: Expression, key?: Expression): Expression {
    const { system, site } = builder;
    const signature = { hasThis: false, returnType: system.int32, parameters: [system.int32, system.int32] };
    const miss = system.object.syntheticMethod(`${this.name} miss`, signature);
    const table = builder.atom(toInt32(handle));
    const selector = key
      ? builder.capture(operate('i32.sub', int32(0), key))
      : linked('i32', { to: 'methodSelector', subject: miss });
    const entry = builder.capture(cacheEntry(table, selector));
    const answer = builder.capture(load('i32', entry, MethodTable.cache + 4));
    const target = { kind: 'method', method: miss } as const;
    const operands = [table, selector];
    const call: Call = {
      kind: 'call',
      target,
      operands,
      results: [answer],
      effect: 'collects',
      ending: 'returns',
      site,
    };
    builder.guard([operate('i32.ne', loadIn('any', 'i32', entry, MethodTable.cache), selector)], call);
    return answer;
  }
}
