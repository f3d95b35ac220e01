// Collects the IL of a marshalling stub.

import { il, type MethodCode } from '../../ir/assembler.ts';
import type { HostFunction } from '../../runtime/implementations.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Storage } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';

/** A stretch of IL: text and operands, as `il` takes them. */
export type Ops = readonly (string | number | object)[];

export const ops = (texts: TemplateStringsArray, ...values: (string | number | object)[]): Ops =>
  texts.flatMap((text, index) => [text, values[index] ?? ''].flat());

const SUFFIXES: Partial<Record<Storage, string>> = {
  i8: 'i1',
  u8: 'u1',
  i16: 'i2',
  u16: 'u2',
  i32: 'i4',
  i64: 'i8',
  f32: 'r4',
  f64: 'r8',
};

export const loadIndirect = (storage: Storage): string => `ldind.${SUFFIXES[storage]}`;

export const storeIndirect = (storage: Storage): string => `stind.${SUFFIXES[storage]?.replace('u', 'i')}`;

/** Widens an integer to a whole register, since C compilers count on that for the small ones. */
export function storeRegister(storage: Storage): string {
  if (storage === 'f32' || storage === 'f64') return storeIndirect(storage);
  return 'conv.i8  stind.i8';
}

export const address = (value: number): string => `ldc.i4 ${value}  conv.u`;

/** A stub has these phases. `cleanUp` runs whatever is thrown after `prepare`. */
export type Phase = 'prepare' | 'before' | 'call' | 'atOnce' | 'after' | 'cleanUp' | 'end';

export class StubBuilder {
  readonly vm: Vm;
  readonly method: Method;
  private readonly locals: Type[] = [];
  private readonly phases = new Map<Phase, Ops[]>();
  private count = 0;

  constructor(vm: Vm, method: Method) {
    this.vm = vm;
    this.method = method;
  }

  add(phase: Phase, code: Ops): void {
    this.phases.getOrInsert(phase, []).push(code);
  }

  local(type: Type): number {
    return this.locals.push(type) - 1;
  }

  label(): string {
    return `label${this.count++}`;
  }

  /** Zeroed room in the frame. Returns what loads its address. */
  room(size: number): Ops {
    const local = this.local(this.vm.system.nativeInt);
    this.add('prepare', ops`ldc.i4 ${Math.max(size, 8)}  localloc  stloc ${local}`);
    return ops`ldloc ${local}`;
  }

  /** A method that runs in the host. */
  host(returnType: Type, parameters: readonly Type[], run: HostFunction): Method {
    return this.vm.environment.define(this.method.thunk(`marshalling ${this.count++}`, returnType, parameters), run);
  }

  core(className: string, key: string): Method {
    return methodNamed(this.vm.system.core(className), key);
  }

  /** `then` runs if `condition` leaves something other than zero or null. */
  when(condition: Ops, then: Ops): Ops {
    const end = this.label();
    return ops`${condition}  brfalse ${end}  ${then}  ${`${end}:`}`;
  }

  finish(): MethodCode {
    const of = (...phases: Phase[]): Ops => phases.flatMap((phase) => this.phases.get(phase) ?? []).flat();
    const work = of('before', 'call', 'atOnce', 'after');
    const body = this.phases.has('cleanUp')
      ? ops`work: ${work}  leave end  cleanUp: ${of('cleanUp')}  endfinally  end: .finally work cleanUp end`
      : work;
    return il`${this.locals.flatMap((type) => ['.local', type])}  ${of('prepare')}  ${body}  ${of('end')}  ret`;
  }
}
