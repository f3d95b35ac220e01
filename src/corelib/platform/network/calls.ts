import { type Failure, isFailure } from '../../../runtime/services/failures.ts';
import type { Steps } from '../../../runtime/steps.ts';
import { portableError } from '../errors.ts';

export const SUCCESS = 0;

/** A socket call returns its error, in the library's own numbering. */
export function* socketCall<Success>(
  steps: Steps<Success | Failure>,
  deliver?: (value: Success) => Steps<unknown>,
): Steps<number> {
  const outcome = yield* steps;
  if (isFailure(outcome)) return portableError(outcome.error);
  if (deliver) yield* deliver(outcome);
  return SUCCESS;
}
