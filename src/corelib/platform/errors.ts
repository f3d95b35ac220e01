// `errno`. The program always sees Linux's numbers, whatever the origin runs on.

import { type Failure, isFailure } from '../../runtime/services/failures.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { MemberTable, NativeTable } from '../members.ts';

/** The Linux number, the library's portable number less `PORTABLE_BASE`, and the message. */
const ERRORS: Readonly<Record<string, readonly [number, number, string]>> = {
  EPERM: [1, 66, 'Operation not permitted'],
  ENOENT: [2, 45, 'No such file or directory'],
  ESRCH: [3, 74, 'No such process'],
  EINTR: [4, 27, 'Interrupted system call'],
  EIO: [5, 29, 'Input/output error'],
  ENXIO: [6, 63, 'No such device or address'],
  E2BIG: [7, 1, 'Argument list too long'],
  ENOEXEC: [8, 46, 'Exec format error'],
  EBADF: [9, 8, 'Bad file descriptor'],
  ECHILD: [10, 12, 'No child processes'],
  EAGAIN: [11, 6, 'Resource temporarily unavailable'],
  ENOMEM: [12, 49, 'Cannot allocate memory'],
  EACCES: [13, 2, 'Permission denied'],
  EFAULT: [14, 21, 'Bad address'],
  EBUSY: [16, 10, 'Device or resource busy'],
  EEXIST: [17, 20, 'File exists'],
  EXDEV: [18, 79, 'Invalid cross-device link'],
  ENODEV: [19, 44, 'No such device'],
  ENOTDIR: [20, 57, 'Not a directory'],
  EISDIR: [21, 31, 'Is a directory'],
  EINVAL: [22, 28, 'Invalid argument'],
  ENFILE: [23, 41, 'Too many open files in system'],
  EMFILE: [24, 33, 'Too many open files'],
  ENOTTY: [25, 62, 'Inappropriate ioctl for device'],
  ETXTBSY: [26, 78, 'Text file busy'],
  EFBIG: [27, 22, 'File too large'],
  ENOSPC: [28, 52, 'No space left on device'],
  ESPIPE: [29, 73, 'Illegal seek'],
  EROFS: [30, 72, 'Read-only file system'],
  EMLINK: [31, 34, 'Too many links'],
  EPIPE: [32, 67, 'Broken pipe'],
  ERANGE: [34, 71, 'Numerical result out of range'],
  EDEADLK: [35, 16, 'Resource deadlock avoided'],
  ENAMETOOLONG: [36, 37, 'File name too long'],
  ENOLCK: [37, 47, 'No locks available'],
  ENOSYS: [38, 55, 'Function not implemented'],
  ENOTEMPTY: [39, 58, 'Directory not empty'],
  ELOOP: [40, 32, 'Too many levels of symbolic links'],
  ENOLINK: [67, 48, 'Link has been severed'],
  EPROTO: [71, 68, 'Protocol error'],
  EBADMSG: [74, 9, 'Bad message'],
  EOVERFLOW: [75, 64, 'Value too large for defined data type'],
  EILSEQ: [84, 25, 'Invalid or incomplete multibyte or wide character'],
  ENOTSOCK: [88, 60, 'Socket operation on non-socket'],
  EDESTADDRREQ: [89, 17, 'Destination address required'],
  EMSGSIZE: [90, 35, 'Message too long'],
  ENOPROTOOPT: [92, 51, 'Protocol not available'],
  EPROTONOSUPPORT: [93, 69, 'Protocol not supported'],
  ENOTSUP: [95, 61, 'Operation not supported'],
  EAFNOSUPPORT: [97, 5, 'Address family not supported by protocol'],
  EADDRINUSE: [98, 3, 'Address already in use'],
  EADDRNOTAVAIL: [99, 4, 'Cannot assign requested address'],
  ENETDOWN: [100, 38, 'Network is down'],
  ENETUNREACH: [101, 40, 'Network is unreachable'],
  ECONNABORTED: [103, 13, 'Software caused connection abort'],
  ECONNRESET: [104, 15, 'Connection reset by peer'],
  ENOBUFS: [105, 42, 'No buffer space available'],
  EISCONN: [106, 30, 'Transport endpoint is already connected'],
  ENOTCONN: [107, 56, 'Transport endpoint is not connected'],
  ETIMEDOUT: [110, 77, 'Connection timed out'],
  ECONNREFUSED: [111, 14, 'Connection refused'],
  EHOSTUNREACH: [113, 23, 'No route to host'],
  EALREADY: [114, 7, 'Operation already in progress'],
  EINPROGRESS: [115, 26, 'Operation now in progress'],
  ESTALE: [116, 75, 'Stale file handle'],
  EDQUOT: [122, 19, 'Disk quota exceeded'],
  ECANCELED: [125, 11, 'Operation canceled'],
};

const PORTABLE_BASE = 0x1_0000;
const NOT_PORTABLE = 0x1_ffff;

const entryFor = (column: 0 | 1, value: number): readonly [number, number, string] | undefined =>
  Object.values(ERRORS).find((entry) => entry[column] === value);

/** Sets `errno`, and returns -1. */
export function fail(vm: Vm, error: string): number {
  [vm.scheduler.current.systemError] = ERRORS[error] ?? ERRORS.EIO;
  return -1;
}

/** The library's own number for an error, which some calls return in place of setting `errno`. */
export const portableError = (error: string): number => PORTABLE_BASE + (ERRORS[error] ?? ERRORS.EIO)[1];

/** What a system call returns for a service's result: -1 for a failure. */
export function resultOf<Success>(
  vm: Vm,
  outcome: Success | Failure,
  onSuccess: (value: Success) => number = () => 0,
): number {
  return isFailure(outcome) ? fail(vm, outcome.error) : onSuccess(outcome);
}

/** The same for a service that is yet to answer. */
export function* systemCall<Success>(
  vm: Vm,
  steps: Steps<Success | Failure>,
  onSuccess?: (value: Success) => number,
): Steps<number> {
  return resultOf(vm, yield* steps, onSuccess);
}

export const ERROR_MEMBERS: MemberTable = {
  'System.Runtime.InteropServices.Marshal': {
    'GetLastPInvokeError()': (vm) => vm.scheduler.current.lastInvokeError,
    'SetLastPInvokeError(Int32)': (vm, error: number) => {
      vm.scheduler.current.lastInvokeError = error;
    },
  },
};

export const ERROR_NATIVES: NativeTable = {
  SystemNative_GetErrNo: (vm) => vm.scheduler.current.systemError,
  SystemNative_SetErrNo: (vm, error: number) => {
    vm.scheduler.current.systemError = error;
  },
  SystemNative_ConvertErrorPlatformToPal: (_, error: number) => {
    const entry = entryFor(0, error);
    return error === 0 ? 0 : entry ? PORTABLE_BASE + entry[1] : NOT_PORTABLE;
  },
  SystemNative_ConvertErrorPalToPlatform: (_, error: number) =>
    error === 0 ? 0 : (entryFor(1, error - PORTABLE_BASE)?.[0] ?? -1),
  SystemNative_StrErrorR: (vm, error: number, buffer: number, size: number) => {
    vm.memory
      .slice(buffer, size)
      .write(`${entryFor(0, error)?.[2] ?? (error === 0 ? 'Success' : `Unknown error ${error}`)}\0`);
    return buffer;
  },
};
