// A module of one function from doubles to a double, which has nothing to do with a VM's memory or table.

import { ByteWriter } from './byte-writer.ts';
import { type CodeWriter, ValueType } from './code-writer.ts';
import { External, FUNCTION_TYPE, MAGIC, Section } from './module-encoder.ts';

export type Numeric = (...operands: number[]) => number;

export interface LoneImports {
  /** Function 0, of the same type. */
  readonly fallback: Numeric;
  readonly memory: WebAssembly.Memory;
}

export function compileLoneFunction(arity: number, code: CodeWriter, imports?: LoneImports): Numeric {
  const module = new ByteWriter().append(MAGIC);
  const section = (id: number, count: number, write: (out: ByteWriter) => ByteWriter): void =>
    void module.byte(id).sized(write(new ByteWriter().byte(count)).bytes);
  const doubles = (count: number): number[] => [count, ...new Array(count).fill(ValueType.f64)];
  section(Section.type, 1, (out) => out.byte(FUNCTION_TYPE).append(doubles(arity)).append(doubles(1)));
  if (imports) {
    section(Section.import, 2, (out) => {
      out.name('host').name('fallback').append([External.function, 0]);
      return out.name('host').name('memory').append([External.memory, 0, 1]);
    });
  }
  section(Section.function, 1, (out) => out.byte(0));
  section(Section.export, 1, (out) => out.name('run').append([External.function, imports ? 1 : 0]));
  section(Section.code, 1, (out) => out.sized(code.bytes));
  const compiled = new WebAssembly.Module(module.bytes);
  return new WebAssembly.Instance(compiled, { host: { ...imports } }).exports.run as Numeric;
}
