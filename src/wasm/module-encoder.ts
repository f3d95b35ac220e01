import { addressing } from '../ir/addressing.ts';
import { ByteWriter } from './byte-writer.ts';
import type { CodeWriter } from './code-writer.ts';

export const memoryPages = (): number => addressing.memorySize / 0x1_0000;

export const MAGIC = [0x00, 0x61, 0x73, 0x6d, 0x01, 0x00, 0x00, 0x00];
export const Section = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
export const External = { function: 0, table: 1, memory: 2, tag: 4 } as const;
export const FUNCTION_TYPE = 0x60;
const FUNCTION_REFERENCE = 0x70;
const SHARED_WITH_MAXIMUM = 3;
const MEMORY64 = 4;
const FUNCTION_NAMES = 1;

interface DefinedFunction {
  readonly name: string;
  readonly typeIndex: number;
  readonly code: CodeWriter;
}

export interface EncodedModule {
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** Where each defined function's body starts. */
  readonly bodyOffsets: readonly number[];
}

/**
 * Encodes a module that imports `vm.memory`, `vm.table`, the exception tag `vm.tag` and functions from `host`, and
 * exports each of its own functions under its position.
 */
export class ModuleEncoder {
  private readonly types = new Map<
    string,
    { index: number; parameters: readonly number[]; results: readonly number[] }
  >();
  private readonly imports = new Map<string, number>();
  private readonly functions: DefinedFunction[] = [];
  private readonly tagType = this.typeIndex([], []);

  typeIndex(parameters: readonly number[], results: readonly number[]): number {
    const key = String.fromCharCode(...parameters, 0, ...results);
    return this.types.getOrInsertComputed(key, () => ({ index: this.types.size, parameters, results })).index;
  }

  /** Returns the function's index. Every import must be declared before any index of a defined function is used. */
  importFunction(name: string, parameters: readonly number[], results: readonly number[]): number {
    this.imports.getOrInsert(name, this.typeIndex(parameters, results));
    return [...this.imports.keys()].indexOf(name);
  }

  functionIndex(position: number): number {
    return this.imports.size + position;
  }

  define(name: string, typeIndex: number, code: CodeWriter): void {
    this.functions.push({ name, typeIndex, code });
  }

  encode(): EncodedModule {
    const { functions } = this;
    const module = new ByteWriter().append(MAGIC);
    const section = (id: number, write: (content: ByteWriter) => void): number => {
      const content = new ByteWriter();
      write(content);
      return module.byte(id).sized(content.bytes).length - content.length;
    };
    section(Section.type, (out) => {
      out.unsigned(this.types.size);
      for (const { parameters, results } of this.types.values()) {
        out.byte(FUNCTION_TYPE).unsigned(parameters.length).append(parameters).unsigned(results.length).append(results);
      }
    });
    section(Section.import, (out) => this.writeImports(out));
    section(Section.function, (out) => {
      out.unsigned(functions.length);
      for (const { typeIndex } of functions) out.unsigned(typeIndex);
    });
    section(Section.export, (out) => {
      out.unsigned(functions.length);
      for (const position of functions.keys())
        out.name(`${position}`).byte(External.function).unsigned(this.functionIndex(position));
    });
    section(Section.custom, (out) => this.writeHints(out));
    const offsets: number[] = [];
    const codeStart = section(Section.code, (out) => {
      out.unsigned(functions.length);
      for (const { code } of functions) offsets.push(out.sized(code.bytes).length - code.length);
    });
    section(Section.custom, (out) => {
      const names = new ByteWriter().unsigned(functions.length);
      for (const [position, { name }] of functions.entries()) names.unsigned(this.functionIndex(position)).name(name);
      out.name('name').byte(FUNCTION_NAMES).sized(names.bytes);
    });
    return { bytes: module.bytes, bodyOffsets: offsets.map((offset) => codeStart + offset) };
  }

  private writeImports(out: ByteWriter): void {
    out.unsigned(3 + this.imports.size);
    out
      .name('vm')
      .name('memory')
      .byte(External.memory)
      .byte(SHARED_WITH_MAXIMUM | (addressing.isWide ? MEMORY64 : 0))
      .unsigned(memoryPages())
      .unsigned(memoryPages());
    out.name('vm').name('table').byte(External.table).byte(FUNCTION_REFERENCE).byte(0).unsigned(0);
    out.name('vm').name('tag').byte(External.tag).byte(0).unsigned(this.tagType);
    for (const [name, typeIndex] of this.imports)
      out.name('host').name(name).byte(External.function).unsigned(typeIndex);
  }

  private writeHints(out: ByteWriter): void {
    out.name('metadata.code.branch_hint').unsigned(this.functions.length);
    for (const [position, { code }] of this.functions.entries()) {
      out.unsigned(this.functionIndex(position)).unsigned(code.hints.length / 2);
      for (let index = 0; index < code.hints.length; index += 2)
        out
          .unsigned(code.hints[index])
          .byte(1)
          .byte(code.hints[index + 1]);
    }
  }
}
