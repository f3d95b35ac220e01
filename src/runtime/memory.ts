import { addressing } from '../ir/addressing.ts';
import { CARD_SIZE, CARDS } from '../ir/memory-map.ts';
import type { Storage } from '../types/layout.ts';
import { ArrayLayout, Header, StringLayout } from '../types/object-layout.ts';
import { memoryPages } from '../wasm/module-encoder.ts';

const HIGH = 2 ** 32;

function createMemory(): WebAssembly.Memory {
  const pages = addressing.isWide ? BigInt(memoryPages()) : memoryPages();
  const descriptor = { initial: pages, maximum: pages, shared: true, address: addressing.isWide ? 'i64' : 'i32' };
  return new WebAssembly.Memory(descriptor as WebAssembly.MemoryDescriptor);
}

/** Reads a reference or pointer that is not in linear memory. */
export const readPointer = (bytes: Buffer, offset: number): number =>
  bytes.readUInt32LE(offset) + bytes.readUInt32LE(offset + 4) * HIGH;

export function writePointer(bytes: Buffer, offset: number, value: number): void {
  bytes.writeUInt32LE(value >>> 0, offset);
  bytes.writeUInt32LE(Math.floor(value / HIGH), offset + 4);
}

/**
 * A node's linear memory. All of it is mapped at once, and the system backs only the pages that are touched, so
 * these views never go stale. It is shared because the ticker writes to it.
 */
export class Memory {
  readonly wasm = createMemory();
  readonly bytes = Buffer.from(this.wasm.buffer);
  readonly words = new Uint32Array(this.wasm.buffer);
  readonly view = new DataView(this.wasm.buffer);

  /** An aligned, unsigned 32-bit word: a length, a type handle or one of our own fields. */
  word(address: number): number {
    return this.words[Math.floor(address / 4)];
  }

  setWord(address: number, value: number): void {
    this.words[Math.floor(address / 4)] = value;
  }

  /** A reference or pointer. */
  pointer(address: number): number {
    const low = this.view.getUint32(address, true);
    return addressing.isWide ? low + this.view.getUint32(address + 4, true) * HIGH : low;
  }

  /** Stores a reference or pointer, which takes 64 bits. */
  setPointer(address: number, value: number): void {
    this.view.setUint32(address, value, true);
    this.view.setUint32(address + 4, addressing.isWide ? Math.floor(value / HIGH) : 0, true);
    this.bytes[CARDS + Math.floor(address / CARD_SIZE)] = 1;
  }

  /** Must follow any other way of storing references into an object that a collection may have seen. */
  noteWrite(address: number, size: number): void {
    for (let card = Math.floor(address / CARD_SIZE); card * CARD_SIZE < address + size; card++)
      this.bytes[CARDS + card] = 1;
  }

  /** A native integer, which must be within ±2^53. */
  nativeInt(address: number): number {
    return this.view.getInt32(address + 4, true) * HIGH + this.view.getUint32(address, true);
  }

  read(storage: Storage, address: number): number {
    const { view } = this;
    switch (storage) {
      case 'ref':
        return this.pointer(address);
      case 'i32':
        return view.getInt32(address, true);
      case 'u8':
        return view.getUint8(address);
      case 'i8':
        return view.getInt8(address);
      case 'u16':
        return view.getUint16(address, true);
      case 'i16':
        return view.getInt16(address, true);
      case 'f32':
        return view.getFloat32(address, true);
      case 'f64':
        return view.getFloat64(address, true);
      default:
        return this.nativeInt(address);
    }
  }

  write(storage: Storage, address: number, value: number | bigint): void {
    const { view } = this;
    if (typeof value === 'bigint') view.setBigInt64(address, value, true);
    else if (storage === 'ref') this.setPointer(address, value);
    else if (storage === 'i32') view.setInt32(address, value, true);
    else if (storage === 'u8' || storage === 'i8') view.setUint8(address, value);
    else if (storage === 'u16' || storage === 'i16') view.setUint16(address, value, true);
    else if (storage === 'f32') view.setFloat32(address, value, true);
    else if (storage === 'f64') view.setFloat64(address, value, true);
    else {
      view.setUint32(address, value, true);
      view.setInt32(address + 4, Math.floor(value / HIGH), true);
    }
  }

  /** A view, not a copy. */
  slice(address: number, size: number): Buffer {
    return this.bytes.subarray(address, address + size);
  }

  formOf(object: number): number {
    return this.bytes[object + Header.form];
  }

  /** Of an array or string. */
  lengthOf(object: number): number {
    return this.word(object + ArrayLayout.length);
  }

  /** The text of a managed string. */
  text(string: number): string {
    return this.slice(string + StringLayout.characters, 2 * this.lengthOf(string)).toString('utf16le');
  }

  /** Zero-terminated UTF-8. */
  utf8(address: number): string {
    let end = address;
    while (this.bytes[end] !== 0) end++;
    return this.slice(address, end - address).toString();
  }
}
