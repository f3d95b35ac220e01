// `libSystem.IO.Compression.Native`: zlib and Brotli.

import { constants, crc32 } from 'node:zlib';
import type { CodecSettings } from '../../runtime/services/codecs.ts';
import type { CodecStep } from '../../runtime/services/zlib-codec.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { Form } from '../../types/object-layout.ts';
import type { NativeTable } from '../members.ts';
import type { Extent } from './buffers.ts';
import { idOf, ownedHandle, ownerOf } from './owned-handles.ts';

const StreamLayout = { nextIn: 0, nextOut: 8, handle: 24, availableIn: 32, availableOut: 36, end: 40 } as const;
const BrotliResult = { error: 0, success: 1, needsInput: 2, needsOutput: 3 } as const;
const NO_FLUSH = 0;
const MAX_STEP_SIZE = 1 << 16;

interface Progress {
  consumed: number;
  produced: number;
  state: CodecStep['state'];
}

function* create(vm: Vm, settings: CodecSettings): Steps<number> {
  const { self } = vm.cluster;
  return ownedHandle(self, yield* vm.services.ask(self, 'createCodec', settings));
}

const close = (vm: Vm, handle: number): void => vm.services.notify(ownerOf(handle), 'closeCodec', idOf(handle));

/** Runs a codec until its output is full, its data ends, or it can go no further. */
function* pump(vm: Vm, handle: number, input: Extent, output: Extent, flush: number): Steps<Progress> {
  const progress: Progress = { consumed: 0, produced: 0, state: 'going' };
  while (progress.state === 'going' && progress.produced < output.size) {
    const left = input.size - progress.consumed;
    const bytes = yield* vm.readBytes(input.address + progress.consumed, Math.min(left, MAX_STEP_SIZE));
    const capacity = Math.min(output.size - progress.produced, MAX_STEP_SIZE);
    const step = yield* vm.services.ask(
      ownerOf(handle),
      'stepCodec',
      idOf(handle),
      bytes,
      capacity,
      bytes.length < left ? NO_FLUSH : flush,
    );
    yield* vm.writeBytes(output.address + progress.produced, step.output);
    progress.consumed += step.consumed;
    progress.produced += step.output.length;
    progress.state = step.state;
    if (step.output.length < capacity && (step.consumed === left || step.consumed === 0)) break;
  }
  return progress;
}

function* initializeStream(vm: Vm, stream: number, settings: CodecSettings): Steps<number> {
  const handle = yield* create(vm, settings);
  yield* vm.openRange(stream, StreamLayout.end, Form.unwritable);
  vm.memory.write('i64', stream + StreamLayout.handle, handle);
  return constants.Z_OK;
}

function* handleIn(vm: Vm, stream: number): Steps<number> {
  yield* vm.openRange(stream, StreamLayout.end, Form.unreadable);
  return vm.memory.nativeInt(stream + StreamLayout.handle);
}

function* runStream(vm: Vm, stream: number, flush: number): Steps<number> {
  const { memory } = vm;
  const handle = yield* handleIn(vm, stream);
  const input = {
    address: memory.pointer(stream + StreamLayout.nextIn),
    size: memory.word(stream + StreamLayout.availableIn),
  };
  const output = {
    address: memory.pointer(stream + StreamLayout.nextOut),
    size: memory.word(stream + StreamLayout.availableOut),
  };
  const { consumed, produced, state } = yield* pump(vm, handle, input, output, flush);
  yield* vm.openRange(stream, StreamLayout.end, Form.unwritable);
  memory.setPointer(stream + StreamLayout.nextIn, input.address + consumed);
  memory.setPointer(stream + StreamLayout.nextOut, output.address + produced);
  memory.setWord(stream + StreamLayout.availableIn, input.size - consumed);
  memory.setWord(stream + StreamLayout.availableOut, output.size - produced);
  if (state !== 'going') return state === 'ended' ? constants.Z_STREAM_END : constants.Z_DATA_ERROR;
  return consumed + produced > 0 ? constants.Z_OK : constants.Z_BUF_ERROR;
}

function* endStream(vm: Vm, stream: number): Steps<number> {
  close(vm, yield* handleIn(vm, stream));
  return constants.Z_OK;
}

/** The four pointers are to the caller's locals, which are advanced. */
function* runBrotli(
  vm: Vm,
  handle: number,
  operation: number,
  [availableIn, nextIn, availableOut, nextOut]: number[],
): Steps<number> {
  const { memory } = vm;
  const input = { address: memory.pointer(nextIn), size: memory.word(availableIn) };
  const output = { address: memory.pointer(nextOut), size: memory.word(availableOut) };
  const { consumed, produced, state } = yield* pump(vm, handle, input, output, operation);
  memory.setPointer(nextIn, input.address + consumed);
  memory.setPointer(availableIn, input.size - consumed);
  memory.setPointer(nextOut, output.address + produced);
  memory.setPointer(availableOut, output.size - produced);
  if (state !== 'going') return state === 'ended' ? BrotliResult.success : BrotliResult.error;
  return produced === output.size ? BrotliResult.needsOutput : BrotliResult.needsInput;
}

