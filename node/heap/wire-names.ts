// Names for types, methods and fields that mean the same on every node. Each is JSON, made of assembly names and tokens.

import { thunkNamed } from '../../src/ir/thunks.ts';
import { TypeDef, tableOf } from '../../src/metadata/tables.ts';
import { isOnEveryNode } from '../../src/rewrite/class-policy.ts';
import type { Assembly } from '../../src/types/assembly.ts';
import { methodDefinitionOf } from '../../src/types/binding.ts';
import type { FieldDefinition } from '../../src/types/definitions.ts';
import { Field, type Method } from '../../src/types/members.ts';
import { Type } from '../../src/types/type.ts';
import type { TypeSystem } from '../../src/types/type-system.ts';
import { RunError } from '../errors.ts';

export type Member = Type | Method | Field;

type Name =
  | readonly ['named', assembly: string, token: number, typeArguments: readonly Name[]]
  | readonly ['vector' | 'byRef' | 'pointer' | 'statics' | 'threadStatics', element: Name]
  | readonly ['array', element: Name, rank: number]
  | readonly ['parameter', assembly: string, ownerToken: number, index: number]
  | readonly ['functionPointer', hasThis: boolean, returnType: Name, parameters: readonly Name[]]
  | readonly ['method', owner: Name, token: number, methodArguments: readonly Name[]]
  | readonly ['thunk', wrapped: Name, name: string]
  | readonly ['field', owner: Name, token: number];

const TRAVELLING_THUNKS = new Set(['unbox', 'virtual', 'open', 'multicast']);

/** Whether other nodes can find the method for themselves. They cannot find one that was made at run time. */
export const isNameable = ({ definition, wrapped, name }: Method): boolean =>
  wrapped
    ? TRAVELLING_THUNKS.has(name) && isNameable(wrapped)
    : definition !== undefined && isOnEveryNode(definition.assembly);

function nameOfType(type: Type): Name {
  const { definition, parameter, signature, kind } = type;
  if (definition) return ['named', definition.assembly.name, definition.token, type.typeArguments.map(nameOfType)];
  if (parameter) return ['parameter', parameter.owner.assembly.name, parameter.owner.token, parameter.index];
  if (signature)
    return [
      'functionPointer',
      signature.hasThis,
      nameOfType(signature.returnType),
      signature.parameters.map(nameOfType),
    ];
  return kind === 'array' ? [kind, nameOfType(type.element), type.rank] : [kind as 'vector', nameOfType(type.element)];
}

function nameOf(member: Member): Name {
  if (member instanceof Type) return nameOfType(member);
  if (member instanceof Field) return ['field', nameOfType(member.owner), member.definition.token];
  if (member.wrapped) return ['thunk', nameOf(member.wrapped), member.name];
  return ['method', nameOfType(member.owner), member.definition?.token ?? 0, member.methodArguments.map(nameOfType)];
}

export class WireNames {
  private readonly system: TypeSystem;
  private readonly keys = new Map<Member, string>();
  private readonly members = new Map<string, Member>();

  constructor(system: TypeSystem) {
    this.system = system;
  }

  keyOf(member: Member): string {
    return this.keys.getOrInsertComputed(member, () => JSON.stringify(nameOf(member)));
  }

  typeAt(key: string): Type {
    return this.memberAt(key) as Type;
  }

  methodAt(key: string): Method {
    return this.memberAt(key) as Method;
  }

  memberAt(key: string): Member {
    return this.members.getOrInsertComputed(key, () => this.resolve(JSON.parse(key)));
  }

  assemblyNamed(name: string): Assembly {
    const assembly = this.system.findAssembly(name);
    if (assembly) return assembly;
    throw new RunError(
      `an object of the assembly ${name} cannot be shared: that assembly was made or loaded at run time on another node`,
    );
  }

  private resolve(name: Name): Member {
    const { system } = this;
    const type = (inner: Name): Type => this.resolve(inner) as Type;
    switch (name[0]) {
      case 'named':
        return system.instantiate(this.assemblyNamed(name[1]).definitionOf(name[2]), name[3].map(type));
      case 'array':
        return system.array(type(name[1]), name[2]);
      case 'parameter': {
        const assembly = this.assemblyNamed(name[1]);
        const owner =
          tableOf(name[2]) === TypeDef.id ? assembly.definitionOf(name[2]) : methodDefinitionOf(assembly, name[2]);
        return system.parameterType(owner.genericParameters[name[3]]);
      }
      case 'functionPointer':
        return system.functionPointer({ hasThis: name[1], returnType: type(name[2]), parameters: name[3].map(type) });
      case 'method': {
        const owner = type(name[1]);
        return owner.methodOf(methodDefinitionOf(owner.assembly, name[2])).instantiate(name[3].map(type));
      }
      case 'thunk':
        return thunkNamed(this.resolve(name[1]) as Method, name[2]);
      case 'field': {
        const owner = type(name[1]);
        return owner.fieldOf(owner.definition?.fields.find(({ token }) => token === name[2]) as FieldDefinition);
      }
      default:
        return system[name[0]](type(name[1]));
    }
  }
}
