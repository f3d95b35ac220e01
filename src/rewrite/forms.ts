// Describes the forms that the loader splits a class into.

import { layoutOf, offsetOf } from '../types/layout.ts';
import type { Field } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import type { Type } from '../types/type.ts';
import { hasClusterStatics, isNodeLocal, sharingOf } from './class-policy.ts';

export interface ClassForm {
  readonly name: string;
  readonly summary: string;
  readonly fields: readonly string[];
}

function describeFields(type: Type | undefined): string[] {
  if (!type) return [];
  const position = (field: Field): string => (type.isOpen ? '' : `+${offsetOf(field)} `);
  const own = type.instanceFields.map(
    (field) => `${position(field)}${typeName(field.type)} ${field.name}${isNodeLocal(field) ? ' (node-local)' : ''}`,
  );
  return [...describeFields(type.base), ...own];
}

function instanceForms(type: Type): ClassForm[] {
  const name = typeName(type);
  const size = type.isOpen
    ? ''
    : ` (${layoutOf(type).size} bytes${type.isValueType ? ', and a header when boxed' : ''})`;
  const local = {
    name: `${name}$local`,
    summary: `no other node has seen it; fields are used directly${size}`,
    fields: describeFields(type),
  };
  const proxy = (summary: string): ClassForm => ({ name: `${name}$proxy`, summary, fields: [] });
  switch (sharingOf(type)) {
    case 'private':
      return [local];
    case 'immutable':
      return [local, proxy('immutable: copied to a node once, with its identity, so it is never a stub')];
    case 'copy':
      return [
        local,
        proxy('shared, and its state is here; a `form:write` check makes a twin before the first write'),
        {
          name: `${name}$stub`,
          summary: 'shared, and its state is elsewhere; a `form:read` or `form:write` check fetches a copy',
          fields: [],
        },
      ];
  }
}

export function formsOf(type: Type): ClassForm[] {
  const { system } = type;
  const fields = describeFields(system.statics(type));
  const perThread = describeFields(system.threadStatics(type));
  const forms = type.isInterface ? [] : instanceForms(type);
  let summary = 'one on each node';
  if (hasClusterStatics(type))
    summary = 'one in the cluster; `initialize` asks the head which node runs its constructor';
  else if (fields.length === 0 && !type.classConstructor) summary = 'no state, so static methods run anywhere';
  forms.push({ name: `${typeName(type)}$static`, summary, fields });
  if (perThread.length > 0)
    forms.push({ name: `${typeName(type)}$threadStatic`, summary: 'one for each thread', fields: perThread });
  return forms;
}
