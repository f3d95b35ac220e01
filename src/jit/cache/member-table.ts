// Names the types, methods and fields that stored code refers to. A table is a list of rows, each of which builds a
// member from metadata tokens and earlier rows. It is only valid beside the very assemblies that it was made from.

import type { Assembly } from '../../types/assembly.ts';
import type { FieldDefinition, TypeDefinition } from '../../types/definitions.ts';
import { Field, Method, type Signature } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import type { TypeSystem } from '../../types/type-system.ts';

export type Member = Type | Method | Field;

/** The methods that are given their bodies at run time. */
export interface Synthetics {
  /** Whether it is one that another run could not make again. */
  isTransient(method: Method): boolean;
  /** For a guarded call: the members from which `guardFrom` makes it. */
  partsOfGuard(method: Method): readonly Member[] | undefined;
  guardFrom(parts: readonly Member[]): Method;
}

const DERIVED_KINDS = ['vector', 'byRef', 'pointer', 'statics', 'threadStatics'] as const;

const Kind = {
  named: 0,
  derived: 1,
  array: 2,
  functionPointer: 3,
  field: 4,
  method: 5,
  thunk: 6,
  synthetic: 7,
  guard: 8,
} as const;

/** Whether it has `this`, then the rows of its result and parameters. */
type SignatureRows = readonly [hasThis: number, returnType: number, ...parameters: number[]];

type Row =
  | readonly [typeof Kind.named, assembly: number, token: number, ...typeArguments: number[]]
  | readonly [typeof Kind.derived, element: number, derivedKind: number]
  | readonly [typeof Kind.array, element: number, rank: number]
  | readonly [typeof Kind.functionPointer, SignatureRows]
  | readonly [typeof Kind.field, owner: number, metadataRow: number]
  | readonly [typeof Kind.method, owner: number, metadataRow: number, ...methodArguments: number[]]
  | readonly [typeof Kind.thunk, wrapped: number, name: string, SignatureRows]
  | readonly [typeof Kind.synthetic, owner: number, name: string, SignatureRows]
  | readonly [typeof Kind.guard, parts: readonly number[]];

export type StoredMembers = readonly [assemblies: readonly string[], rows: readonly Row[]];

export class MemberWriter {
  readonly assemblies: Assembly[] = [];
  /** False once it has been given a member that another run could not find again. */
  isComplete = true;
  private readonly synthetics: Synthetics;
  private readonly rows: Row[] = [];
  private readonly numbers = new Map<Member, number>();

  constructor(synthetics: Synthetics) {
    this.synthetics = synthetics;
  }

  get stored(): StoredMembers {
    return [this.assemblies.map(({ name }) => name), this.rows];
  }

  /** Returns the number of the member's row. */
  readonly add = (member: Member): number => {
    let number = this.numbers.get(member);
    if (number === undefined) {
      number = this.rows.push(this.rowOf(member)) - 1;
      this.numbers.set(member, number);
    }
    return number;
  };

  private rowOf(member: Member): Row {
    if (member instanceof Field) return [Kind.field, this.add(member.owner), member.definition.row];
    return member instanceof Method ? this.methodRow(member) : this.typeRow(member);
  }

  private methodRow(method: Method): Row {
    const { definition, wrapped, owner, name } = method;
    const parts = this.synthetics.partsOfGuard(method);
    if (parts) return [Kind.guard, parts.map(this.add)];
    if (method.isDynamic || this.synthetics.isTransient(method)) this.isComplete = false;
    if (definition) return [Kind.method, this.add(owner), definition.row, ...method.methodArguments.map(this.add)];
    const signature = this.signatureRows(method.signature);
    return wrapped
      ? [Kind.thunk, this.add(wrapped), name, signature]
      : [Kind.synthetic, this.add(owner), name, signature];
  }

  private typeRow(type: Type): Row {
    const { definition, signature, kind } = type;
    if (definition) {
      const { assembly, token } = definition;
      if (!this.assemblies.includes(assembly)) this.assemblies.push(assembly);
      const typeArguments = type.isGenericDefinition ? [] : type.typeArguments.map(this.add);
      return [Kind.named, this.assemblies.indexOf(assembly), token, ...typeArguments];
    }
    if (signature) return [Kind.functionPointer, this.signatureRows(signature)];
    if (kind === 'array') return [Kind.array, this.add(type.element), type.rank];
    const derivedKind = (DERIVED_KINDS as readonly string[]).indexOf(kind);
    // That leaves generic parameters, which only the rare `ldtoken` of an open method names.
    if (derivedKind < 0) this.isComplete = false;
    return [Kind.derived, type.hasElement ? this.add(type.element) : -1, derivedKind];
  }

  private signatureRows({ hasThis, returnType, parameters }: Signature): SignatureRows {
    return [Number(hasThis), this.add(returnType), ...parameters.map(this.add)];
  }
}

/** It loads a member when it is first asked for. */
export class MemberReader {
  private readonly system: TypeSystem;
  private readonly synthetics: Synthetics;
  private readonly assemblies: readonly string[];
  private readonly rows: readonly Row[];
  private readonly members: (Member | undefined)[];

  constructor(system: TypeSystem, [assemblies, rows]: StoredMembers, synthetics: Synthetics) {
    this.system = system;
    this.synthetics = synthetics;
    this.assemblies = assemblies;
    this.rows = rows;
    this.members = new Array(rows.length);
  }

  member(number: number): Member {
    this.members[number] ??= this.load(this.rows[number]);
    return this.members[number];
  }

  method(number: number): Method {
    return this.member(number) as Method;
  }

  type(number: number): Type {
    return this.member(number) as Type;
  }

  types(numbers: readonly number[], first: number): Type[] {
    const types: Type[] = [];
    for (let index = first; index < numbers.length; index++) types.push(this.type(numbers[index]));
    return types;
  }

  private signature(rows: SignatureRows): Signature {
    return { hasThis: rows[0] !== 0, returnType: this.type(rows[1]), parameters: this.types(rows, 2) };
  }

  private load(row: Row): Member {
    const { system } = this;
    switch (row[0]) {
      case Kind.named: {
        const definition = (system.findAssembly(this.assemblies[row[1]]) as Assembly).definitionOf(row[2]);
        return row.length > 3 ? system.instantiate(definition, this.types(row, 3)) : system.typeOf(definition);
      }
      case Kind.derived:
        return system[DERIVED_KINDS[row[2]]](this.type(row[1]));
      case Kind.array:
        return system.array(this.type(row[1]), row[2]);
      case Kind.functionPointer:
        return system.functionPointer(this.signature(row[1]));
      case Kind.field: {
        const owner = this.type(row[1]);
        return owner.fieldOf(owner.definition?.fields.find((field) => field.row === row[2]) as FieldDefinition);
      }
      case Kind.method: {
        const owner = this.type(row[1]);
        return owner.methodOf((owner.definition as TypeDefinition).methodAt(row[2])).instantiate(this.types(row, 3));
      }
      case Kind.thunk: {
        const { returnType, parameters } = this.signature(row[3]);
        return this.method(row[1]).thunk(row[2], returnType, parameters);
      }
      case Kind.guard:
        return this.synthetics.guardFrom(row[1].map((part) => this.member(part)));
      case Kind.synthetic:
        return this.type(row[1]).syntheticMethod(row[2], this.signature(row[3]));
    }
  }
}
