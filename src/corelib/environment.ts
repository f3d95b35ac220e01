// The process as the program sees it, which is the origin's; and the clocks.

import { randomFillSync } from 'node:crypto';
import { constant, operate } from '../ir/expressions.ts';
import { declarePureFunction, pureFunction } from '../ir/pure-functions.ts';
import { steadyMs, timeOfDayMs } from '../runtime/clocks.ts';
import { ORIGIN } from '../runtime/cluster.ts';
import { describeException } from '../runtime/exceptions.ts';
import { PROCESSOR_COUNT_PROPERTY } from '../runtime/heap-limit.ts';
import type { Implementation } from '../runtime/implementations.ts';
import { captureFrames, formatSites, sitesOf } from '../runtime/stack-traces.ts';
import { call, type Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';
import { computed, type MemberTable, type NativeTable } from './members.ts';

const NS_PER_MS = 1_000_000;
const TICKS_PER_MS = 10_000;

declarePureFunction('steady clock', () => steadyMs);
declarePureFunction('time of day', () => timeOfDayMs);

/** A direct call costs a fraction of what one of a host function does. */
const reading = (clock: string, unitsPerMs: number): Implementation =>
  computed((_, __, builder) => {
    const units = operate('f64.mul', builder.callPure(pureFunction(clock)), constant('f64', unitsPerMs));
    return operate('i64.trunc_sat_f64_s', units);
  });

const getVariable = (vm: Vm, name: number): Steps<string | undefined> =>
  vm.services.ask(ORIGIN, 'getVariable', vm.memory.text(name));

function* getVariables(vm: Vm): Steps<number> {
  const { objects, system } = vm;
  const type = system.core('System.Collections.Hashtable');
  const table = objects.create(type);
  yield* call(methodNamed(type, '.ctor()'), table);
  for (const [name, value] of yield* vm.services.ask(ORIGIN, 'getVariables')) {
    yield* call(methodNamed(type, 'set_Item'), table, objects.string(name), objects.string(value));
  }
  return table;
}

function* failFast(vm: Vm, _mark: number, message: number, exception: number): Steps {
  const lines = [
    'Process terminated.',
    ...(message === 0 ? [] : [vm.memory.text(message)]),
    ...formatSites(sitesOf(captureFrames(vm.compiler))),
  ];
  if (exception !== 0) lines.push(yield* describeException(vm, exception));
  yield* vm.cluster.endRun({ kind: 'abort', text: lines.join('\n') });
}

function* fillRandomly(vm: Vm, buffer: number, size: number): Steps<number> {
  yield* vm.writeBytes(buffer, randomFillSync(Buffer.alloc(size)));
  return 0;
}

export const ENVIRONMENT_MEMBERS: MemberTable = {
  'Interop+Sys': {
    'GetTimestamp()': reading('steady clock', NS_PER_MS),
    'GetLowResolutionTimestamp()': reading('steady clock', 1),
    'GetSystemTimeAsTicks()': reading('time of day', TICKS_PER_MS),
  },
  'System.Environment': {
    'GetProcessorCount()': ({ program, cluster }) =>
      Number(program.properties[PROCESSOR_COUNT_PROPERTY]) || cluster.nodeCount,
    'GetProcessId()': (vm) => vm.services.ask(ORIGIN, 'getProcessId'),
    'get_ExitCode()': (vm) => vm.services.ask(ORIGIN, 'getExitCode'),
    'set_ExitCode(Int32)': (vm, code: number) => vm.services.ask(ORIGIN, 'setExitCode', code),
    '_Exit(Int32)': (vm, code: number) => vm.cluster.endRun({ kind: 'exit', code }),
    'FailFast(StackCrawlMark&, String, Exception, String)': failFast,
    'GetEnvironmentVariableCore(String)': getVariable,
    'GetEnvironmentVariableCore_NoArrayPool(String)': getVariable,
    'GetEnvironmentVariables()': getVariables,
    'SetEnvironmentVariableCore(String, String)': ({ services, memory }, name: number, value: number) =>
      services.ask(ORIGIN, 'setVariable', memory.text(name), value === 0 ? undefined : memory.text(value)),
  },
};

export const ENVIRONMENT_NATIVES: NativeTable = {
  SystemNative_GetNonCryptographicallySecureRandomBytes: fillRandomly,
  SystemNative_GetCryptographicallySecureRandomBytes: fillRandomly,
};
