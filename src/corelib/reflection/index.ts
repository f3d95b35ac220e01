import type { MemberTable } from '../members.ts';
import { ACTIVATION_MEMBERS } from './activation.ts';
import { ASSEMBLY_MEMBERS } from './assemblies.ts';
import { ATTRIBUTE_MEMBERS } from './attributes.ts';
import { DELEGATE_BINDING_MEMBERS } from './delegate-binding.ts';
import { DYNAMIC_METHOD_MEMBERS } from './dynamic-methods.ts';
import { ENUM_MEMBERS } from './enums.ts';
import { FIELD_MEMBERS } from './fields.ts';
import { INVOCATION_MEMBERS } from './invocation.ts';
import { LOADING_MEMBERS } from './loading.ts';
import { METADATA_IMPORT_MEMBERS } from './metadata-import.ts';
import { METHOD_MEMBERS } from './methods.ts';
import { MODULE_BUILDER_MEMBERS } from './module-builders.ts';
import { MODULE_MEMBERS } from './modules.ts';
import { SIGNATURE_MEMBERS } from './signatures.ts';
import { STACK_FRAME_MEMBERS } from './stack-frames.ts';
import { STRUCTURE_MEMBERS } from './structures.ts';
import { TYPE_BUILDER_MEMBERS } from './type-builders.ts';
import { TYPE_MEMBERS } from './types.ts';

export const REFLECTION_MEMBERS: readonly MemberTable[] = [
  ACTIVATION_MEMBERS,
  ASSEMBLY_MEMBERS,
  ATTRIBUTE_MEMBERS,
  DELEGATE_BINDING_MEMBERS,
  DYNAMIC_METHOD_MEMBERS,
  ENUM_MEMBERS,
  FIELD_MEMBERS,
  INVOCATION_MEMBERS,
  LOADING_MEMBERS,
  METADATA_IMPORT_MEMBERS,
  METHOD_MEMBERS,
  MODULE_BUILDER_MEMBERS,
  MODULE_MEMBERS,
  SIGNATURE_MEMBERS,
  STACK_FRAME_MEMBERS,
  STRUCTURE_MEMBERS,
  TYPE_BUILDER_MEMBERS,
  TYPE_MEMBERS,
];
