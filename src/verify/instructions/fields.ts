// Instance and static fields. The instance instructions accept a static field too, and then ignore the object.

import { FieldFlags } from '../../metadata/flags.ts';
import type { Instruction } from '../../metadata/il-body.ts';
import type { Field } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import { fieldOperand } from '../operands.ts';
import { Rejection } from '../rules.ts';
import { NATIVE_INT, type StackType, stackTypeOf } from '../stack-types.ts';
import { mismatch, type Step, type Walk } from '../walk.ts';

function fieldOf(walk: Walk, { name, operand }: Instruction): Field {
  const field = fieldOperand(walk.method, operand);
  const { flags, isStatic } = field.definition;
  const details = (): { found: string } => ({ found: `${typeName(field.owner)}.${field.name}` });
  if (flags & FieldFlags.literal) throw new Rejection('literal-field', details());
  if (name.includes('sfld') && !isStatic) throw new Rejection('instance-field', details());
  walk.checkAccess(field);
  return field;
}

/** Pops the object, or the address of the struct, that has the field. */
function popContainer(walk: Walk, { owner, definition }: Field): StackType {
  if (definition.isStatic) return walk.pop();
  if (owner.isValueType) return walk.popAddress(owner, 'exact');
  const object = walk.popWord('an object');
  // A constructor may use its own fields before it calls the base class's.
  walk.assign(object.kind === 'object' ? { ...object, isThis: false } : object, owner);
  return object;
}

function loadField(walk: Walk, field: Field): void {
  const { owner } = field;
  const top = walk.stack.at(-1);
  // The container may be the struct itself, and a primitive is a struct with one field.
  const isValue = top?.kind === 'struct' || (owner.isPrimitive && (top?.kind === 'int32' || top?.kind === 'float'));
  if (field.definition.isStatic) {
    walk.pop();
  } else if (isValue) {
    if (top.kind !== stackTypeOf(owner).kind) throw new Rejection('operand-type', mismatch(typeName(owner), top));
    walk.popAs(owner);
  } else {
    popContainer(walk, field);
  }
  walk.push(stackTypeOf(field.type));
}

/** C# sets a read-only field in an `init` accessor too, which is a setter. */
function maySet({ method }: Walk, { definition }: Field): boolean {
  if (!(definition.flags & FieldFlags.initOnly) || !method.definition) return true;
  const isInitializer = definition.isStatic ? method.name === '.cctor' : /^\.ctor$|(^|\.)set_/.test(method.name);
  return isInitializer && method.definition.owner === definition.owner;
}

function popStored(walk: Walk, field: Field): StackType {
  const value = walk.pop();
  walk.assign(value, field.type);
  if (!maySet(walk, field)) walk.doubt('readonly-field', { found: field.name });
  return value;
}

const pointsIntoFrame = (value: StackType): boolean => value.kind === 'byRef' && value.isLocal === true;

export const FIELD_STEPS: Record<string, Step> = {
  ldfld: (walk, instruction) => loadField(walk, fieldOf(walk, instruction)),
  ldflda: (walk, instruction) => {
    const field = fieldOf(walk, instruction);
    const container = popContainer(walk, field);
    walk.push({ kind: 'byRef', type: field.type, isLocal: !field.definition.isStatic && pointsIntoFrame(container) });
  },
  stfld: (walk, instruction) => {
    const field = fieldOf(walk, instruction);
    const value = popStored(walk, field);
    const container = popContainer(walk, field);
    if (field.type.kind === 'byRef' && pointsIntoFrame(value) && !pointsIntoFrame(container))
      walk.doubt('escaping-address');
  },
  ldsfld: (walk, instruction) => walk.push(stackTypeOf(fieldOf(walk, instruction).type)),
  ldsflda: (walk, instruction) => {
    const { type, definition } = fieldOf(walk, instruction);
    // Data in the image never moves. C# passes its address as a `void*` to make a span of constants.
    walk.push(definition.flags & FieldFlags.hasAddress ? NATIVE_INT : { kind: 'byRef', type });
  },
  stsfld: (walk, instruction) => void popStored(walk, fieldOf(walk, instruction)),
};
