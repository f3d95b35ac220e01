// Reads `App.runtimeconfig.json`, and `App.runtimeconfig.dev.json`, whose settings it overrides.

import { RunError } from '../../../node/errors.ts';
import { type Reviver, readHostJson } from '../../runtime/deps-file.ts';
import { besideEntry, refusingBadJson } from './files.ts';

export interface FrameworkReference {
  readonly name: string;
  readonly version: string;
}

export interface RuntimeConfig {
  readonly properties: Record<string, string>;
  /** The shared frameworks that it runs on. */
  readonly frameworks: readonly FrameworkReference[];
  /** Those that a self-contained program has in its own folder. */
  readonly includedFrameworks: readonly FrameworkReference[];
  /** Folders of packages. */
  readonly probingPaths: readonly string[];
  /** The target framework, such as `net10.0`. */
  readonly tfm: string;
}

interface RuntimeOptions {
  configProperties?: object;
  framework?: FrameworkReference;
  frameworks?: FrameworkReference[];
  includedFrameworks?: FrameworkReference[];
  additionalProbingPaths?: string | string[];
  tfm?: string;
}

const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };

/** The host writes a value that is not a string as JSON. An integer keeps its digits, and any other number a point. */
const keepNumbers: Reviver = (_, value, { source = '' } = {}) => {
  if (typeof value !== 'number' || !Number.isFinite(value)) return value;
  return rawJSON(/^-?\d+$/.test(source) ? source : `${value}`.replace('+', '').replace(/^-?\d+$/, '$&.0'));
};

const listOf = <Item>(...values: (Item | Item[] | undefined)[]): Item[] =>
  values.flat().filter((each) => each !== undefined && each !== null) as Item[];

export function readRuntimeConfig(entryPath: string): RuntimeConfig {
  const read = (extension: string): RuntimeOptions =>
    refusingBadJson(besideEntry(entryPath, extension), (path) =>
      readHostJson<{ runtimeOptions?: RuntimeOptions }>(path, keepNumbers),
    )?.runtimeOptions ?? {};
  const [options, development] = ['.runtimeconfig.json', '.runtimeconfig.dev.json'].map(read);
  const properties = Object.entries({ ...development.configProperties, ...options.configProperties });
  const frameworks = listOf(options.framework, options.frameworks);
  const includedFrameworks = listOf(options.includedFrameworks);
  if (frameworks.length > 0 && includedFrameworks.length > 0)
    throw new RunError(
      `${besideEntry(entryPath, '.runtimeconfig.json')} has both frameworks and includedFrameworks. Build the program again.`,
    );
  return {
    properties: Object.fromEntries(
      properties.map(([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)]),
    ),
    frameworks,
    includedFrameworks,
    probingPaths: listOf(options.additionalProbingPaths, development.additionalProbingPaths).map(String),
    tfm: `${options.tfm ?? ''}`,
  };
}
