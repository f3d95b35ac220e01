// What the importer needs of the verifier: where a method is invalid, and what .NET throws for that.

import type { MethodCode } from '../ir/assembler.ts';
import type { Fault } from '../ir/import/environment.ts';
import { invalidProgram } from '../ir/import/faults.ts';
import { ManagedError } from '../types/errors.ts';
import type { Method } from '../types/members.ts';
import { methodName } from '../types/names.ts';
import { describeFinding, type Invalidity, type InvalidRule, offsetLabel } from './rules.ts';
import { verifyCode } from './verifier.ts';

/** .NET's loader, and not its compiler, finds these, so they are not an `InvalidProgramException`. */
const LOADER_EXCEPTIONS: Partial<Record<InvalidRule, string>> = {
  'bad-token': 'System.BadImageFormatException',
  'abstract-call': 'System.BadImageFormatException',
  'abstract-class': 'System.InvalidOperationException',
  'static-callvirt': 'System.MissingMethodException',
  'literal-field': 'System.MissingFieldException',
  'open-generic': 'System.TypeLoadException',
  'byref-like-array': 'System.TypeLoadException',
};

const explain = (method: Method, finding: Invalidity): string =>
  `${methodName(method)} is invalid at ${offsetLabel(finding.offset)}: ${describeFinding(finding)}.`;

/** An `InvalidProgramException` has .NET's message, which gives no reason, so `logsReasons` prints that. */
export function faultsOf(method: Method, code: MethodCode, logsReasons: boolean): Fault[] {
  return verifyCode(method, code, false)
    .filter((finding) => finding.kind === 'invalid')
    .map((finding) => {
      const exception = LOADER_EXCEPTIONS[finding.rule];
      if (logsReasons) console.error(explain(method, finding));
      const error = exception ? new ManagedError(exception, explain(method, finding)) : invalidProgram();
      return { index: finding.index, error };
    });
}
