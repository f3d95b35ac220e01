// What the engine must have. This file must run on Node.js 20.

/** The names of those that this Node.js lacks. It is also sent to others as text, so it may use nothing else here. */
export function missingFeatures() {
  const features = {
    'node:ffi': process.getBuiltinModule?.('node:module').isBuiltin('node:ffi'),
    'WebAssembly stack switching (JSPI)': globalThis.WebAssembly?.promising,
    'Map.prototype.getOrInsertComputed': Map.prototype.getOrInsertComputed,
    Intl: globalThis.Intl,
  };
  return Object.keys(features).filter((name) => !features[name]);
}
