import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { expect, test } from 'vitest';
import { fail } from '../../src/corelib/platform/errors.ts';
import { failureOf } from '../../src/runtime/services/failures.ts';

test.for(['EDQUOT', 'ESTALE', 'ENOLCK', 'ENOSPC'])('%s reaches the program, though libuv may not know it', (name) => {
  const errno = -constants.errno[name];
  const { error } = failureOf(Object.assign(new Error(), { errno, code: getSystemErrorName(errno) }));
  const current = {};
  fail({ scheduler: { current } }, error);
  expect(current.systemError).toBe(-errno);
});