function* runBrotliOnce(
  vm: Vm,
  settings: CodecSettings,
  input: Extent,
  outputSize: number,
  output: number,
): Steps<boolean> {
  const handle = yield* create(vm, settings);
  const flush = settings.kind === 'brotliEncoder' ? constants.BROTLI_OPERATION_FINISH : NO_FLUSH;
  const { consumed, produced, state } = yield* pump(
    vm,
    handle,
    input,
    { address: output, size: vm.memory.word(outputSize) },
    flush,
  );
  // Output that fits exactly shows no end until the codec is asked for more.
  const rest = yield* vm.readBytes(
    input.address + consumed,
    state === 'going' ? Math.min(input.size - consumed, MAX_STEP_SIZE) : 0,
  );
  const after =
    state === 'going' ? yield* vm.services.ask(ownerOf(handle), 'stepCodec', idOf(handle), rest, 1, flush) : undefined;
  close(vm, handle);
  const fits = (after?.state ?? state) === 'ended';
  vm.memory.setPointer(outputSize, fits ? produced : 0);
  return fits;
}

const describe = (vm: Vm, handle: number) => vm.services.ask(ownerOf(handle), 'describeCodec', idOf(handle));

export const COMPRESSION_NATIVES: NativeTable = {
  CompressionNative_DeflateInit2_: (
    vm,
    stream: number,
    level: number,
    _method: number,
    windowBits: number,
    memLevel: number,
    strategy: number,
  ) => initializeStream(vm, stream, { kind: 'deflate', level, windowBits, memLevel, strategy }),
  CompressionNative_InflateInit2_: (vm, stream: number, windowBits: number) =>
    initializeStream(vm, stream, { kind: 'inflate', windowBits }),
  CompressionNative_InflateReset2_: function* (vm, stream: number) {
    const handle = yield* handleIn(vm, stream);
    yield* vm.services.ask(ownerOf(handle), 'resetCodec', idOf(handle));
    return constants.Z_OK;
  },
  CompressionNative_Deflate: runStream,
  CompressionNative_Inflate: runStream,
  CompressionNative_DeflateEnd: endStream,
  CompressionNative_InflateEnd: endStream,
  CompressionNative_Crc32: function* (vm, checksum: number, address: number, size: number) {
    return size === 0 ? checksum : crc32(yield* vm.readBytes(address, size), checksum >>> 0);
  },
  BrotliEncoderCreateInstance: (vm) => create(vm, { kind: 'brotliEncoder', params: {} }),
  BrotliDecoderCreateInstance: (vm) => create(vm, { kind: 'brotliDecoder' }),
  BrotliEncoderDestroyInstance: close,
  BrotliDecoderDestroyInstance: close,
  BrotliEncoderSetParameter: (vm, handle: number, parameter: number, value: number) =>
    vm.services.ask(ownerOf(handle), 'setBrotliParameter', idOf(handle), parameter, value),
  BrotliEncoderCompressStream: function* (vm, handle: number, operation: number, ...cursors: number[]) {
    return (yield* runBrotli(vm, handle, operation, cursors)) !== BrotliResult.error;
  },
  BrotliDecoderDecompressStream: (vm, handle: number, ...cursors: number[]) => runBrotli(vm, handle, NO_FLUSH, cursors),
  BrotliEncoderHasMoreOutput: function* (vm, handle: number) {
    return (yield* describe(vm, handle))?.wasFull ?? false;
  },
  BrotliDecoderIsFinished: function* (vm, handle: number) {
    return (yield* describe(vm, handle))?.state === 'ended';
  },
  BrotliEncoderCompress: (
    vm,
    quality: number,
    window: number,
    mode: number,
    size: number,
    address: number,
    outputSize: number,
    output: number,
  ) => {
    const params = {
      [constants.BROTLI_PARAM_MODE]: mode,
      [constants.BROTLI_PARAM_QUALITY]: quality,
      [constants.BROTLI_PARAM_LGWIN]: window,
      [constants.BROTLI_PARAM_SIZE_HINT]: size,
    };
    return runBrotliOnce(vm, { kind: 'brotliEncoder', params }, { address, size }, outputSize, output);
  },
  BrotliDecoderDecompress: (vm, size: number, address: number, outputSize: number, output: number) =>
    runBrotliOnce(vm, { kind: 'brotliDecoder' }, { address, size }, outputSize, output),
  // Data that does not shrink is stored: four bytes of header for each 16 KiB, and six for the whole.
  BrotliEncoderMaxCompressedSize: (_, size: number) => (size === 0 ? 2 : size + 4 * Math.floor(size / 2 ** 14) + 6),
};
