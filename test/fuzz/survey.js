// Asks the metadata reader and the type system every kind of question that the VM asks about an assembly.

import { findAttribute } from '../../src/metadata/attributes.ts';
import { InvalidProgramError, ManagedError } from '../../src/metadata/errors.ts';
import { TOKEN_KINDS } from '../../src/metadata/opcodes.ts';
import { embeddedResources, resourceStrings } from '../../src/metadata/resources.ts';
import { seekParameter, seekPart } from '../../src/metadata/signature-walk.ts';
import * as tables from '../../src/metadata/tables.ts';
import { memberOfToken } from '../../src/types/binding.ts';
import { canCast, hasNoSubtypes } from '../../src/types/casting.ts';
import { canCastOpen, constraintsOf, satisfiesConstraints } from '../../src/types/constraints.ts';
import { resolveVirtual } from '../../src/types/dispatch.ts';
import { finalizerOf, instanceSize } from '../../src/types/instances.ts';
import { offsetOf } from '../../src/types/layout.ts';
import { defaultConstructor } from '../../src/types/lookup.ts';
import { mentionOf } from '../../src/types/mentions.ts';
import { fullTypeName, memberKey, methodName, qualifiedTypeName, typeName } from '../../src/types/names.ts';
import { hasNativeLayout, nativeFormOf } from '../../src/types/native-layout.ts';
import { leavesOf } from '../../src/types/shape.ts';
import { readLocals, scopeOfType } from '../../src/types/signatures.ts';
import { methodInSlot, slotCount, slotOf } from '../../src/types/slots.ts';
import { sourcePositionOf } from '../../src/types/symbols.ts';
import { typeOfName } from '../../src/types/type-names.ts';

class Survey {
  /** The refusals, each of which a program would see as an exception. Any other error is a fault, and is thrown. */
  refusals = [];

  constructor(assembly) {
    this.assembly = assembly;
    this.metadata = assembly.metadata;
    this.system = assembly.system;
  }

  ask(question) {
    try {
      return question();
    } catch (error) {
      if (!(error instanceof ManagedError || error instanceof InvalidProgramError)) throw error;
      this.refusals.push(error);
      return undefined;
    }
  }

  eachRow(table, question) {
    for (let row = 1; row <= this.metadata.rowCount(table); row++)
      this.ask(() => question(row, tables.tokenOf(table.id, row)));
  }

  run() {
    const { assembly, metadata } = this;
    this.ask(() => assembly.displayName);
    this.eachRow(tables.AssemblyRef, (row) => assembly.referenceName(row));
    this.eachRow(tables.TypeRef, (_, token) => assembly.definitionOf(token));
    this.eachRow(tables.MemberRef, (_, token) => mentionOf(assembly, token));
    this.eachRow(tables.TypeDef, (_, token) => this.definition(assembly.definitionOf(token)));
    this.eachRow(tables.CustomAttribute, (row) => this.attribute(row));
    this.ask(() => [...assembly.topLevelNames].map((name) => this.ask(() => assembly.findType(`${name}+Inner`))));
    for (const [name, bytes] of this.ask(() => embeddedResources(metadata)) ?? [])
      if (name.endsWith('.resources')) this.ask(() => resourceStrings(bytes));
  }

  attribute(row) {
    const { assembly, metadata } = this;
    const { CustomAttribute } = tables;
    const scope = { assembly, typeArguments: [], methodArguments: [] };
    findAttribute(metadata, metadata.read(CustomAttribute.parent, row), 'System.ObsoleteAttribute');
    const { signature } = memberOfToken(scope, metadata.read(CustomAttribute.method, row));
    const blob = metadata.blob(CustomAttribute.value, row);
    blob.skip(2);
    if (signature?.parameters[0]?.is('System.Type')) typeOfName(scope, blob.serializedString() ?? '');
  }

  definition(definition) {
    const { system } = this;
    const open = system.typeOf(definition);
    const type = system.instantiate(
      definition,
      open.typeArguments.map(() => system.int32),
    );
    for (const parameter of definition.genericParameters) {
      this.ask(() => constraintsOf(parameter));
      this.ask(() => canCastOpen(system.parameterType(parameter), system.string));
      this.ask(() => satisfiesConstraints(parameter, system.int32, scopeOfType(type)));
    }
    this.type(type);
    for (const field of definition.fields) this.ask(() => this.field(type.fieldOf(field)));
    for (const method of definition.methods) this.ask(() => this.method(type.methodOf(method)));
  }

  type(type) {
    const questions = [qualifiedTypeName, fullTypeName, instanceSize, leavesOf, finalizerOf, defaultConstructor];
    for (const question of questions) this.ask(() => question(type));
    this.ask(() => [type.classConstructor, type.underlying, type.isDelegate, hasNoSubtypes(type)]);
    this.ask(() => methodInSlot(type, slotCount(type) - 1));
    if (hasNativeLayout(type)) this.ask(() => nativeFormOf(type));
    for (const target of this.ask(() => [...type.interfaces, type.base ?? type]) ?? []) {
      this.ask(() => canCast(type.system.vector(type), type.system.vector(target)));
      if (type.isInterface || target === this.system.object) continue;
      for (const method of this.ask(() => target.definition.methods) ?? [])
        this.ask(() => resolveVirtual(type, target.methodOf(method)));
    }
  }

  field(field) {
    typeName(field.type);
    offsetOf(field);
  }

  method(declared) {
    const { definition } = declared;
    const method = declared.instantiate(declared.methodArguments.map(() => this.system.int32));
    this.ask(() => [methodName(method), memberKey(method), slotOf(method), method.argumentTypes.map(leavesOf)]);
    this.ask(() => [definition.parameterNames, definition.nativeImport, definition.codeSize]);
    this.ask(() => {
      const blob = definition.signatureBlob;
      seekParameter(blob, method.signature.parameters.length);
      seekPart(blob, 0);
    });
    sourcePositionOf(definition, 1000);
    const { localsToken, instructions } = definition.body ?? { localsToken: 0, instructions: [] };
    this.ask(() => readLocals(method, localsToken).map(({ type }) => leavesOf(type)));
    for (const { name, operand } of instructions) {
      if (name === 'ldstr') this.ask(() => this.metadata.userString(operand));
      else if (TOKEN_KINDS.has(name) && name !== 'calli') this.ask(() => memberOfToken(method, operand).signature);
    }
  }
}

/** Returns the refusals that it met. */
export function survey(assembly) {
  const walk = new Survey(assembly);
  walk.run();
  return walk.refusals;
}
