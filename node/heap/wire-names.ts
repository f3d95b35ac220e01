// Names for types, methods and fields that mean the same on every node. Each is JSON, made of assembly keys and tokens.

import { isNativeStub } from '../../src/ir/import/native-calls.ts';
import { thunkNamed } from '../../src/ir/thunks.ts';
import { TypeDef, tableOf } from '../../src/metadata/tables.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Assembly } from '../../src/types/assembly.ts';
import { methodDefinitionOf } from '../../src/types/binding.ts';
import type { FieldDefinition } from '../../src/types/definitions.ts';
import { Field, type Method, type Signature } from '../../src/types/members.ts';
import { Type } from '../../src/types/type.ts';
import { TravellingMethods } from './travelling-methods.ts';

export type Member = Type | Method | Field;

type SignatureName = readonly [hasThis: boolean, returnType: Name, parameters: readonly Name[]];

type Name =
  | readonly ['named', assembly: string, token: number, typeArguments: readonly Name[]]
  | readonly ['vector' | 'byRef' | 'pointer' | 'statics' | 'threadStatics', element: Name]
  | readonly ['array', element: Name, rank: number]
  | readonly ['parameter', assembly: string, ownerToken: number, index: number]
  | readonly ['functionPointer', signature: SignatureName]
  | readonly ['method', owner: Name, token: number, methodArguments: readonly Name[]]
  | readonly ['arrayMethod', owner: Name, name: string, signature: SignatureName]
  | readonly ['dynamic', id: string]
  | readonly ['thunk', wrapped: Name, name: string]
  | readonly ['field', owner: Name, token: number];

const TRAVELLING_THUNKS = new Set(['unbox', 'virtual', 'open', 'multicast']);

/** Whether other nodes can find the method for themselves. They cannot find most of those that the VM makes. */
export function isNameable(method: Method): boolean {
  const { definition, wrapped, name, owner, isDynamic } = method;
  if (wrapped) return TRAVELLING_THUNKS.has(name) && isNameable(wrapped);
  return definition !== undefined || isDynamic || owner.isArray || isNativeStub(method);
}

export class WireNames {
  private readonly vm: Vm;
  private readonly dynamicMethods: TravellingMethods;
  private readonly keys = new Map<Member, string>();
  private readonly members = new Map<string, Member>();

  constructor(vm: Vm) {
    this.vm = vm;
    this.dynamicMethods = new TravellingMethods(vm, this);
  }

  keyOf(member: Member): string {
    return this.keys.getOrInsertComputed(member, () => JSON.stringify(this.nameOf(member)));
  }

  keyOfAssembly(assembly: Assembly): string {
    return this.vm.services.assemblies.keyOf(assembly);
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

  assemblyAt(key: string): Assembly {
    return this.vm.services.assemblies.at(key);
  }

  private nameOf(member: Member): Name {
    if (member instanceof Type) return this.nameOfType(member);
    const owner = this.nameOfType(member.owner);
    if (member instanceof Field) return ['field', owner, member.definition.token];
    if (member.wrapped) return ['thunk', this.nameOf(member.wrapped), member.name];
    if (member.isDynamic) return ['dynamic', this.dynamicMethods.idOf(member)];
    if (!member.definition) return ['arrayMethod', owner, member.name, this.nameOfSignature(member.signature)];
    return ['method', owner, member.definition.token, this.namesOf(member.methodArguments)];
  }

  private nameOfType(type: Type): Name {
    const { definition, parameter, signature, kind } = type;
    if (definition)
      return ['named', this.keyOfAssembly(definition.assembly), definition.token, this.namesOf(type.typeArguments)];
    if (parameter)
      return ['parameter', this.keyOfAssembly(parameter.owner.assembly), parameter.owner.token, parameter.index];
    if (signature) return ['functionPointer', this.nameOfSignature(signature)];
    const element = this.nameOfType(type.element);
    return kind === 'array' ? [kind, element, type.rank] : [kind as 'vector', element];
  }

  private namesOf(types: readonly Type[]): Name[] {
    return types.map((type) => this.nameOfType(type));
  }

  private nameOfSignature({ hasThis, returnType, parameters }: Signature): SignatureName {
    return [hasThis, this.nameOfType(returnType), this.namesOf(parameters)];
  }

  private resolve(name: Name): Member {
    const { system } = this.vm;
    const type = (inner: Name): Type => this.resolve(inner) as Type;
    const signature = ([hasThis, returnType, parameters]: SignatureName): Signature => ({
      hasThis,
      returnType: type(returnType),
      parameters: parameters.map(type),
    });
    switch (name[0]) {
      case 'named':
        return system.instantiate(this.assemblyAt(name[1]).definitionOf(name[2]), name[3].map(type));
      case 'array':
        return system.array(type(name[1]), name[2]);
      case 'parameter': {
        const assembly = this.assemblyAt(name[1]);
        const owner =
          tableOf(name[2]) === TypeDef.id ? assembly.definitionOf(name[2]) : methodDefinitionOf(assembly, name[2]);
        return system.parameterType(owner.genericParameters[name[3]]);
      }
      case 'functionPointer':
        return system.functionPointer(signature(name[1]));
      case 'arrayMethod':
        return type(name[1]).syntheticMethod(name[2], signature(name[3]));
      case 'dynamic':
        return this.dynamicMethods.at(name[1]);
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
