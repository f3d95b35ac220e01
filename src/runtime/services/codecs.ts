// Compressors and decompressors. Each lives on the node that made it.

import * as zlib from 'node:zlib';
import { GzipDecoder } from './gzip-decoder.ts';
import { HandleTable } from './handle-table.ts';
import { type Codec, type CodecStep, NativeCodec } from './zlib-codec.ts';

/** `windowBits` is as zlib has it: negative for raw data, and 16 more for gzip. */
export type CodecSettings =
  | {
      readonly kind: 'deflate';
      readonly windowBits: number;
      readonly level: number;
      readonly memLevel: number;
      readonly strategy: number;
    }
  | { readonly kind: 'inflate'; readonly windowBits: number }
  | { readonly kind: 'brotliEncoder'; readonly params: Readonly<Record<number, number>> }
  | { readonly kind: 'brotliDecoder' };

interface Entry {
  settings: CodecSettings;
  /** Made at the first step, when all of its settings are known. */
  codec?: Codec;
  last?: Pick<CodecStep, 'state'> & { readonly wasFull: boolean };
}

const GZIP_WINDOW_OFFSET = 16;

function createCodec(settings: CodecSettings): Codec {
  const { Z_FINISH, BROTLI_OPERATION_FINISH } = zlib.constants;
  if (settings.kind === 'brotliEncoder')
    return new NativeCodec(zlib.createBrotliCompress({ params: settings.params }), 'encode', BROTLI_OPERATION_FINISH);
  if (settings.kind === 'brotliDecoder')
    return new NativeCodec(zlib.createBrotliDecompress(), 'decode', BROTLI_OPERATION_FINISH);
  const isRaw = settings.windowBits < 0;
  const isGzip = settings.windowBits >= GZIP_WINDOW_OFFSET;
  const options = { ...settings, windowBits: Math.abs(settings.windowBits) % GZIP_WINDOW_OFFSET };
  if (settings.kind === 'deflate')
    return new NativeCodec(
      (isRaw ? zlib.createDeflateRaw : isGzip ? zlib.createGzip : zlib.createDeflate)(options),
      'encode',
      Z_FINISH,
    );
  const decoder = new NativeCodec(
    (isRaw || isGzip ? zlib.createInflateRaw : zlib.createInflate)(options),
    'decode',
    Z_FINISH,
  );
  return isGzip ? new GzipDecoder(decoder) : decoder;
}

export function createCodecServices() {
  const entries = new HandleTable<Entry>();
  return {
    createCodec: (settings: CodecSettings): number => entries.add({ settings }),
    /** False once it has started. */
    setBrotliParameter: (id: number, parameter: number, value: number): boolean => {
      const entry = entries.get(id);
      if (entry.codec || entry.settings.kind !== 'brotliEncoder') return false;
      entry.settings = { ...entry.settings, params: { ...entry.settings.params, [parameter]: value } };
      return true;
    },
    stepCodec: (id: number, input: Uint8Array, capacity: number, flush: number): CodecStep => {
      const entry = entries.get(id);
      entry.codec ??= createCodec(entry.settings);
      const step = entry.codec.step(input, capacity, flush);
      entry.last = { state: step.state, wasFull: step.output.length === capacity };
      return step;
    },
    describeCodec: (id: number): Entry['last'] => entries.get(id).last,
    resetCodec: (id: number): void => {
      const entry = entries.get(id);
      entry.codec?.close();
      entry.codec = undefined;
    },
    closeCodec: (id: number): void => entries.delete(id)?.codec?.close(),
  };
}
