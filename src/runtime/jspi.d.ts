// JavaScript Promise Integration, which TypeScript's library does not declare yet.
declare namespace WebAssembly {
  class Suspending {
    constructor(host: () => Promise<void>);
  }
  function promising(exported: (...operands: number[]) => unknown): (...operands: number[]) => Promise<void>;
}
