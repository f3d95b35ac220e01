// Decides how each parameter crosses between managed and native code, or why it cannot.

import { ManagedError } from '../../types/errors.ts';
import { referencesIn } from '../../types/layout.ts';
import { As } from '../../types/marshal-as.ts';
import { typeName } from '../../types/names.ts';
import {
  derivesFrom,
  formOfValue,
  isBlittable,
  isHandle,
  isWideText,
  type NativeForm,
  POINTER_SIZED,
} from '../../types/native-layout.ts';
import type { Type } from '../../types/type.ts';
import type { Declaration, Parameter } from './declarations.ts';

export type Crossing = Parameter & {
  /** The type without its `ref`. */
  readonly valueType: Type;
  readonly isByRef: boolean;
} & (
    | { readonly kind: 'plain' | 'handle' | 'handleRef' | 'custom' }
    | { readonly kind: 'converted'; readonly form: NativeForm }
  );

export const cannotMarshal = ({ name }: Declaration, { title }: Parameter, reason: string): ManagedError =>
  new ManagedError(
    'System.Runtime.InteropServices.MarshalDirectiveException',
    `Cannot marshal ${title} of ${name}: ${reason}.`,
  );

/** The convention passes these in ways of their own, which .NET does not follow either. */
const hasOwnRegisters = ({ definition }: Type): boolean =>
  definition?.assembly.isFramework === true &&
  /^(Vector(64|128|256|512)?`1|U?Int128|Nullable`1)$/.test(definition.name);

function formOfParameter(type: Type, { isWide }: Declaration, { marshalAs }: Parameter): NativeForm | undefined {
  const { as, elementAs } = marshalAs;
  if (type.isArray) {
    const isPassable =
      (as ?? As.array) === As.array && (!type.element.isReference || type.element === type.system.string);
    const element = isPassable ? formOfValue(type.element, isWide, { as: elementAs }) : undefined;
    return element && { kind: 'arrayPointer', element, ...POINTER_SIZED };
  }
  if (type.is('System.Text.StringBuilder')) {
    const wide = isWideText(as, isWide);
    return wide === undefined ? undefined : { kind: 'builderPointer', isWide: wide, ...POINTER_SIZED };
  }
  const form = as === As.inlineText ? undefined : formOfValue(type, isWide, marshalAs);
  return form?.kind === 'inlineObject' ? { kind: 'objectPointer', contents: form.contents, ...POINTER_SIZED } : form;
}

export function crossingOf(declaration: Declaration, parameter: Parameter): Crossing {
  const { type, marshalAs } = parameter;
  const isByRef = type.kind === 'byRef';
  const valueType = isByRef ? type.element : type;
  // Without either attribute, a `ref` goes both ways, and so do the contents of a `StringBuilder`.
  const isSaid = parameter.isIn || parameter.isOut;
  const isIn = parameter.isIn || !isSaid;
  const isOut = isSaid ? parameter.isOut : isByRef || valueType.is('System.Text.StringBuilder');
  const common = { ...parameter, isIn, isOut, isByRef, valueType };
  const refuse = (reason: string): never => {
    throw cannotMarshal(declaration, parameter, reason);
  };
  if (!isByRef && hasOwnRegisters(type)) refuse(`${typeName(type)} cannot be passed by value`);
  if (type.isVoid) return { ...common, kind: 'plain' };
  if (declaration.isPlain) {
    if (isByRef || type.isReference || referencesIn(type).length > 0)
      refuse(`${typeName(type)} needs marshalling, which is turned off here`);
    return { ...common, kind: 'plain' };
  }
  if (isByRef && parameter === declaration.result) refuse('a reference cannot be returned');
  if (marshalAs.custom && valueType.isReference) return { ...common, kind: 'custom' };
  if (isHandle(valueType)) return { ...common, kind: 'handle' };
  if (type.is('System.Runtime.InteropServices.HandleRef')) return { ...common, kind: 'handleRef' };
  if (derivesFrom(valueType, 'System.Delegate') && valueType.typeArguments.length > 0)
    refuse('Non-blittable generic types cannot be marshaled');
  let form: NativeForm | undefined;
  try {
    form =
      valueType.isByRefLike && referencesIn(valueType).length > 0
        ? undefined
        : formOfParameter(valueType, declaration, parameter);
  } catch (error) {
    if (!(error instanceof ManagedError) || error.exceptionType !== 'System.ArgumentException') throw error;
    refuse(error.message.replace(/\.$/, ''));
  }
  const how = marshalAs.as === undefined ? '' : ` as UnmanagedType ${marshalAs.as}`;
  if (!form) return refuse(`${typeName(valueType)} has no native form${how}`);
  return isBlittable(form) ? { ...common, kind: 'plain' } : { ...common, kind: 'converted', form };
}
