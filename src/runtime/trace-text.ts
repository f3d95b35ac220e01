// A stack trace as an exception keeps it, and as .NET prints it.
//
// The kept form is a string with a line for each frame, so it travels between nodes like any other. A line has the
// frame's printed name, and what finds its method again. Symbols are read only when the trace is printed.

import type { Site } from '../ir/nodes.ts';
import { ImplementationFlags } from '../metadata/flags.ts';
import { Module } from '../metadata/tables.ts';
import type { Assembly } from '../types/assembly.ts';
import { methodDefinitionOf } from '../types/binding.ts';
import type { MethodDefinition } from '../types/definitions.ts';
import { attempt, ManagedError } from '../types/errors.ts';
import type { Method } from '../types/members.ts';
import { shortTypeName } from '../types/names.ts';
import { sourcePositionOf } from '../types/symbols.ts';
import type { TypeSystem } from '../types/type-system.ts';

export interface TraceFrame {
  readonly name: string;
  readonly role: Role;
  /** Absent for a `DynamicMethod`, and if this node cannot load the assembly. */
  readonly definition: MethodDefinition | undefined;
  readonly offset: number;
  /** Whether the exception was caught here, and later thrown again with its trace kept. */
  readonly endsEarlierThrow: boolean;
}

type Role = 'plain' | 'hidden' | 'async';

/** A line of the kept form, between the frames of one throw and those of the next. */
export const THROWN_AGAIN = '\n';

const FIELD_SEPARATOR = '\x1f';
const HIDDEN = 'System.Diagnostics.StackTraceHiddenAttribute';
const ASYNC = 'System.Runtime.CompilerServices.AsyncStateMachineAttribute';
const ASYNC_ITERATOR = 'System.Runtime.CompilerServices.AsyncIteratorStateMachineAttribute';
const ITERATOR = 'System.Runtime.CompilerServices.IteratorStateMachineAttribute';

const linePrefixes = new WeakMap<MethodDefinition | Method, string>();

const versionOf = ({ metadata }: Assembly): string => metadata.guid(Module.mvid, 1).toString('hex', 0, 4);

/** For a method of a state machine: the async method or iterator that the programmer wrote. */
function stateMachineSource({ owner }: MethodDefinition): MethodDefinition | undefined {
  if (!/^(<|VB\$StateMachine)/.test(owner.name)) return undefined;
  return owner.enclosing?.methods.find((method) =>
    [ASYNC, ASYNC_ITERATOR, ITERATOR].some((name) => method.attribute(name)?.serializedString() === owner.fullName),
  );
}

function parametersOf(method: Method, names: readonly string[]): string {
  const signature = attempt(() => method.signature);
  if (signature instanceof ManagedError) return '';
  const parameters = signature.parameters.map((type, index) => `${shortTypeName(type)} ${names[index] ?? ''}`);
  return `(${parameters.map((parameter) => parameter.trimEnd()).join(', ')})`;
}

function describe(definition: MethodDefinition): [name: string, role: Role] {
  const source = stateMachineSource(definition) ?? definition;
  const { owner, assembly, genericParameters } = source;
  const generics = genericParameters.length > 0 ? `[${genericParameters.map(({ name }) => name)}]` : '';
  const parameters = parametersOf(assembly.system.typeOf(owner).methodOf(source), source.parameterNames);
  const step = source !== definition && !source.attribute(ASYNC) ? `+${definition.name}()` : '';
  const prefix = owner === assembly.moduleType ? '' : `${owner.fullName.replaceAll('+', '.')}.`;
  const isHidden =
    definition.implementationFlags & ImplementationFlags.aggressiveInlining ||
    definition.attribute(HIDDEN) ||
    definition.owner.attribute(HIDDEN);
  const isAsync = source !== definition && !source.attribute(ITERATOR);
  return [prefix + source.name + generics + parameters + step, isHidden ? 'hidden' : isAsync ? 'async' : 'plain'];
}

/** Damage must not throw here: that exception's trace would pass the same method. */
function describeSafely(definition: MethodDefinition): [name: string, role: Role] {
  const described = attempt(() => describe(definition));
  return described instanceof ManagedError ? [`${definition.owner.fullName}.${definition.name}`, 'plain'] : described;
}

function linePrefixOf(method: Method): string {
  const { definition, assembly } = method;
  return linePrefixes.getOrInsertComputed(definition ?? method, () => {
    const fields = definition
      ? [...describeSafely(definition), assembly.name, versionOf(assembly), definition.token]
      : [method.name + parametersOf(method, []), 'plain', '', '', 0];
    return fields
      .map((field) => `${field}`.replaceAll('\n', ' ').replaceAll(FIELD_SEPARATOR, ' '))
      .join(FIELD_SEPARATOR);
  });
}

export const encodeSites = (sites: readonly Site[]): string =>
  sites.map(({ method, offset }) => `${linePrefixOf(method)}${FIELD_SEPARATOR}${offset}\n`).join('');

function findAssembly(system: TypeSystem, name: string, version: string): Assembly | undefined {
  if (name) attempt(() => system.findAssembly(name));
  return system.loadedAssemblies.find((each) => each.name === name && versionOf(each) === version);
}

export function decodeTrace(system: TypeSystem, kept: string): TraceFrame[] {
  const lines = kept.split('\n').slice(0, -1);
  return lines.flatMap((line, index) => {
    if (line === '') return [];
    const [name, role, assemblyName, version, token, offset] = line.split(FIELD_SEPARATOR);
    const assembly = findAssembly(system, assemblyName, version);
    return {
      name,
      role: role as Role,
      definition: assembly && methodDefinitionOf(assembly, Number(token)),
      offset: Number(offset),
      endsEarlierThrow: lines[index + 1] === '',
    };
  });
}

/** The last frame is shown even if it asks to be hidden. */
export function formatTrace(frames: readonly TraceFrame[]): string[] {
  return frames.flatMap(({ name, role, definition, offset, endsEarlierThrow }, index) => {
    if (role === 'hidden' && index < frames.length - 1) return [];
    const position = definition && sourcePositionOf(definition, offset);
    const line = `   at ${name}${position ? ` in ${position.file}:line ${position.line}` : ''}`;
    return endsEarlierThrow && role !== 'async' ? [line, '--- End of stack trace from previous location ---'] : line;
  });
}
