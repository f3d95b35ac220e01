// The variables with which operators limit a .NET job. The origin's hold for every node, so they become properties.

import { HEAP_SETTINGS, PROCESSOR_COUNT_PROPERTY } from '../runtime/heap-limit.ts';

const MAX_PROCESSOR_COUNT = 0xffff;

const variable = (name: string): string | undefined => process.env[`DOTNET_${name}`] ?? process.env[`COMPlus_${name}`];

/** It is decimal, and .NET ignores a value that is out of range. */
export function givenProcessorCount(): number | undefined {
  const count = Number.parseInt(variable('PROCESSOR_COUNT') ?? '', 10);
  return count > 0 && count <= MAX_PROCESSOR_COUNT ? count : undefined;
}

/** They override those of `runtimeconfig.json`. The collector's are hexadecimal, with or without `0x`. */
export function limitProperties(): Record<string, string> {
  const values = HEAP_SETTINGS.map((name) => [`System.GC.${name}`, Number.parseInt(variable(`GC${name}`) ?? '', 16)]);
  values.push([PROCESSOR_COUNT_PROPERTY, givenProcessorCount() ?? Number.NaN]);
  return Object.fromEntries(
    values.filter(([, value]) => !Number.isNaN(value)).map(([name, value]) => [name, `${value}`]),
  );
}
